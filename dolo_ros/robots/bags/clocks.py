"""Whether the robots' stamps can serve as one time line. Live, each robot's need only agree with each other."""

import math

AGREEMENT = 0.5  # seconds
SET_BACK, LEAP = 1.0, 60.0  # seconds; a simulation may run well ahead of its recorder


class Clocks:
    """Watches the stamps of poses, in the order in which they were recorded."""

    def __init__(self) -> None:
        self._fault = ""
        self._newest, self._by, self._recorded = 0.0, "", 0.0
        self._last: dict[str, float] = {}
        self._lag: dict[str, float] = {}  # the least yet, since a slow link only adds to it

    def note(self, name: str, stamp: float, now: float) -> None:
        if not stamp and name in self._last:  # a simulation's first stamp is a true zero
            self._fault = self._fault or f"the poses of {name} have no stamps, or their clock was reset"
        elif stamp < self._last.get(name, stamp) - SET_BACK:
            self._fault = self._fault or f"the clock of {name} is set back"
        elif self._by and stamp - self._newest > now - self._recorded + LEAP:
            self._fault = self._fault or f"the stamps of {name} leap {stamp - self._newest:,.0f} s ahead"
        self._last[name] = stamp
        if self._by not in ("", name):
            self._lag[name] = min(self._lag.get(name, math.inf), self._newest - stamp)
        if stamp >= self._newest:
            self._newest, self._by, self._recorded = stamp, name, now

    def fault(self) -> str:
        late = (f"the clock of {name} is {lag:,.1f} s behind" for name, lag in self._lag.items() if lag > AGREEMENT)
        return self._fault or next(late, "")
