"""The default law and the verdict on a thousand random convex problems"""

import multiprocessing
from dataclasses import dataclass

import numpy as np

import dolo_ros
from bench.random_problems import COSTS, NETWORKS, Answer, random_scenario
from bench.tools import scratch, table
from dolo_ros.engine.scenario.scenario import load
from dolo_ros.engine.simulator import Simulator

SEEDS = range(6000, 7000)  # the law was developed on lower ones
MOST_MESSAGES = 5000
RIGHT = 1e-3  # of `Answer.miss`


@dataclass(frozen=True)
class Trial:
    seed: int
    kinds: tuple[str, ...]
    messages: float  # on each link, until the answer was right for good; infinite if it never was
    last_miss: float
    cut_miss: float
    cut_verdict: str


def trial(seed: int) -> Trial:
    """A run ends once it has been right for as long as it took to get there, and for at least 50 messages."""
    settings = random_scenario(seed, MOST_MESSAGES)
    scenario, slowness = load(settings), settings["rounds"] // MOST_MESSAGES
    answer, misses = Answer(scenario.task, scenario.graph.edges), np.zeros(0)
    for block in Simulator(scenario):
        misses = np.append(misses, answer.miss(block.decisions))
        wrong_until = np.flatnonzero(np.append(True, ~(misses <= RIGHT)))[-1]
        if solved := len(misses) >= wrong_until + max(wrong_until, 50 * slowness):
            break
    cut = int(np.random.default_rng([seed, 3]).integers(1, len(misses) + 1))
    with scratch() as folder:
        verdict = dolo_ros.simulate({**settings, "rounds": cut}, out=folder).summary["verdict"]
    kinds = "all", scenario.task.constraint, scenario.task.costs, _named(settings["network"])
    return Trial(seed, kinds, wrong_until / slowness if solved else np.inf, misses[-1], misses[cut - 1], verdict)


def _named(network: dict) -> str:
    return ", ".join(f"{key} {value}" for key, value in network.items()) or "perfect links"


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
