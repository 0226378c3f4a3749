"""Every law on every task, with no option set"""

from collections.abc import Iterator

import numpy as np

from bench.tools import SEEDS, metrics, second_half, table
from dolo_ros import InputError
from dolo_ros.engine.scenario import catalogue

TASKS = ["localization", "field", "qcqp", "logistic", "quadratic", "tracking", "follow", "intersection", "dispatch"]
# Where each round's optimum is noise, or does not exist, distance to it says nothing, and another score judges.
JUDGED_BY = {
    "localization": "error",
    "field": "error",
    "logistic": "cost",
    "intersection": "cost",
}


def row(task: str, law: str) -> list[object]:
    judge = JUDGED_BY.get(task, "distance")
    runs = [
        metrics(task, {"law.name": law, "seed": seed}, "dynamic" if judge == "distance" else "none") for seed in SEEDS
    ]
    judged = [second_half(run, judge) if judge == "distance" or run is None else run[judge][-1] for run in runs]
    return [
        task,
        law,
        judge,
        float(np.mean(judged)),
        float(np.mean([second_half(run, "hard_violation") for run in runs])),
    ]


def rows() -> Iterator[list[object]]:
    for task in TASKS:
        for law in [*catalogue.BUILT_IN["law"], catalogue.ALONE]:
            try:
                yield row(task, law)
            except InputError:
                continue


def main() -> None:
    table(["task", "law", "judged by", "score", "hard violation per round"], rows())
