"""A node's rows as its task gives them, before any sensor has written into them."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.scenario.scenario import Scenario

ROUNDS_AHEAD = 64  # drawn at once, since one round costs about as much as many


class ForeseenRows:
    def __init__(self, scenario: Scenario, agents: Ints) -> None:
        self._scenario = scenario
        self._agents = agents
        self._first_round = 0
        self._rows = np.zeros((0, 0, 0))

    def of_round(self, t: int) -> Floats:
        scenario = self._scenario
        if scenario.on_robots:  # their sensors fill the whole row
            return np.zeros((len(self._agents), scenario.sample.shape[1]))
        if not 0 <= t - self._first_round < len(self._rows):
            rounds = np.arange(t, min(t + ROUNDS_AHEAD, scenario.rounds + 1))
            self._rows = scenario.task.sense(rounds, self._agents)
            self._first_round = t
        return self._rows[t - self._first_round]
