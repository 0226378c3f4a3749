"""Scores of estimates that change with time: against the truth, and against their own covariances."""

from collections import defaultdict

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, dot, in_blocks, ratio, trace
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.estimation.estimator import BELIEF, Beliefs
from dolo_ros.optimization.problem.problem import Summing
from dolo_ros.parts.record import Record
from dolo_ros.tasks.estimating import Estimating

ELLIPSE = {2: 5.991, 3: 7.815}  # squared standard deviations that hold 95%, by the number of dimensions
LATELY = 50  # rounds, so that a filter which goes wrong near the end is not hidden by a long good run
SETTLING = 20  # rounds for which a thing must have been there, before `rms_error` and `coverage` count it


class EstimateScores:
    def __init__(self, scenario: Scenario) -> None:
        self._task = task = scenario.task if isinstance(scenario.task, Estimating) else None
        self.beliefs = scenario.beliefs
        self._edges = scenario.graph.edges
        self._failures = scenario.failures
        self._paths = task.true_paths if task else None
        self.stillness = task.stillness() if task else None
        self.measures: dict[str, Summing] = {}
        if self._paths:
            self.measures = {"error": "last", "rms_error": "last"}
            if self.beliefs:
                self.measures["coverage"] = "last"
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        self.shares: dict[str, Floats] = defaultdict(lambda: np.zeros((2, scenario.agents)))  # how many, of how many

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> dict[str, Floats]:
        task = self._task
        if self.stillness:
            self.stillness.add(data)
        if not (task and (self._paths or self.beliefs)):
            return {}
        x = in_blocks(decisions, len(task.targets) or 1)
        if self._failures:
            x = np.where(np.array([self._failures.down(t) for t in rounds])[..., None, None], np.nan, x)
        if self.beliefs:
            self._check(task.in_view(data) & ~np.isnan(x[..., 0]), task.vague, x, self.beliefs, record[BELIEF])
        if not self._paths:
            return {}
        truth, earlier = self._paths(rounds), self._paths(np.maximum(rounds - SETTLING, 1))
        miss = x[..., : truth.shape[-1]] - truth
        known, squares = ~np.isnan(miss[..., 0]), np.nan_to_num(dot(miss, miss))
        settled = known & ~np.isnan(earlier[..., 0]) & (rounds > SETTLING)[:, None, None]
        scores = {
            "error": np.sqrt(ratio(squares.sum(axis=(1, 2)), known.sum(axis=(1, 2)), np.nan)),
            "rms_error": np.sqrt(self._mean_so_far("rms_error", squares, settled)),
        }
        if self.beliefs:
            inside = _deviations(miss, self.beliefs.of_positions(record[BELIEF])) <= ELLIPSE[miss.shape[-1]]
            scores["coverage"] = self._mean_so_far("coverage", inside, settled)
        return scores

    def _mean_so_far(self, name: str, values: Floats, counted: Bools) -> Floats:
        sums = self._sums[name] + np.cumsum(np.stack([values * counted, counted], axis=-1).sum(axis=(1, 2)), axis=0)
        self._sums[name] = sums[-1]
        return ratio(sums[:, 0], sums[:, 1], np.nan)

    def _check(self, in_view: Bools, vague: float, x: Floats, beliefs: Beliefs, belief: Floats) -> None:
        """For each agent, what the verdict needs. None of it rests on the truth."""
        covariance, (i, j) = beliefs.of_positions(belief), self._edges
        surprised, sighted, noise = (
            np.nan_to_num(beliefs.get(belief, name)) for name in ("surprised", "sighted", "noise")
        )
        self.shares["surprised"] += np.sum([surprised, sighted], axis=(1, 3))
        fading = (1 - 1 / LATELY) ** np.arange(len(x))[::-1, None, None]
        self.shares["lately"] *= (1 - 1 / LATELY) ** len(x)
        self.shares["lately"] += np.sum([surprised * fading, np.maximum(sighted, 1) * fading], axis=(1, 3))
        self.shares["noise"] += np.sum([noise * sighted, sighted], axis=(1, 3))
        self.shares["vague"] += np.sum([in_view & (trace(covariance) > vague**2), in_view], axis=(1, 3))
        if beliefs.velocities:
            both = in_view[:, i] & in_view[:, j]
            apart = _deviations(x[:, i] - x[:, j], covariance[:, i] + covariance[:, j]) > Beliefs.SURPRISE
            np.add.at(self.shares["disagrees"].T, i, np.sum([apart & both, both], axis=(1, 3)).T)

    def worst(self, *names: str) -> tuple[int, float]:
        """The agent with the largest share, and that share."""
        shares = np.max([ratio(*self.shares[name]) for name in names], axis=0)
        return int(shares.argmax()), float(shares.max())

    def mean(self, name: str) -> float:
        total, count = self._sums[name]
        return total / count if count else np.nan


def _deviations(miss: Floats, covariance: Floats) -> Floats:
    """Squared."""
    usable = np.where(np.isfinite(covariance).all(axis=(-2, -1), keepdims=True), covariance, np.eye(miss.shape[-1]))
    return dot(miss, np.linalg.solve(usable, miss[..., None])[..., 0])
