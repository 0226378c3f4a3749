"""What an experiment's runs measured, by case and seed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dolo_ros.arrays import Floats
from dolo_ros.runs.run import Run

ACCUMULATED = ("static_regret", "dynamic_regret", "violation")


@dataclass(frozen=True)
class Results:
    rounds: Floats
    curves: Mapping[str, Mapping[str, Floats]]  # by case and score: (seeds, rounds), NaN where unknown
    diverged: frozenset[str] = frozenset()  # the cases in which some seed did
    reasons: Mapping[str, str] = field(default_factory=dict)  # why a score is missing

    def at(self, case: str, score: str, t: float | None = None) -> Floats:
        """Each seed's value in the recorded round nearest to t; by default in the last."""
        return self.curves[case][score][:, -1 if t is None else np.abs(self.rounds - t).argmin()]

    def mean_curve(self, case: str, score: str) -> Floats:
        return self.curves[case][score].mean(axis=0)


def score_label(score: str) -> str:
    return score.replace("_", " ") + " per round" * (score in ACCUMULATED)


def read_results(runs: Mapping[str, list[Run]]) -> Results:
    """Regret and violation are divided by the round, as the papers plot them."""
    every_run = [run for seeds in runs.values() for run in seeds]
    rounds = max((run.metrics["round"] for run in every_run), key=len)
    scores = {score for run in every_run for score in run.metrics}
    return Results(
        rounds,
        {
            case: {score: np.stack([_curve(run, score, rounds) for run in seeds]) for score in scores}
            for case, seeds in runs.items()
        },
        frozenset(case for case, seeds in runs.items() if any(map(_diverged, seeds))),
        {
            key.removesuffix("_reason"): reason
            for run in every_run
            for key, reason in run.summary.items()
            if key.endswith("_reason")
        },
    )


def _diverged(run: Run) -> bool:
    return run.summary["status"] == "diverged"


def _curve(run: Run, score: str, rounds: Floats) -> Floats:
    if _diverged(run) or score not in run.metrics:
        return np.full(len(rounds), np.nan)
    return run.metrics[score] / rounds if score in ACCUMULATED else run.metrics[score]
