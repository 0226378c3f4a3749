"""Algorithm 1, and with `tighten` the variant of section IV-A, of:

A. S. Bedi, A. Koppel and K. Rajawat, "Asynchronous Online Learning in Multi-Agent Systems with Proximity Constraints",
IEEE Transactions on Signal and Information Processing over Networks 5(3), 479-494, 2019.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, positive
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Observation
from dolo_ros.laws.saddle_point import SaddlePoint
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.problem import Problem

ROUNDS_SAMPLED = 16  # for the cost's curvature: more would miss fewer peaks, and take longer to start
NUDGE = 1e-3  # the step of the difference that measures how stiff a link's pull is


class AsyncSaddlePoint(SaddlePoint):
    """The saddle-point step for late observations, taken at the decision y that they belong to.

    x_i  <- P(x_i - ε (∇f(y) + ½ Σ_j (λ_ij + λ̂_ji) ∇₁g(y, x̂_j)))
    λ_ij <- [(1 - ε² δ) λ_ij + ε (g(y, x̂_j) + κ)]+
    """

    class Options(SaddlePoint.Options):
        cautious: bool = option(False, "shorten the step as multipliers grow; on under lag, unless you set the step")

    @classmethod
    def suited(cls, defaults: Mapping[str, Any], given: Mapping[str, Any], task: Problem) -> Mapping[str, Any]:
        """Descent on a gradient τ rounds old is stable while ε L < 2 sin(π / (4τ + 2)), for a curvature L.

        So ε L (τ + 1) is kept to 1: here for the cost's curvature, and by `cautious` for what the multipliers add.
        """
        if not task.max_lag or "step" in given:
            return defaults
        _, step_option = cls.Options.declared()["step"]
        step = defaults.get("step", step_option.default)
        # A task that hides its curvature is trusted to have a step that is stable with no lag.
        load = (task.max_lag + 1) * (step * _curvature(task) if task.gradients else 1)
        if load > 1:
            step = float(f"{step / load:.2g}")
        return {**defaults, "step": step, "cautious": True}

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.history = np.zeros((brief.max_lag + 2, *self.x.shape))
        self.observed = np.full(len(self.x), brief.first_round - 1)

    def played(self, rounds: Ints) -> Floats:
        return self.history[rounds % len(self.history), np.arange(len(rounds))]

    def message(self, t: int) -> Message:
        self.history[t % len(self.history)] = self.x
        return Message(self.played(self.observed + 1), self.multipliers)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        eps = self.step(t)
        delta = self.options.damping
        kappa = self.options.tighten
        g = self.brief.pairwise
        lam = self.multipliers
        y = self.played(seen.rounds)
        own = self.batch.at_links(y)
        theirs = inbox.shared

        mean_lam = (lam + inbox.private) / 2
        pulls = g.pull(own, theirs, mean_lam)
        stride: Floats | float = eps
        if self.options.cautious:  # twice an agent's own stiffness, since its neighbours may swing against it
            nudged_pulls = g.pull(own + NUDGE, theirs, mean_lam)
            stiffness = np.abs(nudged_pulls - pulls).max(axis=1, keepdims=True) / NUDGE
            stride = 1 / (1 / eps + 2 * (self.brief.max_lag + 1) * inbox.total(stiffness))
        direction = seen.subgradient(y) + inbox.total(pulls)
        self.x = seen.space.project(self.x - stride * direction)

        ascended = (1 - eps**2 * delta) * lam + eps * (g.value(own, theirs) + kappa)
        self.multipliers = positive(ascended) * self.carried(t, inbox)
        self.observed = seen.rounds


def _curvature(task: Problem) -> float:
    """The greatest that the law would meet at its first decisions, over a sample of the rounds."""
    agents = np.arange(task.agents)
    everyone = np.ones(task.agents, dtype=bool)
    start = task.start(agents)
    memory = task.memory(agents)
    rounds = np.linspace(1, task.last_round or ROUNDS_SAMPLED, ROUNDS_SAMPLED).astype(np.int64)
    greatest = 0.0
    for t in rounds:
        cost = task.cost(task.sense(np.array([t]), agents)[0])
        if memory:
            memory.absorb(cost, everyone, start)
            cost = memory.mean() or cost
        greatest = max(greatest, float(cost.model(start).spectrum().max()))
    return greatest
