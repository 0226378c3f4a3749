"""Guards that stop agents for reasons outside their problem."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.network.failures import Failures
from dolo_ros.parts.part import Guard, Round

PAUSED = "paused"


class FailedAgents(Guard):
    """An agent that the scenario has switched off repeats its law's last decision, and is held."""

    hides_optimum = False

    def __init__(self, failures: Failures, agents: Ints) -> None:
        self._failures = failures
        self._agents = agents
        self._last_decision: Floats | None = None

    def constrain(self, now: Round) -> None:
        down = self._failures.down(now.t)[self._agents]
        if self._last_decision is not None:
            now.decision = np.where(down[:, None], self._last_decision, now.decision)
        self._last_decision = now.decision.copy()
        now.hold(down)


class RecordedHold(Guard):
    """Holds each agent whose record has a number above 0 under this name.

    A node writes it, from the pause button or from its checks on a robot's poses. So a replay holds the same agents.
    """

    hides_optimum = False

    def __init__(self, name: str) -> None:
        self.records = {name: ()}
        self._name = name

    def constrain(self, now: Round) -> None:
        now.hold(now.record[self._name] > 0)
