"""The simulator as the fleet and the run grow"""

import multiprocessing
import re
import time
from pathlib import Path

import psutil

from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.simulate import run_simulation
from testbed.folders import scratch


def measured(agents: int, rounds: int) -> tuple[float, float]:
    """Microseconds per agent-round, and peak megabytes above the imported program."""
    idle = psutil.Process().memory_info().rss
    scenario = load("tracking", {"task.agents": agents, "rounds": rounds, "record.regret": "none"})
    with scratch() as folder:
        start = time.perf_counter()
        run_simulation(scenario, folder)
        took = time.perf_counter() - start
    peak_kilobytes = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return 1e6 * took / (agents * rounds), (1024 * peak_kilobytes - idle) / 1e6


def main() -> None:
    cases = [(1000, 400), (10_000, 400), (100_000, 400), (1000, 4000)]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_processes:
        results = fresh_processes.starmap(measured, cases, chunksize=1)
    table(
        ["agents", "rounds", "µs per agent-round", "against the first row", "peak MB", "kB per agent"],
        (
            [f"{n:,}", f"{rounds:,}", took, took / results[0][0], peak, 1000 * peak / n]
            for (n, rounds), (took, peak) in zip(cases, results)
        ),
    )
