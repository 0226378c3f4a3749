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
FADING = 1 - 1 / LATELY  # the weight that a round's sightings keep from one round to the next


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
        # Each holds a sum, and the number of things that were summed. The shares hold them for each agent.
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        self._shares: dict[str, Floats] = defaultdict(lambda: np.zeros((2, scenario.agents)))

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> dict[str, Floats]:
        task = self._task
        if self.stillness:
            self.stillness.add(data)
        if not (task and (self._paths or self.beliefs)):
            return {}
        x = in_blocks(decisions, len(task.targets) or 1)
        if self._failures:
            down = np.array([self._failures.down(t) for t in rounds])
            x = np.where(down[..., None, None], np.nan, x)
        if self.beliefs:
            in_view = task.in_view(data) & ~np.isnan(x[..., 0])
            self._note_surprises(self.beliefs, record[BELIEF])
            self._note_doubts(self.beliefs, record[BELIEF], x, in_view, task.vague)
        return self._against_truth(rounds, x, record)

    def _against_truth(self, rounds: Ints, x: Floats, record: Record) -> dict[str, Floats]:
        if not self._paths:
            return {}
        truth = self._paths(rounds)
        miss = x[..., : truth.shape[-1]] - truth
        known = ~np.isnan(miss[..., 0])
        squares = np.nan_to_num(dot(miss, miss))
        earlier_truth = self._paths(np.maximum(rounds - SETTLING, 1))
        settled = known & ~np.isnan(earlier_truth[..., 0]) & (rounds > SETTLING)[:, None, None]
        scores = {
            "error": np.sqrt(ratio(squares.sum(axis=(1, 2)), known.sum(axis=(1, 2)), np.nan)),
            "rms_error": np.sqrt(self._mean_so_far("rms_error", squares, settled)),
        }
        if self.beliefs:
            covariance = self.beliefs.of_positions(record[BELIEF])
            inside = _squared_deviations(miss, covariance) <= ELLIPSE[miss.shape[-1]]
            scores["coverage"] = self._mean_so_far("coverage", inside, settled)
        return scores

    def _mean_so_far(self, name: str, values: Floats, counted: Bools) -> Floats:
        each_round = np.stack([values * counted, counted], axis=-1).sum(axis=(1, 2))
        sums = self._sums[name] + np.cumsum(each_round, axis=0)
        self._sums[name] = sums[-1]
        total, count = sums.T
        return ratio(total, count, np.nan)

    def _note_surprises(self, beliefs: Beliefs, belief: Floats) -> None:
        """How well each agent foresaw its sightings. The verdict can use this where no truth is known."""
        surprised = np.nan_to_num(beliefs.get(belief, "surprised"))
        sighted = np.nan_to_num(beliefs.get(belief, "sighted"))
        noise = np.nan_to_num(beliefs.get(belief, "noise"))
        self._shares["surprised"] += _by_agent(surprised, sighted)
        self._shares["noise"] += _by_agent(noise * sighted, sighted)
        rounds = len(belief)
        weight = FADING ** np.arange(rounds)[::-1, None, None]
        self._shares["lately"] *= FADING**rounds
        self._shares["lately"] += _by_agent(surprised * weight, np.maximum(sighted, 1) * weight)

    def _note_doubts(self, beliefs: Beliefs, belief: Floats, x: Floats, in_view: Bools, vague: float) -> None:
        """How often each agent was unsure, or at odds with a neighbour. This needs no truth either."""
        covariance = beliefs.of_positions(belief)
        unsure = trace(covariance) > vague**2
        self._shares["vague"] += _by_agent(in_view & unsure, in_view)
        if beliefs.velocities:
            i, j = self._edges
            both = in_view[:, i] & in_view[:, j]
            apart = _squared_deviations(x[:, i] - x[:, j], covariance[:, i] + covariance[:, j]) > Beliefs.SURPRISE
            by_edge = _by_agent(apart & both, both)
            np.add.at(self._shares["disagrees"].T, i, by_edge.T)

    @property
    def used_a_sighting(self) -> bool:
        _, sighted = self._shares["surprised"]
        return bool(sighted.any())

    def worst(self, *names: str) -> tuple[int, float]:
        """The agent with the largest share, and that share."""
        shares = np.max([ratio(*self._shares[name]) for name in names], axis=0)
        return int(shares.argmax()), float(shares.max())

    def mean(self, name: str) -> float:
        total, count = self._sums[name]
        return total / count if count else np.nan


def _by_agent(amiss: Floats | Bools, counted: Floats | Bools) -> Floats:
    """(2, agents): two arrays of (rounds, agents, things), each summed over its rounds and things."""
    return np.sum([amiss, counted], axis=(1, 3))


def _squared_deviations(miss: Floats, covariance: Floats) -> Floats:
    """The squared Mahalanobis distance."""
    known = np.isfinite(covariance).all(axis=(-2, -1), keepdims=True)
    usable = np.where(known, covariance, np.eye(miss.shape[-1]))
    return dot(miss, np.linalg.solve(usable, miss[..., None])[..., 0])
