"""The default law and the verdict on a thousand random convex problems"""

import multiprocessing

import numpy as np

from bench.tools import table
from testbed.problems import RIGHT, Trial, _named, trial
from testbed.random_problems import COSTS, NETWORKS

SEEDS = range(6000, 7000)  # the law was developed on lower ones


def _row(kind: str, trials: list[Trial]) -> list[object]:
    messages, worst = np.array([each.messages for each in trials]), max(trials, key=lambda each: each.messages)
    solved = f"{np.isfinite(messages).sum():,} of {len(trials):,}"
    return [kind, solved, float(np.median(messages)), float(worst.messages), worst.seed]


def main() -> None:
    with multiprocessing.Pool() as pool:
        trials = pool.map(trial, SEEDS, chunksize=1)
    kinds = ["all", "sum", "distance", "polytope", "ellipses", *COSTS, *(_named(network) for network, _ in NETWORKS)]
    rows = (_row(kind, [each for each in trials if kind in each.kinds]) for kind in kinds)
    table(["problems", "solved", "median messages", "most messages", "its seed"], rows)
    verdicts = ["ok", "doubtful", "failed"]
    counts = (
        [
            name,
            *(
                sum(each.cut_verdict == word and (each.cut_miss <= RIGHT) == right for each in trials)
                for word in verdicts
            ),
        ]
        for name, right in (("right", True), ("wrong", False))
    )
    table(["answer when cut off", *verdicts], counts)
    print("Unsolved:", [(each.seed, each.last_miss) for each in trials if each.messages == np.inf] or "none")
    print(
        "Wrong, and ok:", [each.seed for each in trials if each.cut_verdict == "ok" and each.cut_miss > RIGHT] or "none"
    )
