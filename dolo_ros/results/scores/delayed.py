"""Bedi, Koppel and Rajawat's measures, in which each round counts the round that every agent observed in it."""

from collections.abc import Iterator

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.results.scores.comparators import AllRows


class Delayed:
    """Give it consecutive blocks of rounds, from round 1."""

    def __init__(self, task: Problem) -> None:
        self.task = task
        self.agents = np.arange(task.agents)
        self._observed = np.ones(task.agents, dtype=np.int64)
        self._recent: list[np.ndarray] = []

    def __call__(self, rounds: Ints, *arrays: np.ndarray) -> list[np.ndarray]:
        """Each (rounds, agents, ...) array, with an agent's entry taken from the round that it observed."""
        late = rounds[:, None] - self.task.lag(rounds, self.agents)
        observed = np.maximum(np.maximum.accumulate(late, axis=0), self._observed)
        self._observed = observed[-1]
        depth = self.task.max_lag
        if not self._recent:
            self._recent = [np.zeros((depth, *array.shape[1:]), array.dtype) for array in arrays]
        known = [np.concatenate(pair) for pair in zip(self._recent, arrays)]
        self._recent = [array[-depth:] for array in known]
        rows = observed - rounds[0] + depth
        return [array[rows, self.agents] for array in known]


def delayed_rows(task: Problem, all_rows: AllRows) -> AllRows:
    """The rows of their comparator, equation (5): one that is observed twice counts twice."""

    def rows() -> Iterator[Floats]:
        delayed = Delayed(task)
        done = 0
        for data in filter(len, all_rows()):
            rounds = done + 1 + np.arange(len(data))
            yield delayed(rounds, data)[0]
            done += len(data)

    return rows
