"""Moving targets and self-localization, beside their central references"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import dolo_ros
from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from testbed import walkers
from testbed.estimation import DATA, eth_walkers, mrclam, tracked
from testbed.folders import scratch

LAWS = ("relay", "alone", "saddle_point", "async_saddle_point")


def pedestrians() -> Iterator[list[object]]:
    for graph in ("ring", "complete"):
        document = eth_walkers(graph)
        central, best = (walkers.best_error(load(document), 0.03, central) for central in (True, False))
        for law in LAWS if graph == "ring" else LAWS[:1]:
            error, inside, verdict = tracked(document, law)
            yield [graph, law, error, best, error / best, central, inside, verdict]


def generated(name: str, count: int, **fixed: Any) -> list[object]:
    results = []
    for seed in range(1000, 1000 + count):
        with scratch() as folder:
            document, noise = walkers.generated(seed, folder, **fixed)
            error, inside, _ = tracked(document)
            results.append((error / walkers.best_error(load(document), noise), inside))
    ratio, inside = np.array(results).T
    return [name, count, np.median(ratio), ratio.max(), int((ratio > 1.5).sum()), inside.min(), inside.max()]


def located() -> Iterator[list[object]]:
    """With no loss or delay on a complete graph, every agent's filter is the central one, a round late."""
    for anchored in (None, [2]):
        runs = {"central": {"graph": "complete", "network": {}}, **{law: {"law": law} for law in LAWS[:3]}}
        for name, overrides in runs.items():
            with scratch() as folder:
                start = time.process_time()
                summary = dolo_ros.simulate(mrclam(anchored), overrides, out=folder).summary
            figures = summary["rms_error"], summary.get("coverage", np.nan), time.process_time() - start
            yield ["all" if anchored is None else "the third", name, *figures, summary["verdict"]]


def main(count: int = 100) -> None:
    if DATA.is_dir():
        header = ["graph", "law", "error, m", "best for the network", "ratio", "central", "inside", "verdict"]
        table(header, pedestrians())
        table(["who sees landmarks", "law", "error, m", "inside", "seconds", "verdict"], located())
    header = ["generated", "runs", "median ratio", "worst", "over 1.5", "least inside", "most inside"]
    table(header, [generated("bearings", count), generated("with ranges", count // 10, ranges=True)])
