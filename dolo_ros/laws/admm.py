"""Relaxed ADMM over lossy links (after Bastianello, Carli, Schenato and Todescato), with a penalty that sets itself."""

import math

import numpy as np

from dolo_ros.arrays import Floats, dot, in_blocks, norm, positive, ratio, times
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.local_problem import Hinge, minimise
from dolo_ros.laws.nearest_pair import has_closed_form, nearest_half
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.problem.costs import Quadratic
from dolo_ros.settings import option

# The penalty is curvature times this times the root of the graph's span, since long paths need stiff links.
STIFFNESS = {"pairwise": 1.5, "coupled": 0.6}
LONGEST_SPAN = 25
FLATTEST = 1e-3  # beside the steepest direction
TREND_ROUNDS = 25
# Shares of a multiplier's lag that are made up. Leading more on the way up errs towards feasibility.
LEAD_RISING, LEAD_FALLING = 0.9, 0.5  # past 1, the multiplier would drive itself


class Admm(Law):
    """Each agent minimises a model F of its coming cost, pulled by an anchor s_ij on each link.

    Neighbours agree on v: the decision under pairwise constraints, the multiplier under coupled ones.

        send   u_ij = 2 v_i - s_ij, and the penalty ρ_i
        y    = own half of the feasible pair nearest to (u_ij, û_ji), weighted by ρ_i and ρ̂_j
        s_ij <- s_ij + y - v_i, when the link delivers

    The weighting makes the fixed point the optimum whatever the penalties are, so they need not agree.
    With z = ρ Σ_j s_ij and w = ρ degree:

        pairwise:  x = argmin F(x) + w/2 ‖x‖² - zᵀx
        coupled:   x = argmin F(x) + ‖[z + g(x)]+‖² / 2w,   λ = [z + g(x)]+ / w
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
        self.stiffness = options.stiffness * STIFFNESS[brief.kind] * math.sqrt(min(batch.graph.span, LONGEST_SPAN))
        self.multiplier: Floats = np.zeros((len(self.x), brief.rows))
        self.trend = np.zeros_like(self.multiplier)
        self.last_problem: Floats | float = 0.0
        self.penalty = np.zeros((len(self.x), brief.rows if self.coupled else brief.pairwise.blocks))
        self.anchors = batch.at_links(self.agreed)
        # A linearised projection is good only near the constraint, and a soft link stretches far from it.
        self.flattest = FLATTEST if has_closed_form(brief.pairwise) else 1.0
        self.silence = np.full((len(batch.links), 1), np.inf)

    @property
    def agreed(self) -> Floats:
        return self.multiplier if self.coupled else self.x

    def message(self, t: int) -> Message:
        return Message(self.penalty, 2 * self.batch.at_links(self.agreed) - self.anchors)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        if self.coupled:
            self.update_coupled(t, inbox, seen)
        else:
            self.update_pairwise(inbox, seen)

    def update_pairwise(self, inbox: Inbox, seen: Observation) -> None:
        model = self.with_curvature(seen.forecast(self.x), seen)
        # Between the flattest and the steepest direction, so that neither converges much slower than the other.
        spectrum = in_blocks(model.spectrum(), self.penalty.shape[1])
        steepest = positive(spectrum.max(axis=2))
        z, w, _ = self.exchange(inbox, np.sqrt(steepest * np.maximum(spectrum.min(axis=2), self.flattest * steepest)))
        self.x = self.minimise(model.plus(w, -z), seen)

    def update_coupled(self, t: int, inbox: Inbox, seen: Observation) -> None:
        forecast, (g, jacobian) = seen.forecast(self.x), seen.constraint(self.x)
        model, offset = self.with_curvature(forecast, seen), g - times(jacobian, self.x)
        if t == self.brief.first_round:
            self.open_bidding(seen, model, offset, jacobian)
        z, w, live = self.exchange(inbox, times(jacobian**2, ratio(1.0, model.diagonal())))
        z = z + self.lead(t + 1 - inbox.sent[:, None], live, np.hstack([forecast.b, offset]))
        hinge = Hinge(jacobian, z + offset, ratio(1.0, w))
        self.x = self.minimise(model, seen, hinge)
        last, self.multiplier = self.multiplier, hinge.multiplier(self.x)
        self.trend = self.trend + (self.multiplier - last - self.trend) / TREND_ROUNDS

    def lead(self, age: Floats, live: Floats, problem: Floats) -> Floats:
        """Anchors are as old as their links' news, so they trail a drifting multiplier. This makes up for it.

        It costs damping, so an agent whose problem stands still does without.
        """
        drifting = (norm(problem - self.last_problem) > 1e-9 * norm(problem))[:, None]
        self.last_problem = problem
        lag = self.batch.total(np.minimum(age, TREND_ROUNDS / 4) * live)
        return drifting * np.where(self.trend > 0, LEAD_RISING, LEAD_FALLING) * self.trend * self.penalty * lag

    def exchange(self, inbox: Inbox, curvature: Floats) -> tuple[Floats, Floats, Floats]:
        """Move the anchors and the penalty. Returns z, w, and which links are live.

        `curvature` is how sharply the agent's own problem bends in v. It carries the problem's units.
        """
        batch, fresh = self.batch, inbox.fresh[:, None]
        self.silence = np.where(fresh, 0.0, self.silence + 1)
        live = 1.0 * (self.silence <= self.options.patience * self.brief.send_every)
        degree = batch.total(live)

        v = batch.at_links(self.agreed)
        u = 2 * v - self.anchors
        share = ratio(inbox.shared, batch.at_links(self.penalty) + inbox.shared)
        if self.coupled:
            y = u + share * (inbox.private - u)
        else:
            y = nearest_half(self.brief.pairwise, self.brief.mirrored, u, inbox.private, share)
        stretch = (self.anchors - v + fresh * (y - v)) * live

        before, own = self.penalty, self.stiffness * curvature / np.maximum(degree, 1)
        self.penalty = (own + batch.total(inbox.shared * live)) / (1 + degree)
        # The link's force ρ (s - v) is what converges, so a new penalty must leave it as it is.
        self.anchors = v + stretch * batch.at_links(self.spread(ratio(before, self.penalty)))

        # With no live link, the agent is anchored to its own last value instead.
        pulls = np.where(degree > 0, batch.total(self.anchors * live), self.agreed)
        rho = self.spread(self.penalty)
        return rho * pulls, rho * np.maximum(degree, 1), live

    def open_bidding(self, seen: Observation, model: Quadratic, offset: Floats, jacobian: Floats) -> None:
        """Below some multiplier an agent stays on the edge of its set. Starting there saves a long climb from 0."""
        selfish = self.minimise(model, seen)
        broken = offset + times(jacobian, selfish) > 0
        slope = model.gradient(selfish) + self.brief.regulariser.l1 * np.sign(selfish)
        self.multiplier = broken * positive(ratio(-times(jacobian, slope), dot(jacobian, jacobian)))
        self.anchors = self.batch.at_links(self.multiplier)

    def with_curvature(self, model: Quadratic, seen: Observation) -> Quadratic:
        """Adds the ℓ2 term. A nearly linear cost also gets a pull towards x, which moves no fixed point."""
        least = 0.005 * norm(model.gradient(self.x))[:, None] / (seen.space.inner_radius or np.inf)
        pull = 50 * positive(least - model.diagonal())
        return model.plus(pull + 2 * self.brief.regulariser.l2, -pull * self.x)

    def minimise(self, cost: Quadratic, seen: Observation, hinge: Hinge | None = None) -> Floats:
        return minimise(cost, self.x, seen.space, self.brief.regulariser.l1, self.options.inner_steps, hinge)

    def spread(self, per_block: Floats) -> Floats:
        return per_block.repeat(self.agreed.shape[1] // per_block.shape[1], axis=1)
