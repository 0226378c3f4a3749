"""Separation, arrival, speed and jerk"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.tools import metrics, table

SEPARATION = {"navigation": 0.35, "intersection": 8.0}
# Five seconds of rounds, and first rounds that run from well before the agents meet to after it.
CUTS = {"navigation": (50, range(40, 200, 5)), "intersection": (500, range(500, 1500, 50))}


def row(task: str, label: str, cases: list[dict[str, Any]]) -> list[object]:
    runs = [metrics(task, overrides) or {} for overrides in cases]
    nearest, arrived, speed, jerk = (
        np.array([run.get(name, [np.nan])[-1] for run in runs])
        for name in ("min_separation", "arrived", "speed_error", "max_jerk")
    )
    too_near = int(np.sum(nearest < SEPARATION[task]))
    return [task, label, len(runs), too_near, nearest.min(), int(np.sum(arrived == 8)), 100 * speed.max(), jerk.max()]


def rows() -> Iterator[list[object]]:
    for task, (length, starts) in CUTS.items():
        yield row(task, "default settings", [{"seed": seed} for seed in range(100)])
        cuts = [{"seed": start, "network.outages": [{"rounds": [start, start + length - 1]}]} for start in starts]
        yield row(task, "all links cut for 5 s", cuts)
        yield row(task, "`admm`, no filter", [{"seed": seed, "task.safety": False} for seed in range(10)])
        yield row(
            task,
            "`alone`, no filter",
            [{"seed": seed, "law.name": "alone", "task.safety": False} for seed in range(10)],
        )


def main() -> None:
    table(
        ["task", "case", "runs", "too near", "least separation, m", "all arrived", "worst speed error, %", "most jerk"],
        rows(),
    )
