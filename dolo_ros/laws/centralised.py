"""Baselines in which one solver sees every agent's data. They ignore the links."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, positive, ratio, times, transpose_times
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.nearest_pair import NearestPair
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox
from dolo_ros.optimization.problem.constraints import BothEnds
from dolo_ros.optimization.problem.spaces import Space

PROJECTION_STEPS = 60  # each projection starts from the last, so few are needed
PROJECTION_TOLERANCE = 1e-5  # relative change at which it stops; the next round's goes on from there


class CentralisedDescent(Law):
    """Projected gradient descent on the whole fleet's problem: x <- P(x - step t^-decay ∇f).

    P projects on the sets and this round's constraints together.
    """

    class Options(Law.Options):
        step: float = option(0.05, "step size in round 1", above=0)
        decay: float = option(0.0, "the step falls as t to minus this power", least=0, most=1)

    centralised = True
    revision = 2

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.multiplier = np.zeros(brief.rows)
        self.anchors = batch.at_links(self.x)
        ends = BothEnds(brief.pairwise, brief.mirrored, *self.anchors.shape)
        self.nearest: Callable[..., Floats] = NearestPair(ends, len(batch.links), steps=1)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        step = self.options.step * t**-self.options.decay
        free = self.x - step * seen.subgradient(self.x)
        if self.brief.kind == "coupled":
            self.x = self.project_coupled(free, *seen.constraint(self.x), seen.space)
        else:
            self.x = self.project_pairwise(free, seen.space)

    def project_coupled(self, free: Floats, g: Floats, jacobian: Floats, space: Space) -> Floats:
        """By accelerated ascent on the projection's dual, from the last round's multiplier."""
        dual_curvature = np.einsum("nri,nsi->rs", jacobian, jacobian)
        step = ratio(1.0, np.abs(dual_curvature).sum(axis=1))  # stable, by Gershgorin's theorem
        multiplier = self.multiplier
        ahead = multiplier
        for k in range(PROJECTION_STEPS):
            x = space.project(free - transpose_times(jacobian, ahead))
            violation = (g + times(jacobian, x - self.x)).sum(axis=0)
            last = multiplier
            multiplier = positive(ahead + step * violation)
            if _settled(multiplier, ahead):
                break
            momentum = k / (k + 3)  # Nesterov's
            ahead = multiplier + momentum * (multiplier - last)
        self.multiplier = multiplier
        return x

    def project_pairwise(self, free: Floats, space: Space) -> Floats:
        """By Douglas-Rachford splitting over the edges, from the last round's anchors."""
        batch = self.batch
        degree = batch.graph.in_degree[:, None]
        weight = (2 / np.maximum(degree, 1)).mean()  # of a link. It changes the speed, and not the answer
        halves = np.full((len(batch.links), self.brief.pairwise.blocks), 0.5)
        for _ in range(PROJECTION_STEPS):
            x = space.project((free + weight * batch.total(self.anchors)) / (1 + weight * degree))
            own = batch.at_links(x)
            u = 2 * own - self.anchors
            y = self.nearest(u, u[batch.graph.reverse], halves)
            self.anchors = self.anchors + y - own
            if _settled(y, own):
                break
        return x


def _settled(new: Floats, old: Floats) -> bool:
    change = np.abs(new - old).max(initial=0)
    size = np.abs(new).max(initial=0)
    return bool(change <= PROJECTION_TOLERANCE * size)


class PrimalDual(Law):
    """What the three baselines of Yi and colleagues have in common: one multiplier for the fleet."""

    kinds = ("coupled",)
    on_average = True
    centralised = True
    one_way_links = True

    def __init__(self, options: Law.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.multiplier = np.zeros(brief.rows)


class ModifiedSaddlePoint(PrimalDual):
    """Chen, Ling and Giannakis: λ <- [λ + μ Σg]+, then x <- P(x - α (∇f + ∇gᵀλ))."""

    class Options(Law.Options):
        step: float | None = option(None, "α and μ; by default T^(-1/3)", above=0)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        step = self.options.step or self.brief.horizon ** (-1 / 3)
        g, jacobian = seen.constraint(self.x)
        self.multiplier = positive(self.multiplier + step * g.sum(axis=0))
        direction = seen.subgradient(self.x) + transpose_times(jacobian, self.multiplier)
        self.x = seen.space.project(self.x - step * direction)


class VirtualQueue(PrimalDual):
    """Neely and Yu: x' = P(x - (V ∇f + ∇gᵀQ) / 2V²), then Q <- [Q + Σ (g + ∇g (x' - x))]+."""

    class Options(Law.Options):
        weight: float | None = option(None, "V; by default √T", above=0)

    advice = "try a larger law.weight"

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        v = self.options.weight or self.brief.horizon**0.5
        x = self.x
        g, jacobian = seen.constraint(x)
        direction = v * seen.subgradient(x) + transpose_times(jacobian, self.multiplier)
        self.x = seen.space.project(x - direction / (2 * v**2))
        violation = (g + times(jacobian, self.x - x)).sum(axis=0)
        self.multiplier = positive(self.multiplier + violation)


class AugmentedLagrangian(PrimalDual):
    """Sun, Dey and Kapoor: x <- P(x - μ/2σ (∇f + ∇gᵀλ)), and λ <- [λ + μ (Σg - δ μ λ)]+."""

    class Options(Law.Options):
        step: float | None = option(None, "μ; by default 1/√T", above=0)
        sigma: float = option(10.0, "the mirror map is σ‖x‖²", above=0)
        damping: float = option(1.0, "δ", least=0)
        averaged: bool = option(False, "act on the mean of the agents' constraint terms, and not on their sum")

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        mu = self.options.step or self.brief.horizon**-0.5
        sigma = self.options.sigma
        delta = self.options.damping
        lam = self.multiplier
        g, jacobian = seen.constraint(self.x)
        divisor = len(self.x) if self.options.averaged else 1
        g = g / divisor
        jacobian = jacobian / divisor

        direction = seen.subgradient(self.x) + transpose_times(jacobian, lam)
        self.x = seen.space.project(self.x - mu / (2 * sigma) * direction)
        self.multiplier = positive(lam + mu * (g.sum(axis=0) - delta * mu * lam))
