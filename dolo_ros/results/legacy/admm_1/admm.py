"""Relaxed ADMM over lossy links (after Bastianello, Carli, Schenato and Todescato), with nothing to tune."""

import math

import numpy as np
from scipy.sparse import csgraph

from dolo_ros.common.arrays import Floats, dot, norm, positive, ratio, times
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.results.legacy.admm_1.anchors import Anchors
from dolo_ros.results.legacy.admm_1.local_problem import Hinge, minimise
from dolo_ros.results.legacy.admm_1.penalties import Numbers, edge_penalty

LONGEST_SPAN = 25
TREND_ROUNDS = 25
# Shares of a multiplier's lag that are made up. Leading more on the way up errs towards feasibility.
LEAD_RISING, LEAD_FALLING = 0.9, 0.5  # past 1, the multiplier would drive itself


def _span(graph: Graph) -> float:
    """The most hops from agent 0 to anyone that it reaches, and at least one."""
    hops = csgraph.dijkstra(graph.matrix(), unweighted=True, indices=0)
    return float(hops[np.isfinite(hops)].max(initial=1))


class Admm(Law):
    """Each agent minimises a model F of its coming cost, pulled by an anchor on each link.

    Neighbours agree on the decision under pairwise constraints, and on the multiplier under coupled ones.
    `Anchors` turns their messages into a pull z and a weight w:

        pairwise:  x = argmin F(x) + ½ xᵀwx - zᵀx
        coupled:   x = argmin F(x) + ‖[z + g(x)]+‖² / 2w,   λ = [z + g(x)]+ / w

    w follows the curvature of the agent's own problem, so it carries the problem's units.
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
        self.multiplier: Floats = np.zeros((len(self.x), brief.rows))
        self.trend = np.zeros_like(self.multiplier)
        self.last_problem: Floats | float = 0.0
        patience = options.patience * brief.send_every
        if self.coupled:
            self.anchors = Anchors(batch, self.multiplier, Numbers(brief.rows), patience)
        else:
            self.form = edge_penalty(brief.pairwise, brief.mirrored, dim=self.x.shape[1])
            self.anchors = Anchors(batch, self.x, self.form, patience)
        span = min(_span(batch.graph), LONGEST_SPAN)  # long paths need stiff links
        self.stiffness = options.stiffness * self.anchors.form.stiffness * math.sqrt(span)

    def message(self, t: int) -> Message:
        return self.anchors.message(self.multiplier if self.coupled else self.x)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        (self.update_coupled if self.coupled else self.update_pairwise)(t, inbox, seen)

    def update_pairwise(self, t: int, inbox: Inbox, seen: Observation) -> None:
        model = self.with_curvature(seen.forecast(self.x), seen)
        curvature = self.form.curvature(model, rounds=t + 1 - self.brief.first_round)
        z, w = self.anchors.exchange(t, inbox, self.x, self.stiffness * curvature, steady=True)
        self.x = self.minimise(self.form.added_to(model, w, z), seen)

    def update_coupled(self, t: int, inbox: Inbox, seen: Observation) -> None:
        forecast, (g, jacobian) = seen.forecast(self.x), seen.constraint(self.x)
        model, offset = self.with_curvature(forecast, seen), g - times(jacobian, self.x)
        if t == self.brief.first_round:
            self.open_bidding(seen, model, offset, jacobian)
        problem = np.hstack([forecast.b, offset])
        drifting, self.last_problem = (norm(problem - self.last_problem) > 1e-9 * norm(problem))[:, None], problem

        curvature = times(jacobian**2, ratio(1.0, model.diagonal()))
        z, w = self.anchors.exchange(t, inbox, self.multiplier, self.stiffness * curvature, steady=~drifting)
        hinge = Hinge(jacobian, z + drifting * self.lead(t + 1 - inbox.sent[:, None]) + offset, ratio(1.0, w))
        self.x = self.minimise(model, seen, hinge)
        last, self.multiplier = self.multiplier, hinge.multiplier(self.x)
        self.trend = self.trend + (self.multiplier - last - self.trend) / TREND_ROUNDS

    def lead(self, age: Floats) -> Floats:
        """Anchors are as old as their links' news, so they trail a drifting multiplier. This makes up for it.

        It costs damping, so an agent whose problem stands still does without.
        """
        lag = self.batch.total(np.minimum(age, TREND_ROUNDS / 4) * self.anchors.live)
        return np.where(self.trend > 0, LEAD_RISING, LEAD_FALLING) * self.trend * self.anchors.penalty * lag

    def open_bidding(self, seen: Observation, model: Quadratic, offset: Floats, jacobian: Floats) -> None:
        """Below some multiplier an agent stays on the edge of its set. Starting there saves a long climb from 0."""
        selfish = self.minimise(model, seen)
        broken = offset + times(jacobian, selfish) > 0
        slope = model.gradient(selfish) + self.brief.regulariser.l1 * np.sign(selfish)
        self.multiplier = broken * positive(ratio(-times(jacobian, slope), dot(jacobian, jacobian)))
        self.anchors.s = self.batch.at_links(self.multiplier)

    def with_curvature(self, model: Quadratic, seen: Observation) -> Quadratic:
        """Adds the ℓ2 term. A nearly linear cost also gets a pull towards x, which moves no fixed point."""
        size, l2 = seen.space.size, self.brief.regulariser.l2
        if not (0 < size < math.inf or l2):
            return model
        pull = 50 * positive(0.005 * norm(model.gradient(self.x))[:, None] / (size or math.inf) - model.diagonal())
        return model.plus(pull + 2 * l2, -pull * self.x)

    def minimise(self, cost: Quadratic, seen: Observation, hinge: Hinge | None = None) -> Floats:
        return minimise(cost, self.x, seen.space, self.brief.regulariser.l1, self.options.inner_steps, hinge)
