"""Whether the robots' stamps can serve as one time line. Live, each robot's need only agree with each other."""

import math

# In seconds:
AGREEMENT = 0.5  # by which a clock may be behind the others. Less could just be the time between two poses
SET_BACK = 1.0  # by which a stamp may fall. Less could be messages out of order
LEAP = 60.0  # by which stamps may gain on the recorder at once. A simulation may run well ahead of it


class Clocks:
    """Watches the stamps of poses, in the order in which they were recorded."""

    def __init__(self) -> None:
        self._fault = ""
        self._newest = 0.0  # of all stamps
        self._newest_by = ""  # the robot that gave it
        self._newest_recorded = 0.0  # and when, by the recorder's clock
        self._last: dict[str, float] = {}  # each robot's stamp
        self._lag: dict[str, float] = {}  # the least yet, since a slow link only adds to it

    def note(self, name: str, stamp: float, now: float) -> None:
        if not self._fault:
            self._fault = self._jump(name, stamp, now)
        self._last[name] = stamp
        if self._newest_by not in ("", name):
            self._lag[name] = min(self._lag.get(name, math.inf), self._newest - stamp)
        if stamp >= self._newest:
            self._newest = stamp
            self._newest_by = name
            self._newest_recorded = now

    def _jump(self, name: str, stamp: float, now: float) -> str:
        if not stamp and name in self._last:  # a simulation's first stamp is a true zero
            return f"the poses of {name} have no stamps, or their clock was reset"
        if stamp < self._last.get(name, stamp) - SET_BACK:
            return f"the clock of {name} is set back"
        ahead = stamp - self._newest
        if self._newest_by and ahead > now - self._newest_recorded + LEAP:
            return f"the stamps of {name} leap {ahead:,.0f} s ahead"
        return ""

    def fault(self) -> str:
        if self._fault:
            return self._fault
        for name, lag in self._lag.items():
            if lag > AGREEMENT:
                return f"the clock of {name} is {lag:,.1f} s behind"
        return ""
