"""Estimation by passing readings on."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.settings import option
from dolo_ros.estimation.estimator import BELIEF, EstimationProblem, Estimator
from dolo_ros.estimation.relay import Relay
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.columns import Shapes
from dolo_ros.optimization.problem.problem import Problem


class RelayLaw(Law):
    """Agents pass on the fleet's newest readings, and each minimises the cost of all that it has heard.

        K_i <- K_i ∪ own readings ∪ those in the messages, less those older than the horizon
        x_i  = argmin prior_i(x) + Σ_{r in K_i} cost_r(x)

    A reading that leaves K_i stays in the prior. Estimates are never exchanged, so nothing is counted twice.
    """

    class Options(Law.Options):
        horizon: int = option(32, "rounds for which a late reading can still be used", least=2, most=500)
        relayed: int = option(16, "a message has room for this many rounds of one robot's readings", least=1)

    kinds = ("pairwise",)
    one_way_links = True
    bandit = False
    uses_constraints = False
    advice = "check the sightings for huge numbers"

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        horizon = options.horizon + brief.max_lag
        self.estimator: Estimator = brief.solver(horizon)
        relayed = options.relayed * brief.send_every * np.array(self.estimator.per_round)
        self.known = Relay(len(batch.agents), batch.graph.agents, relayed, self.estimator.width, horizon)

    def message(self, t: int) -> Message:
        return Message(self.known.newest())

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        delivered = np.flatnonzero(inbox.fresh & inbox.present[:, 0])
        own_tracks, own_rows = self.estimator.readings(seen.rounds, seen.data)
        self.known.hear(t, own_tracks, own_rows, self.batch.receiver[delivered], inbox.shared[delivered])
        self.estimator.update(t, self.known)
        self.x = self.estimator.estimate

    @classmethod
    def misfit(cls, options: Any, task: Problem, graph: Graph) -> str | None:
        if not (isinstance(task, EstimationProblem) and task.beliefs):
            return "it is for self_localization, pursuit, and localization with task.moving"
        return super().misfit(options, task, graph)

    @classmethod
    def solver_for(cls, problem: Problem, batch: Batch) -> Callable[[int], Estimator]:
        assert isinstance(problem, EstimationProblem)
        return partial(problem.estimator, batch.agents)

    @classmethod
    def record_shapes(cls, problem: Problem) -> Shapes:
        assert isinstance(problem, EstimationProblem) and problem.beliefs
        return {BELIEF: (problem.beliefs.columns.width,)}

    def record_values(self) -> Mapping[str, Floats]:
        return {BELIEF: self.estimator.belief}
