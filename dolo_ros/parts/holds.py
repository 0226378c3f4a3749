"""Guards that a scenario adds to any task."""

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


class Pause(Guard):
    """Holds the agents whose record says that they are paused. A node's pause button writes that, or a replay."""

    hides_optimum = False
    records = {PAUSED: ()}

    def constrain(self, now: Round) -> None:
        now.hold(now.record[PAUSED] > 0)
