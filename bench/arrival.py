"""Who arrives, on maps, in crowds and past dead robots, beside ORCA"""

import importlib.util
import os
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.robots.plane import as_points
from testbed.floors import MOVINGAI, SEPARATION, Outcome, on_map, outcome, over_wifi, shuffle, with_deaths
from testbed.folders import scratch

DATA = Path(__file__).parents[2] / "shared" / "data"
WITH_ORCA = 3  # instances of each kind
Case = tuple[dict[str, Any], float]  # a scenario, and the rounds of its longest single path


def kinds(folder: Path) -> Iterator[tuple[str, list[Case]]]:
    maps = [DATA / "maps" / f"{name}.map" for name in MOVINGAI if DATA.is_dir()]
    for path, count in zip(maps, (15, 15, 8, 8)):
        yield path.stem, [on_map(path, 1000 + seed) for seed in range(count)]
    yield "dense shuffles", [shuffle(1000 + seed) for seed in range(200)]
    yield "7 of 20 die", [with_deaths(1000 + seed, 20, 7) for seed in range(10)]
    for graph in ("ring", {"name": "radio_range", "range": 13}):
        cases = [with_deaths(1000 + seed, 20, 0) for seed in range(5)]
        yield (
            str(graph if graph == "ring" else "radio range"),
            [({**case, "graph": graph}, longest) for case, longest in cases],
        )
    if DATA.is_dir():
        yield "Wi-Fi trace", [over_wifi(1000 + seed, DATA / "wifi" / "links.csv", folder) for seed in range(10)]


def figures(scenario: Scenario, result: Outcome, longest: float) -> list[float]:
    walls = scenario.body.floor.walls
    touched = bool(walls and walls.distance(as_points(result.positions)).min() < SEPARATION / 2)
    return [result.makespan or np.nan, longest, result.there.mean(), result.least_distance, touched]


def run(job: tuple[Case, bool]) -> list[float]:
    (document, longest), ours = job
    scenario = load(document, {"law": "alone"})  # the law does not steer here, and only takes time
    if ours:
        return figures(scenario, outcome(scenario), longest)
    from bench.orca import orca

    return figures(scenario, orca(scenario), longest)


def rows() -> Iterator[list[object]]:
    with scratch() as folder, Pool(os.cpu_count()) as pool:
        for name, cases in kinds(folder):
            for ours in (True, False)[: 2 if importlib.util.find_spec("pyrvo") else 1]:
                jobs = [(case, ours) for case in cases[: None if ours else WITH_ORCA]]
                makespan, longest, there, least, touched = np.array(pool.map(run, jobs, 1)).T
                done = ~np.isnan(makespan)
                times = (makespan / longest)[done] if done.any() else [np.nan]
                counts = (
                    len(jobs),
                    int(done.sum()),
                    f"{there.mean():.1%}",
                    int((least < SEPARATION).sum()),
                    least.min(),
                    int(touched.sum()),
                )
                yield [name, "ours" if ours else "ORCA", *counts, float(np.median(times)), float(np.max(times))]
                if ours and not done.all():
                    print(
                        "not all arrived in the seeds", [case["seed"] for (case, _), ok in zip(cases, done) if not ok]
                    )


def main() -> None:
    counts = [
        "runs",
        "all arrived",
        "robots that arrived",
        "runs too near",
        "least distance, m",
        "runs too near a wall",
    ]
    table(["floor", "method", *counts, "median time", "worst time"], rows())
