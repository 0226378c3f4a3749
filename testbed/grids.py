"""The generators of six power grids, and when the default law has dispatched them."""

from pathlib import Path

import numpy as np

from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Simulator
from testbed.folders import scratch

FOLDER = Path(__file__).resolve().parents[2] / "shared/data/grids"
# Demand in MW and the least cost, for generators of the IEEE PES Power Grid Library (pglib-opf v23.07, CC BY 4.0).
GRIDS = {
    "case24_ieee_rts": (2850, 50289.7),
    "case73_ieee_rts": (8550, 150869.1),
    "case118_ieee": (4242, 93026.7),
    "case179_goc": (30326.61, 746677.0),
    "case300_ieee": (23525.85, 481045.4),
    "case500_goc": (17772.92, 440584.4),
}
DEGREE_4 = {"name": "regular", "degree": 4}


def right_from(name: str, graph: object, in_shares: bool, seed: int, rounds: int) -> float:
    """The round from which demand is met and the cost is the least, both to 0.1%; infinite if the last is not."""
    _, c2, c1, low, high = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1).T[..., None]
    (demand, least), (zero, unit) = GRIDS[name], (low, high - low) if in_shares else (0 * low, 1 + 0 * low)
    lower, upper = (0 * low, 1 + 0 * low) if in_shares else (low, high)
    costs = {"A": (2 * c2 * unit**2)[None, ..., None], "b": ((2 * c2 * zero + c1) * unit)[None]}
    supply = {"D": -unit[None, ..., None], "e": (zero - demand / len(low))[None]}
    with scratch() as folder:
        np.savez(folder / "grid.npz", **costs, **supply, x0=lower, lower=lower, upper=upper)
        task, network = {"name": "quadratic", "file": str(folder / "grid.npz")}, {"loss": 0.4, "delay": [0, 3]}
        scenario = load({"task": task, "graph": graph, "network": network, "seed": seed, "rounds": rounds})
    power = zero + unit * np.concatenate([block.decisions for block in Simulator(scenario)])
    cost, supplied = (c2 * power**2 + c1 * power).sum(axis=(1, 2)), power.sum(axis=(1, 2))
    last_wrong = np.flatnonzero(np.maximum(abs(cost / least - 1), 1 - supplied / demand) > 1e-3)[-1] + 1
    return last_wrong + 1.0 if last_wrong < rounds else np.inf
