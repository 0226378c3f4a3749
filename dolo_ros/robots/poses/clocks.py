"""The clock that stamps a robot's messages, which need not agree with ours."""

import math

FASTEST_DRIFT = 1e-3  # of one clock against another, which is twice what NTP ever slews


class StampClock:
    """The quickest message so far shows the offset between the clocks. Any other is late by the difference."""

    def __init__(self) -> None:
        self._offset = math.inf
        self._stamp = 0.0  # the latest

    def lateness(self, stamp: float, arrived: float) -> float:
        set_back = stamp < self._stamp
        drift = math.inf if set_back else FASTEST_DRIFT * (stamp - self._stamp)
        offset = arrived - stamp
        self._offset = min(self._offset + drift, offset)
        self._stamp = stamp
        return offset - self._offset

    def stamp_of(self, now: float) -> float | None:
        """What that clock shows now, once it has been heard."""
        return now - self._offset if self._stamp else None
