"""One trial of the default law and the verdict on a random convex problem."""

from dataclasses import dataclass

import numpy as np

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Simulator
from testbed.folders import scratch
from testbed.random_problems import Answer, random_scenario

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
