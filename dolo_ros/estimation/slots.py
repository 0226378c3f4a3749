"""Recorded sightings, cut into rounds."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_ROUNDS

DECIMALS = 9  # of a round, so that rounding cannot put a sighting at a round's start into the round before


class Slots:
    """Which sightings fill each agent's row in each round. Times are seconds from the start of round 1."""

    def __init__(self, time: Floats, agent: Ints, window: float) -> None:
        span = time.max(initial=0)
        if span / window >= MAX_ROUNDS:
            raise InputError(
                f"the sightings span {span:,.0f} s, which a task.window of {window:g} s cuts into more "
                f"than {MAX_ROUNDS:,} rounds; check the first and last times, or widen the window"
            )
        elapsed = np.round(time / window, DECIMALS)
        round_of = np.floor(elapsed).astype(np.int64) + 1
        self.time = 1 + elapsed  # round t begins at the time t
        self.last_round = int(round_of.max(initial=1))
        self.keys = self._key(round_of, agent)
        self._order = np.argsort(self.keys, kind="stable")
        self._sorted = self.keys[self._order]
        _, self.sightings_per_row = np.unique(self.keys, return_counts=True)  # of the rows that have any
        self.count = int(self.sightings_per_row.max(initial=0))

    def _key(self, rounds: Ints | int, agents: Ints) -> Ints:
        """Sorts by agent and then by round, with an empty round before the first and after the last."""
        return agents * (self.last_round + 2) + rounds

    def filled(self, rounds: Ints, agents: Ints) -> tuple[Ints, Bools]:
        """(rounds, agents, slots): the sighting in each slot, and whether there is one."""
        keys = self._key(np.minimum(rounds, self.last_round + 1)[:, None], agents)
        first = np.searchsorted(self._sorted, keys)
        end = np.searchsorted(self._sorted, keys, side="right")
        index = first[..., None] + np.arange(self.count)
        filled = index < end[..., None]
        return self._order[np.where(filled, index, 0)], filled

    def latest(self, rounds: Ints, agents: Ints) -> Ints:
        """(rounds, agents): the newest sighting so far, or else the agent's first."""
        keys = self._key(np.minimum(rounds, self.last_round)[:, None], agents)
        first = np.searchsorted(self._sorted, self._key(0, agents))
        newest = np.searchsorted(self._sorted, keys, side="right") - 1
        return self._order[np.maximum(newest, first)]
