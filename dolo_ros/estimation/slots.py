"""Recorded sightings, cut into rounds."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_ROUNDS


class Slots:
    """Which sightings fill each agent's row in each round. Times are seconds from the start of round 1."""

    def __init__(self, time: Floats, agent: Ints, window: float) -> None:
        if (span := time.max(initial=0)) / window >= MAX_ROUNDS:
            raise InputError(
                f"the sightings span {span:,.0f} s, which a task.window of {window:g} s cuts into more "
                f"than {MAX_ROUNDS:,} rounds; check the first and last times, or widen the window"
            )
        elapsed = np.round(time / window, 9)
        round_of = np.floor(elapsed).astype(np.int64) + 1
        self.time, self.last_round = 1 + elapsed, int(round_of.max(initial=1))  # round t begins at the time t
        self.keys = self._key(round_of, agent)
        self._order = np.argsort(self.keys, kind="stable")
        self._sorted = self.keys[self._order]
        self.count = int(np.unique(self.keys, return_counts=True)[1].max(initial=0))

    def _key(self, rounds: Ints | int, agents: Ints) -> Ints:
        return agents * (self.last_round + 2) + rounds

    def filled(self, rounds: Ints, agents: Ints) -> tuple[Ints, Bools]:
        """(rounds, agents, slots): the sighting in each slot, and whether there is one."""
        keys = self._key(np.minimum(rounds, self.last_round + 1)[:, None], agents)
        index = np.searchsorted(self._sorted, keys)[..., None] + np.arange(self.count)
        filled = index < np.searchsorted(self._sorted, keys, side="right")[..., None]
        return self._order[np.where(filled, index, 0)], filled

    def latest(self, rounds: Ints, agents: Ints) -> Ints:
        """(rounds, agents): the newest sighting so far, or else the agent's first."""
        keys = self._key(np.minimum(rounds, self.last_round)[:, None], agents)
        first = np.searchsorted(self._sorted, self._key(0, agents))
        return self._order[np.maximum(np.searchsorted(self._sorted, keys, side="right") - 1, first)]
