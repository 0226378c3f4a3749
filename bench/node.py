"""An agent's CPU beside an empty node's"""

import subprocess
import sys
import time
from pathlib import Path

import psutil

from bench.tools import table
from dolo_ros.ros.starting.plan import DOLO
from testbed.folders import scratch

RATE, SECONDS = 20, 15
PUBLISHED = {
    "localization": "saddle_point",
    "field": "async_saddle_point",
    "navigation": "saddle_point",
    "logistic": "saddle_point",
    "qcqp": "saddle_point",
    "tracking": "mirror_descent",
    "dispatch": "push_sum",
    "follow": "mirror_descent",
    "intersection": "push_sum",
}


def cpu_seconds(pid: int) -> float:
    """Of all threads, DDS's too, to the nanosecond."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) * 1e-9


def measured(task: str, law: str, body: str = "none") -> list[object]:
    """Robot 0 of a ring of three, and the empty node, hear the same topics at the same time."""
    settings = [
        f"law.name={law}",
        "task.agents=3",
        "graph.name=ring",
        f"rate={RATE}",
        "rounds=2000",
        f"robots.body={body}",
    ]
    with scratch() as folder:
        command = [
            *DOLO,
            "run",
            task,
            *(f"--set={each}" for each in settings),
            "--no-regret",
            "--no-report",
            f"--out={folder}",
        ]
        fleet = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        empty = subprocess.Popen([sys.executable, Path(__file__).with_name("empty_node.py"), str(RATE), body, "2"])
        try:
            scores = folder / "metrics.csv"
            while not (scores.exists() and scores.read_text().count("\n") > 2 * RATE):
                if fleet.poll() is not None:
                    raise RuntimeError(fleet.communicate()[1])
                time.sleep(0.2)
            agent = next(
                child for child in psutil.Process(fleet.pid).children() if child.cmdline()[-2:] == ["--id", "0"]
            )
            before = [cpu_seconds(pid) for pid in (agent.pid, empty.pid)]
            time.sleep(SECONDS)
            ours, theirs = (
                1e6 * (cpu_seconds(pid) - start) / (SECONDS * RATE)
                for pid, start in zip((agent.pid, empty.pid), before)
            )
        finally:
            for process in (fleet, empty):
                process.terminate()
                process.communicate()
    return [task + " on wheels" * (body != "none"), law, ours, theirs, ours / theirs]


def main() -> None:
    cases = [(task, law) for task, published in PUBLISHED.items() for law in (published, "admm")]
    cases += [("navigation", "admm", "kinematic"), ("follow", "admm", "kinematic")]
    cases += [("self_localization", "relay"), ("pursuit", "relay")]
    table(["task", "law", "agent, µs per round", "empty node", "ratio"], (measured(*case) for case in cases))
