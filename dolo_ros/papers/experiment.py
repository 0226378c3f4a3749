"""What an experiment is: a sweep with named cases, and the claims that it tests."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dolo_ros.papers.judges import Judge
from dolo_ros.runs.run import Run
from dolo_ros.sweeps.folder import SweepFolder
from dolo_ros.sweeps.grid import Grid, plan


@dataclass(frozen=True)
class Claim:
    text: str
    judge: Judge


@dataclass(frozen=True)
class Experiment:
    name: str  # starts with the paper's first author
    title: str
    scenario: str
    axes: Mapping[str, Mapping[str, Any]]  # by dotted key: each value, under its label
    scores: Sequence[str]  # to plot and tabulate
    claims: Sequence[Claim]
    checkpoints: Sequence[int] = ()  # rounds to tabulate besides the last
    filmed: Sequence[str] = ()  # cases whose scene signals get a figure
    log_scale: bool = False

    @property
    def paper(self) -> str:
        return self.name.partition("_")[0]

    @property
    def cases(self) -> list[str]:
        """In the order of the grid's cells."""
        return [", ".join(labels) for labels in itertools.product(*self.axes.values())]

    def grid(self, seed_count: int) -> Grid:
        vary = {key: list(values.values()) for key, values in self.axes.items()}
        return plan(self.scenario, {}, vary, seed_count)

    def runs(self, folder: SweepFolder) -> dict[str, list[Run]]:
        runs, seeds = [Run(folder.path / cell.folder) for cell in folder.grid.cells], len(folder.grid.seeds)
        return {case: runs[place * seeds : (place + 1) * seeds] for place, case in enumerate(self.cases)}
