"""One trial of the default law and the verdict on a random model."""

from dataclasses import dataclass

import numpy as np

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Simulator
from testbed.folders import scratch
from testbed.random_models import RandomModel

MOST_ROUNDS = 8000
RIGHT = 1e-3  # of the miss that `RandomModel.judge` measures


@dataclass(frozen=True)
class Trial:
    seed: int
    rounds: float  # until the answer was right for good; infinite if it never was
    cut_miss: float
    cut_verdict: str


def trial(seed: int) -> Trial:
    """A run ends once it has been right for as long as it took to get there."""
    model = RandomModel(seed)
    scenario = load(model.scenario(seed, MOST_ROUNDS))
    miss, decisions, wrong_until = model.judge(scenario.graph.edges), [], 0
    for block in Simulator(scenario):
        decisions.extend(block.decisions)
        wrong = (int(t) for t in block.rounds[::-8] if not miss(decisions[t - 1]) <= RIGHT)
        if solved := len(decisions) >= 2 * (wrong_until := next(wrong, wrong_until)):
            break
    cut = int(np.random.default_rng([seed, 3]).integers(1, len(decisions) + 1))
    with scratch() as folder:
        run = dolo_ros.simulate(model.scenario(seed, cut), {"record.regret": "none"}, out=folder)
    return Trial(seed, wrong_until if solved else np.inf, miss(decisions[cut - 1]), run.summary["verdict"])
