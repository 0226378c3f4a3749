"""Algorithm 1, and with `tighten` the variant of section IV-A, of:

A. S. Bedi, A. Koppel and K. Rajawat, "Asynchronous Online Learning in Multi-Agent Systems with Proximity Constraints",
IEEE Transactions on Signal and Information Processing over Networks 5(3), 479-494, 2019.
"""

import numpy as np

from dolo_ros.arrays import Floats, Ints, positive
from dolo_ros.laws.law import Brief, Observation
from dolo_ros.laws.saddle_point import SaddlePoint
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message


class AsyncSaddlePoint(SaddlePoint):
    """The saddle-point step for late observations, taken at the decision y that they belong to.

    x_i  <- P(x_i - ε (∇f(y) + ½ Σ_j (λ_ij + λ̂_ji) ∇₁g(y, x̂_j)))
    λ_ij <- [(1 - ε² δ) λ_ij + ε (g(y, x̂_j) + κ)]+
    """

    def __init__(self, options: SaddlePoint.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.history = np.zeros((brief.max_lag + 2, *self.x.shape))
        self.observed = np.full(len(self.x), brief.first_round - 1)

    def played(self, rounds: Ints) -> Floats:
        return self.history[rounds % len(self.history), np.arange(len(rounds))]

    def message(self, t: int) -> Message:
        self.history[t % len(self.history)] = self.x
        return Message(self.played(self.observed + 1), self.multipliers)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        eps, delta, kappa, g = self.step(t), self.options.damping, self.options.tighten, self.brief.pairwise
        y = self.played(seen.rounds)
        own, theirs, lam = self.batch.at_links(y), inbox.shared, self.multipliers

        pull = inbox.total(g.pull(own, theirs, (lam + inbox.private) / 2))
        self.x = seen.space.project(self.x - eps * (seen.subgradient(y) + pull))
        ascended = (1 - eps**2 * delta) * lam + eps * (g.value(own, theirs) + kappa)
        self.multipliers = positive(ascended) * self.carried(t, inbox)
        self.observed = seen.rounds
