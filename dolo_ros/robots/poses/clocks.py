"""The clock that stamps a robot's messages, which need not agree with ours."""

import math

FASTEST_DRIFT = 1e-3  # of one clock against another, which is twice what NTP ever slews


class StampClock:
    """The quickest message so far shows the offset between the clocks. Any other is late by the difference."""

    def __init__(self) -> None:
        self._offset, self._stamp = math.inf, 0.0

    def lateness(self, stamp: float, arrived: float) -> float:
        drift = FASTEST_DRIFT * (stamp - self._stamp) if stamp >= self._stamp else math.inf  # or it was set back
        self._offset, self._stamp = min(self._offset + drift, arrived - stamp), stamp
        return arrived - stamp - self._offset

    def stamp_of(self, now: float) -> float | None:
        """What that clock shows now, once it has been heard."""
        return now - self._offset if self._stamp else None
