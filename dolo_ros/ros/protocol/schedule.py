"""When each round begins, on one node's own clock. Nodes agree on rounds through messages, never through clocks."""

import math

LEAP_SECONDS = 2.0  # further behind than this, a node joins the fleet afresh and does not run the rounds between
SHORTEST_LEAP = 10  # rounds. So few are quickly caught up, however slow the fleet's rate


class Schedule:
    def __init__(self, rate: float) -> None:
        self.period = 1 / rate
        self.leap = max(SHORTEST_LEAP, round(LEAP_SECONDS * rate))
        self._origin = 0.0

    def begin(self, t: int, now: float) -> None:
        """Round t begins now."""
        self._origin = now - (t - 1) * self.period

    def end_of(self, t: int) -> float:
        return self._origin + t * self.period

    def first_round(self, fleet_round: int, waited: float = math.inf) -> int:
        """For a starting node. One that has only just missed the start runs from round 1, and catches up.

        One that has waited for less time than the fleet has run may be a restart, whose first rounds are taken.
        """
        rounds_waited = waited / self.period
        only_just_missed = fleet_round <= min(self.leap, 1 + rounds_waited)
        return 1 if only_just_missed else fleet_round

    def follow(self, fleet_round: int, now: float) -> bool:
        """Move the schedule up to a neighbour that is ahead of it. Returns whether that was a leap.

        The neighbour began its round no later than now, so following never overtakes it, and the
        fleet cannot ratchet itself faster.
        """
        own_round = math.floor((now - self._origin) / self.period) + 1
        behind = fleet_round - own_round
        if behind > 0:
            self.begin(fleet_round, now)
        return behind > self.leap
