"""What an experiment's runs measured, by case and seed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.results.runs.run import Run

Runs = Mapping[str, list[Run]]  # by case, with a run for each seed
ACCUMULATED = ("static_regret", "dynamic_regret", "violation", "edge_violation")


@dataclass(frozen=True)
class Results:
    rounds: Floats  # or, for a theorem, horizons
    curves: Mapping[str, Mapping[str, Floats]]  # by case and score: (seeds, rounds), NaN where unknown
    diverged: frozenset[str] = frozenset()  # the cases in which some seed did
    reasons: Mapping[str, str] = field(default_factory=dict)  # why a score is missing

    def at(self, case: str, score: str, t: float | None = None) -> Floats:
        """Each seed's value in the recorded round nearest to t; by default in the last."""
        column = -1 if t is None else np.abs(self.rounds - t).argmin()
        return self.curves[case][score][:, column]

    def mean_curve(self, case: str, score: str) -> Floats:
        return self.curves[case][score].mean(axis=0)


def read_curves(runs: Runs) -> Results:
    """Regret and violation are divided by the round, as the papers plot them."""
    every_run = [run for seeds in runs.values() for run in seeds]
    rounds = max((run.metrics["round"] for run in every_run), key=len)
    scores = {score for run in every_run for score in run.metrics}
    curves = {}
    for case, seeds in runs.items():
        curves[case] = {score: np.stack([_curve(run, score, rounds) for run in seeds]) for score in scores}
    diverged, reasons = _troubles([runs])
    return Results(rounds, curves, diverged, reasons)


def read_totals(sweeps: Mapping[int, Runs], scores: Sequence[str]) -> Results:
    """What each run had gathered by its end, for sweeps by their horizon."""

    def totals(case: str, score: str) -> Floats:
        return np.array([[_total(run, score) for run in runs[case]] for runs in sweeps.values()]).T

    horizons = np.array(list(sweeps), dtype=float)
    cases = next(iter(sweeps.values()))  # every sweep has the same
    curves = {case: {score: totals(case, score) for score in scores} for case in cases}
    diverged, reasons = _troubles(list(sweeps.values()))
    return Results(horizons, curves, diverged, reasons)


def _troubles(sweeps: Sequence[Runs]) -> tuple[frozenset[str], dict[str, str]]:
    """The cases in which a run diverged, and the reason for each score that a run lacks."""
    runs = [(case, run) for sweep in sweeps for case, seeds in sweep.items() for run in seeds]
    diverged = frozenset(case for case, run in runs if _diverged(run))
    reasons = {}
    for _, run in runs:
        for key, value in run.summary.items():
            if key.endswith("_reason"):
                reasons[key.removesuffix("_reason")] = value
    return diverged, reasons


def _total(run: Run, score: str) -> float:
    if _diverged(run) or run.summary.get(score) is None:
        return np.nan
    return run.summary[score]


def _diverged(run: Run) -> bool:
    return run.summary["status"] == "diverged"


def _curve(run: Run, score: str, rounds: Floats) -> Floats:
    if _diverged(run) or score not in run.metrics:
        return np.full(len(rounds), np.nan)
    return run.metrics[score] / rounds if score in ACCUMULATED else run.metrics[score]
