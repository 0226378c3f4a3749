"""What an experiment is: sweeps with named cases, and the claims that it tests."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dolo_ros.results.runs.run import Run
from dolo_ros.studies.papers.judges import Judge
from dolo_ros.studies.papers.results import ACCUMULATED, Results, Runs, read_curves, read_totals
from dolo_ros.studies.sweeps.folder import SweepFolder
from dolo_ros.studies.sweeps.grid import SweepGrid, plan

FEEDBACK = {"gradient": "gradient", "bandit": "bandit"}
PUSH_SUM_FORMS = {"as printed": True, "our update": False}  # of the multiplier
STATIC = ("static_regret", "violation")
DYNAMIC = ("dynamic_regret", "violation")


@dataclass(frozen=True)
class Claim:
    text: str
    judge: Judge


@dataclass(frozen=True)
class Experiment:
    """One sweep, whose scores are followed round by round."""

    name: str  # starts with the paper's first author
    title: str
    scenario: str
    axes: Mapping[str, Mapping[str, Any]]  # by dotted key: each value, under its label
    scores: Sequence[str]  # to plot and tabulate
    claims: Sequence[Claim]
    checkpoints: Sequence[int] = ()  # rounds to tabulate besides the last
    pictured: Sequence[str] = ()  # cases whose scenes get a figure
    log_scale: bool = False

    @property
    def groups(self) -> set[str]:
        """The names by which it can be chosen."""
        first_author = self.name.partition("_")[0]
        return {self.name, first_author}

    @property
    def cases(self) -> list[str]:
        """In the order of a grid's cells."""
        return [", ".join(labels) for labels in itertools.product(*self.axes.values())]

    def grids(self, seed_count: int) -> dict[str, SweepGrid]:
        """By the folder of each."""
        vary = {key: list(values.values()) for key, values in self.axes.items()}
        return {self.name: plan(self.scenario, {}, vary, seed_count)}

    def runs(self, folder: SweepFolder) -> Runs:
        runs = [Run(folder.path / cell.folder) for cell in folder.grid.cells]
        seeds = len(folder.grid.seeds)
        return {case: runs[place * seeds : (place + 1) * seeds] for place, case in enumerate(self.cases)}

    def results(self, sweeps: Sequence[Runs]) -> Results:
        return read_curves(sweeps[0])

    def label(self, score: str) -> str:
        words = score.replace("_", " ")
        return f"{words} per round" if score in ACCUMULATED else words


@dataclass(frozen=True, kw_only=True)
class Theorem(Experiment):
    """A sweep for each horizon, since a theorem's step may depend on it. Only each run's totals are read."""

    settings: Mapping[str, Any]  # here and in `axes`, a value may be a function of the horizon
    checkpoints: Sequence[int] = (100, 300, 1000, 3000, 10_000)  # the horizons

    @property
    def groups(self) -> set[str]:
        return {*super().groups, "theorems"}

    def grids(self, seed_count: int) -> dict[str, SweepGrid]:
        return {f"{self.name}/{horizon}": self._grid(horizon, seed_count) for horizon in self.checkpoints}

    def _grid(self, horizon: int, seed_count: int) -> SweepGrid:
        def fixed(value: Any) -> Any:
            return value(horizon) if callable(value) else value

        settings = {key: fixed(value) for key, value in self.settings.items()}
        vary = {key: list(map(fixed, values.values())) for key, values in self.axes.items()}
        return plan(self.scenario, {**settings, "rounds": horizon, "record.every": horizon}, vary, seed_count)

    def results(self, sweeps: Sequence[Runs]) -> Results:
        return read_totals(dict(zip(self.checkpoints, sweeps)), self.scores)

    def label(self, score: str) -> str:
        return score.replace("_", " ")
