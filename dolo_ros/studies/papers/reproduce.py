"""Runs experiments as sweeps, judges their claims, and writes the page and the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dolo_ros.common.errors import RunError
from dolo_ros.results.runs.writer import replace_file
from dolo_ros.studies.papers import claims_page
from dolo_ros.studies.papers.experiment import Experiment, Theorem
from dolo_ros.studies.papers.figures import draw_curves, draw_growth, draw_scenes
from dolo_ros.studies.papers.judges import Verdict
from dolo_ros.studies.sweeps.cluster import Cluster
from dolo_ros.studies.sweeps.folder import SweepFolder
from dolo_ros.studies.sweeps.sweep import run_sweep

PAGE = "claims.md"
FIGURES = "figures"


@dataclass(frozen=True)
class Reproduction:
    experiment: Experiment
    folders: list[SweepFolder]
    verdicts: list[Verdict]  # one for each claim, or none if a cell failed
    section: str  # of the page


def reproduce(
    experiments: Sequence[Experiment], seed_count: int, out: Path, cluster: Cluster, progress: bool = False
) -> list[Reproduction]:
    planned = [_folders_of(experiment, seed_count, out) for experiment in experiments]
    folders = [folder for own in planned for folder in own]
    for folder in folders:
        folder.check(overwrite=False)
    remaining = _count_cells_to_run(folders)
    if remaining:
        cluster.client(remaining)  # sized for all the experiments, not for the first
    done = []
    for experiment, own in zip(experiments, planned):
        for folder in own:
            run_sweep(folder.grid, folder.path, cluster, progress=progress)
        try:
            done.append(_judge(experiment, own, out))
            page = "\n".join([claims_page.heading(seed_count), *(each.section for each in done)])
            replace_file(out / PAGE, page.encode())
        except OSError as error:
            raise RunError(f"cannot write to {out}: {error.strerror}") from None
    return done


def _folders_of(experiment: Experiment, seed_count: int, out: Path) -> list[SweepFolder]:
    return [SweepFolder(out / name, grid) for name, grid in experiment.grids(seed_count).items()]


def _count_cells_to_run(folders: list[SweepFolder]) -> int:
    return sum(len(folder.cells_to_run()) for folder in folders)


def _judge(experiment: Experiment, folders: list[SweepFolder], out: Path) -> Reproduction:
    missing = _count_cells_to_run(folders)
    if missing:
        return Reproduction(experiment, folders, [], claims_page.unjudged_section(experiment, missing))
    sweeps = [experiment.runs(folder) for folder in folders]
    results = experiment.results(sweeps)
    verdicts = [claim.judge.verdict(results) for claim in experiment.claims]
    (out / FIGURES).mkdir(exist_ok=True)
    pictures = [f"{FIGURES}/{experiment.name}.png"]
    draw_scores = draw_growth if isinstance(experiment, Theorem) else draw_curves
    draw_scores(experiment, results, out / pictures[0])
    if experiment.pictured:
        pictures.append(f"{FIGURES}/{experiment.name}_motion.png")
        draw_scenes(experiment, sweeps[0], out / pictures[1])
    section = claims_page.section(experiment, results, verdicts, pictures)
    return Reproduction(experiment, folders, verdicts, section)
