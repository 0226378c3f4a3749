"""The simulator beside tvopt's dpgm"""

import time

import numpy as np
from tvopt import costs, distributed_solvers, networks, sets

from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.simulate import run_simulation
from testbed.folders import scratch

DIMENSIONS, REPEATS = 6, 5


def ours(agents: int, rounds: int, law: str) -> float:
    """Agent-rounds per second, with the data drawn, the scores kept and the run folder written."""
    scenario = load("tracking", {"task.agents": agents, "rounds": rounds, "law.name": law, "record.regret": "none"})
    with scratch() as folder:
        start = time.perf_counter()
        run_simulation(scenario, folder)
        return agents * rounds / (time.perf_counter() - start)


def theirs(agents: int, rounds: int) -> float:
    """On fixed box-constrained quadratics, with no loss, no scores and no record."""
    random, box = np.random.default_rng(0), sets.Box(0, 5, n=DIMENSIONS)
    local = [
        costs.Quadratic(60 * np.eye(DIMENSIONS), -60 * random.uniform(0, 5, (DIMENSIONS, 1))) for _ in range(agents)
    ]
    problem = {
        "f": costs.SeparableCost(local),
        "g": costs.SeparableCost([costs.Indicator(box) for _ in range(agents)]),
        "network": networks.Network(networks.circle_graph(agents)),
    }
    start = time.perf_counter()
    distributed_solvers.dpgm(problem, 0.005, num_iter=rounds)
    return agents * rounds / (time.perf_counter() - start)


def compared(agents: int, law: str) -> list[object]:
    """The two take turns, so that both meet the same machine, and the best of each counts."""
    rates = [
        (ours(agents, 4000 if agents < 100 else 1000, law), theirs(agents, 20_000 // agents)) for _ in range(REPEATS)
    ]
    our_rate, their_rate = np.max(rates, axis=0)
    return [f"{agents:,}", law, our_rate, their_rate, our_rate / their_rate]


def main() -> None:
    cases = [(50, "mirror_descent"), (1000, "mirror_descent"), (50, "admm"), (1000, "admm")]
    table(["agents", "law", "agent-rounds/s", "tvopt", "ratio"], (compared(*case) for case in cases))
