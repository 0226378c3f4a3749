"""Runs experiments as sweeps, judges their claims, and writes the page and the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dolo_ros.errors import RunError
from dolo_ros.papers import claims_page
from dolo_ros.papers.experiment import Experiment
from dolo_ros.papers.figures import draw_curves, draw_signals
from dolo_ros.papers.judges import Verdict
from dolo_ros.papers.results import read_results
from dolo_ros.runs.writer import replace_file
from dolo_ros.sweeps.cluster import Cluster
from dolo_ros.sweeps.folder import SweepFolder
from dolo_ros.sweeps.sweep import run_sweep

PAGE, FIGURES = "claims.md", "figures"


@dataclass(frozen=True)
class Reproduction:
    experiment: Experiment
    folder: SweepFolder
    verdicts: list[Verdict]  # one for each claim, or none if a cell failed
    section: str  # of the page


def reproduce(
    experiments: Sequence[Experiment], seed_count: int, out: Path, cluster: Cluster, progress: bool = False
) -> list[Reproduction]:
    folders = [SweepFolder(out / each.name, each.grid(seed_count)) for each in experiments]
    for folder in folders:
        folder.check(overwrite=False)
    if remaining := sum(len(folder.cells_to_run()) for folder in folders):
        cluster.client(remaining)  # sized for all the experiments, not for the first
    done = []
    for experiment, folder in zip(experiments, folders):
        run_sweep(folder.grid, folder.path, cluster, progress=progress)
        try:
            done.append(_judge(experiment, folder, out))
            page = "\n".join([claims_page.heading(seed_count), *(each.section for each in done)])
            replace_file(out / PAGE, page.encode())
        except OSError as error:
            raise RunError(f"cannot write to {out}: {error.strerror}") from None
    return done


def _judge(experiment: Experiment, folder: SweepFolder, out: Path) -> Reproduction:
    if missing := folder.cells_to_run():
        return Reproduction(experiment, folder, [], claims_page.unjudged_section(experiment, len(missing)))
    runs = experiment.runs(folder)
    results = read_results(runs)
    verdicts = [claim.judge.verdict(results) for claim in experiment.claims]
    (out / FIGURES).mkdir(exist_ok=True)
    pictures = [f"{FIGURES}/{experiment.name}.png"]
    draw_curves(experiment, results, out / pictures[0])
    if experiment.filmed:
        pictures.append(f"{FIGURES}/{experiment.name}_motion.png")
        draw_signals(experiment, runs, out / pictures[1])
    section = claims_page.section(experiment, results, verdicts, pictures)
    return Reproduction(experiment, folder, verdicts, section)
