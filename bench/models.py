"""Users' models: the answers and the verdict on random ones, and the time of a round"""

import multiprocessing
import resource
import time
from typing import Any

import cvxpy as cp
import numpy as np
import psutil

import dolo_ros
from bench.tools import table
from testbed.folders import scratch
from testbed.models import RIGHT, trial

SEEDS = range(1070, 1210)


def charger(agent: Any) -> None:
    power = agent.decision("power")
    agent.minimize(cp.square(power - 5 - agent.index % 7) + agent.input("price") * power)
    agent.require(power >= 0, power <= 11)
    agent.share("cable", power, at_most=6.5 * agent.count)
    for other in agent.neighbours:
        agent.require(cp.abs(power - other.decision("power")) <= 3)


def simulated(agents: int, rounds: int) -> float:
    """CPU seconds for a whole run of chargers on a ring, with its scores and its verdict."""
    inputs = {"price": {"topic": "price", "start": 0.3}}
    overrides = {"task.agents": agents, "task.inputs": inputs, "rounds": rounds, "network.loss": 0.4}
    with scratch() as folder:
        start = time.process_time()
        dolo_ros.simulate(charger, {**overrides, "record.regret": "none"}, out=folder)
        return time.process_time() - start


def through_cvxpy() -> float:
    """CPU seconds for one charger's local problem, with its parameters changed and `Problem.solve` called again."""
    y, slopes = cp.Variable(4), cp.Parameter(4)
    rules = [y[0] >= 0, y[0] <= 11, cp.abs(y[0] - y[1]) <= 3, cp.abs(y[0] - y[2]) <= 3, y[0] - 6.5 <= y[3]]
    problem, times = cp.Problem(cp.Minimize(cp.square(y[0] - 8) + cp.sum_squares(y) + slopes @ y), rules), []
    for values in np.random.default_rng(0).normal(size=(1000, 4)):
        start, slopes.value = time.process_time(), values
        problem.solve(cp.CLARABEL)
        times.append(time.process_time() - start)
    return float(np.median(times))


def pace(_: int) -> list[float]:
    ours, theirs = (simulated(20, 1100) - simulated(20, 100)) / 20_000, through_cvxpy()
    return [1e6 * ours, 1e6 * theirs, ours / theirs]


def growth(agents: int) -> list[object]:
    """For a process of its own, whose peak of memory then includes the solver's."""
    simulated(2, 2)
    before, seconds = psutil.Process().memory_info().rss, simulated(agents, 100)
    added = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return [agents, seconds, 1e3 * seconds / agents, added / 1e6, added / 1e3 / agents]


def main() -> None:
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        sizes = pool.map(growth, (100, 300, 1000), chunksize=1)
    table(["agents", "seconds for 100 rounds", "ms for each agent", "MB added", "kB for each agent"], sizes)
    simulated(2, 2)
    table(["µs for an agent's round", "for Problem.solve", "ratio"], map(pace, range(3)))
    trials = [trial(seed) for seed in SEEDS]
    rounds = np.array([each.rounds for each in trials], dtype=float)
    wrong = [each for each in trials if each.cut_miss > RIGHT]
    row = [len(trials), np.isfinite(rounds).sum(), np.median(rounds), rounds.max(), len(wrong)]
    header = ["models", "solved", "median rounds", "most", "wrong when cut off", "of those, called ok"]
    table(header, [[*row, sum(each.cut_verdict == "ok" for each in wrong)]])
    print("Unsolved:", [each.seed for each in trials if each.rounds == np.inf] or "none")
