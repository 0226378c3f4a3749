"""Formations round corners, and assignments beside the Hungarian method"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import dolo_ros
from bench.arrival import DATA
from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from testbed.floors import LOSSY, SEPARATION, STEP, on_map
from testbed.folders import scratch

SEEDS = range(1000, 1006)


def shape_error(seed: int, graph: str) -> tuple[float, bool]:
    """Four to nine robots on a lattice of 1 m, and two random corners."""
    rng = np.random.default_rng(seed)
    shape = np.column_stack(np.divmod(rng.permutation(12)[: rng.integers(4, 10)], 4))
    route = np.append(0, np.cumsum(2 * np.exp(2j * np.pi * rng.random(3))))
    task = {"name": "formation", "shape": shape, "starts": shape + rng.uniform(-0.3, 0.3, shape.shape), "step": STEP}
    task["route"] = np.column_stack([route.real, route.imag])
    with scratch() as folder:
        document = {"seed": seed, "rounds": 900, "task": task, "graph": graph, "network": LOSSY}
        summary = dolo_ros.simulate(document, out=folder).summary
    return summary["shape_error"], summary["verdict"] == "ok"


def floor(kind: str, seed: int) -> dict[str, Any]:
    if kind == "the room map":
        document = on_map(DATA / "maps" / "room-32-32-4.map", seed, 20)[0]
        return {**document, "rounds": 1400, "task": {**document["task"], "name": "assignment"}}
    cells = np.column_stack(np.divmod(np.random.default_rng(seed).permutation(144)[:40], 12)) * 1.5
    block = np.column_stack(np.divmod(np.arange(20), 5)) * 1.5
    starts, goals = np.split(cells, 2) if kind == "scattered" else (block, block + np.array([9, 0]))
    task = {"name": "assignment", "starts": starts, "goals": goals, "step": STEP, "separation": SEPARATION}
    return {"seed": seed, "rounds": 900, "task": task, "network": LOSSY}


def path_lengths(document: dict[str, Any]) -> tuple[float, float, bool]:
    """Of the assignment that was reached and of the way that was driven, each over the least."""
    scenario = load(document)
    lengths = scenario.body.path_lengths(scenario.body.starts[:, :2], scenario.task.goals)
    with scratch() as folder:
        run = dolo_ros.simulate(document, {"record.regret": "none"}, out=folder)
        taken = np.linalg.norm(run.positions[-1][:, None] - scenario.task.goals, axis=-1).argmin(axis=1)
        driven = np.linalg.norm(np.diff(run.positions, axis=0), axis=-1).sum()
    least = lengths[linear_sum_assignment(lengths)].sum()
    return lengths[np.arange(len(taken)), taken].sum() / least, driven / least, run.summary["verdict"] == "ok"


def assignments() -> Iterator[list[object]]:
    for kind in ("scattered", "two blocks, with many near ties", "the room map")[: 2 + DATA.is_dir()]:
        assigned, driven, ok = np.array([path_lengths(floor(kind, seed)) for seed in SEEDS]).T
        yield [kind, len(ok), int(ok.sum()), f"{assigned.max():.3f}", f"{driven.max():.3f}"]


def formations() -> Iterator[list[object]]:
    for graph in ("complete", "ring"):
        errors, ok = np.array([shape_error(seed, graph) for seed in SEEDS]).T
        yield [graph, len(ok), int(ok.sum()), errors.max()]


def main() -> None:
    table(["formation on the graph", "runs", "ok", "worst shape error, m"], formations())
    table(["assignment of 20", "runs", "ok", "worst assignment", "worst distance driven"], assignments())
