"""Relaxed ADMM over lossy links (after Bastianello, Carli, Schenato and Todescato), with a penalty that
sets itself."""

import numpy as np

from dolo_ros.arrays import Floats, in_blocks, norm, positive, ratio, times
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.local_problem import Hinge, minimise
from dolo_ros.laws.nearest_pair import nearest_half
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.problem.costs import Quadratic
from dolo_ros.settings import option


class Admm(Law):
    """Each agent minimises a model F of its coming cost, pulled by an anchor s_ij on each link.

    Neighbours agree on v: the decision under pairwise constraints, the multiplier under coupled ones.

        send   u_ij = 2 v_i - s_ij, and the penalty ρ_i
        y    = own half of the feasible pair nearest to (u_ij, û_ji), weighted by ρ_i and ρ̂_j
        s_ij <- s_ij + y - v_i, when the link delivers

        pairwise:  x = argmin F(x) + ρ/2 Σ_j ‖x - s_ij‖²
        coupled:   x = argmin F(x) + ‖[z + g(x)]+‖² / 2w,  λ = [z + g(x)]+ / w,  z = ρ Σ_j s_ij,  w = ρ degree

    The weighting makes the fixed point the optimum whatever the penalties are, so they need not agree.
    """

    class Options(Law.Options):
        stiffness: float = option(1.0, "multiplies the automatic penalty; changes the speed, not the answer", above=0)
        patience: int = option(50, "messages missed in a row before a neighbour is left out", least=1)
        inner_steps: int = option(15, "steps on the local problem, where it has no closed form", least=1, most=10_000)

    bandit = False
    advice = "try a larger law.stiffness, and check that the costs are convex"

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.coupled = brief.kind == "coupled"
        self.multiplier = np.zeros((len(self.x), brief.rows))
        self.penalty = np.zeros((len(self.x), brief.rows if self.coupled else brief.pairwise.blocks))
        self.anchors = batch.at_links(self.agreed)
        self.silence = np.full((len(batch.links), 1), np.inf)

    @property
    def agreed(self) -> Floats:
        return self.multiplier if self.coupled else self.x

    def message(self, t: int) -> Message:
        return Message(self.penalty, 2 * self.batch.at_links(self.agreed) - self.anchors)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        batch, fresh = self.batch, inbox.fresh[:, None]
        self.silence = np.where(fresh, 0.0, self.silence + 1)
        live = self.silence <= self.options.patience * self.brief.send_every
        degree = batch.total(live * 1.0)

        v = batch.at_links(self.agreed)
        u = 2 * v - self.anchors
        share = ratio(inbox.shared, batch.at_links(self.penalty) + inbox.shared)
        if self.coupled:
            y = u + share * (inbox.private - u)
        else:
            y = nearest_half(self.brief.pairwise, self.brief.mirrored, u, inbox.private, share)
        stretch = (self.anchors - v + fresh * (y - v)) * live

        model = self.model(seen)
        g, jacobian = seen.constraint(self.x) if self.coupled else (None, None)
        before = self.penalty
        own = self.options.stiffness * self.curvature(model, jacobian) / np.maximum(degree, 1)
        self.penalty = (own + batch.total(inbox.shared * live)) / (1 + degree)
        # The link's force ρ (s - v) is what converges, so a new penalty must leave it as it is.
        self.anchors = v + stretch * batch.at_links(self.spread(ratio(before, self.penalty)))

        # With no live link, the agent is anchored to its own last value instead.
        rho = self.spread(self.penalty)
        z = rho * np.where(degree > 0, batch.total(self.anchors * live), self.agreed)
        w = rho * np.maximum(degree, 1)
        l1, steps = self.brief.regulariser.l1, self.options.inner_steps
        if g is None or jacobian is None:
            self.x = minimise(model.plus(w, -z), self.x, seen.space, l1, steps)
        else:
            hinge = Hinge(jacobian, z + g - times(jacobian, self.x), ratio(1.0, w))
            self.x = minimise(model, self.x, seen.space, l1, steps, hinge)
            self.multiplier = hinge.multiplier(self.x)

    def model(self, seen: Observation) -> Quadratic:
        model = seen.forecast(self.x)
        # A nearly linear cost has no scale of its own: a pull towards x lends it one, and moves no fixed point.
        least = 0.005 * norm(model.gradient(self.x))[:, None] / max(seen.space.inner_radius, 1e-300)
        pull = positive(least - model.diagonal())
        return model.plus(pull + 2 * self.brief.regulariser.l2, -pull * self.x)

    def curvature(self, model: Quadratic, jacobian: Floats | None) -> Floats:
        """How sharply the agent's own problem bends in each part of v. It carries the problem's units."""
        if jacobian is None:
            return in_blocks(model.diagonal(), self.penalty.shape[1]).mean(axis=2)
        return times(jacobian**2, ratio(1.0, model.diagonal()))

    def spread(self, per_block: Floats) -> Floats:
        return per_block.repeat(self.agreed.shape[1] // per_block.shape[1], axis=1)
