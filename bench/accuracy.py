"""The default law beside central solvers and tuned published laws"""

import csv
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dolo_ros
from bench.tools import SEEDS, metrics, second_half, table, timed_dolo
from dolo_ros.files.sightings import read_sightings
from dolo_ros.files.truth import read_truth
from testbed.folders import scratch

# Recorded and labelled at UTIAS by Keith Leung and colleagues (2009). The poses of the sparse set 9 are from
# Sunglok Choi's Triangulation Toolbox.
MRCLAM = Path(__file__).resolve().parents[2] / "shared/data/mrclam6"
GRIDS: dict[str, dict[str, list[Any]]] = {
    "mirror_descent": {
        "kappa": [0.3, 0.5, 0.7, 0.85, 1],
        "sigma": [0.03, 0.3, 2],
        "c": [0, "strongly_convex"],
        "prediction": [True],
    },
    "push_sum": {"step": [0.3, 1, 2, 3, 5, 10], "damping": [0, 0.01, 0.03, 0.1, 1]},
}


def pooled_error(sightings_file: Path, truth_file: Path) -> float:
    sightings = read_sightings(sightings_file)
    truth, misses = read_truth(truth_file, sightings.targets, 2).at(np.zeros(())), []
    for target, place in enumerate(truth):
        direction, origin = (
            sightings.direction[sightings.target == target],
            sightings.origin[sightings.target == target],
        )
        across = np.eye(2) - direction[:, :, None] * direction[:, None]
        misses.append(np.linalg.solve(across.sum(axis=0), np.einsum("nij,nj->i", across, origin)) - place)
    return float(np.sqrt(np.square(misses).sum(axis=1).mean()))


def mislabelled(share: float, seed: int, folder: Path) -> Path:
    with (MRCLAM / "sightings.csv").open() as file:
        header, *rows = csv.reader(file)
    random, labels = np.random.default_rng(seed), sorted({row[2] for row in rows})
    for row in rows:
        if random.random() < share:
            row[2] = random.choice([label for label in labels if label != row[2]])
    with (folder / "sightings.csv").open("w") as file:
        csv.writer(file).writerows([header, *rows])
    return folder / "sightings.csv"


def real_sightings() -> Iterator[list[object]]:
    pooled = pooled_error(MRCLAM / "sightings.csv", MRCLAM / "truth.csv")

    def error(wrong: float, overrides: dict[str, Any], seed: int, command: str) -> float:
        with scratch() as folder:
            files = {"task.sightings": mislabelled(wrong, seed, folder), "task.truth": MRCLAM / "truth.csv"}
            settings = [f"--set={key}={value}" for key, value in {**files, "seed": seed, **overrides}.items()]
            timed_dolo(command, "localization", *settings, "--no-regret", "--no-report", "--out", folder / "run")
            return dolo_ros.Run(folder / "run").summary["error"]

    cases: list[tuple[str, float, dict[str, Any], str]] = [
        *((f"{loss:.0%} loss", 0, {"network.loss": loss}, "sim") for loss in (0, 0.3, 0.6)),
        ("30% loss, five ROS processes", 0, {"rate": 80}, "run"),
        *((f"30% loss, {wrong:.0%} wrong labels", wrong, {}, "sim") for wrong in (0.05, 0.1, 0.2)),
        ("30% loss, 5% wrong labels, `robust: false`", 0.05, {"task.robust": False}, "sim"),
        ("30% loss, `saddle_point`", 0, {"law.name": "saddle_point"}, "sim"),
    ]
    yield ["pooled least squares", pooled, pooled, 1.0]
    for label, wrong, overrides, command in cases:
        errors = [error(wrong, overrides, seed, command) for seed in SEEDS]
        yield [label, float(np.mean(errors)), max(errors), max(errors) / pooled]
    sparse = {
        f"task.{name}": str(MRCLAM.with_name("mrclam9_sparse") / f"{name}.csv") for name in ("sightings", "truth")
    }
    pooled = pooled_error(*map(Path, sparse.values()))
    errors = [metrics("localization", {**sparse, "seed": seed})["error"][-1] for seed in SEEDS]
    yield [
        f"sparse MRCLAM 9 at 30% loss, where pooled is {pooled:.3f}",
        np.mean(errors),
        max(errors),
        max(errors) / pooled,
    ]


def against_tuned(task: str) -> Iterator[list[object]]:
    def scores(law: dict[str, Any]) -> tuple[float, float]:
        runs = [metrics(task, {"law": law, "network.delay": [0, 10], "seed": seed}, "dynamic") for seed in SEEDS]
        distance, violation = (
            float(np.mean([second_half(run, name) for run in runs])) for name in ("distance", "hard_violation")
        )
        return distance, violation

    yield [task, "admm", "none", *scores({"name": "admm"})]
    for name, grid in GRIDS.items():
        tried = [dict(zip(grid, values)) for values in itertools.product(*grid.values())]
        best, options = min(
            ((scores({"name": name, **options}), options) for options in tried), key=lambda each: each[0]
        )
        yield [task, name, ", ".join(f"{key} {value}" for key, value in options.items()), *best]


def main() -> None:
    if MRCLAM.is_dir():
        table(["MRCLAM 6", "mean error, m", "worst", "worst / pooled"], real_sightings())
    else:
        print("MRCLAM 6 is not in ../shared/data/mrclam6, so its table is left out.\n")
    header = ["task", "law", "best options", "distance to the optimum", "hard violation per round"]
    table(header, itertools.chain(against_tuned("dispatch"), against_tuned("follow")))
