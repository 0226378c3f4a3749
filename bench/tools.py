"""What the sections share."""

import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

import dolo_ros
from dolo_ros.engine.scenario.document import Source
from dolo_ros.ros.starting.plan import DOLO
from testbed.folders import scratch

SEEDS = range(5)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)
    print()


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def metrics(source: Source, overrides: Mapping[str, Any], regret: str = "none") -> dict[str, np.ndarray] | None:
    """Of one simulation, or None if it diverged."""
    with scratch() as folder:
        run = dolo_ros.simulate(source, {"record.regret": regret, **overrides}, out=folder)
        return run.metrics if run.summary["status"] == "complete" else None


def second_half(columns: Mapping[str, np.ndarray] | None, name: str) -> float:
    """The mean per round. All scores but `distance` are running sums."""
    if columns is None:
        return np.inf
    values = columns[name] if name == "distance" else np.diff(columns[name], prepend=0)
    return float(values[len(values) // 2 :].mean())


def timed_dolo(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([*DOLO, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start
