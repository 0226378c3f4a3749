"""Relaxed ADMM over lossy links, with a penalty that adapts to the problem."""

from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, in_blocks, norm, ratio, times, transpose_times
from dolo_ros.common.settings import option
from dolo_ros.laws.admm.links import Links
from dolo_ros.laws.admm.local_problem import minimise
from dolo_ros.laws.admm.penalties import MatrixPenalty, ScalarPenalty, mean
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.nearest_pair import NearestPair
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.constraints import Agreement, BothEnds
from dolo_ros.optimization.problem.costs import Quadratic

# A changing problem never lets ρ settle. These tip the lag that is left towards cost, and away from the constraints.
FIRM = 3.0  # links between decisions are this much stiffer than balance asks, and than the flattest cost
SOFT = 2 / 3  # links between prices carry at most this share of what the agent's own reply can
# ρ stays within this factor of a drifting cost's curvature, and its square of a fixed one's. An agent on a bound, or
# links that still ring, would otherwise drive it on until the cost no longer moves anything.
REACH = 30
LEAD, TREND_ROUNDS = 0.6, 25  # the share of its links' delay by which an agent looks ahead along the price's trend


class Admm(Law):
    """Neighbours reconcile a value v: the decision x under pairwise constraints, the multiplier λ under coupled ones.

        send       u_ij = 2 v_i - s_ij, and ρ_i
        y_ij       = own half of the feasible pair nearest to (u_ij, û_ji), weighted by ρ_i and ρ̂_j
        s_ij      <- s_ij + 2α (y_ij - v_i), when the link delivers
        pairwise:  x = argmin F(x) + ½ w ‖x - s̄‖²
        coupled:   x = argmin F(x) + ‖[w s̄ + g(x)]+‖² / 2w,   λ = [s̄ + g(x) / w]+

    F models the coming cost, s̄ is the mean of the agent's anchors, and w is ρ times their number.
    """

    class Options(Law.Options):
        stiffness: float = option(1.0, "multiplies the automatic penalty; changes the speed, not the answer", above=0)
        patience: int = option(50, "least number of messages missed in a row before a neighbour is left out", least=1)
        inner_steps: int = option(15, "most Newton steps in a round on an edge's constraint", least=1, most=10_000)

    revision, bandit = 2, False
    advice = "check that the costs are convex and smooth, and have a least value on the set"

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.coupled, g = brief.kind == "coupled", brief.pairwise
        self.last_x, self.last_b, self.caution = self.x, 0 * self.x, 0 * self.x
        self.lam = self.trend = self.lag = none = np.zeros((len(self.x), brief.rows * self.coupled))
        self.no_rows = none[..., None] * self.x[:, None], none, none, none
        self.links = links = Links(batch, none if self.coupled else self.x, options.patience * brief.send_every)
        if self.coupled:
            self.penalty: Any = ScalarPenalty(links, brief.rows, mean)
        elif isinstance(g, Agreement):
            self.penalty = MatrixPenalty(links, g.blocks)
        else:
            ends = BothEnds(g, brief.mirrored, *links.s.shape)
            self.penalty = ScalarPenalty(links, g.blocks, NearestPair(ends, len(links.s), options.inner_steps))

    def message(self, t: int) -> Message:
        return Message(self.penalty.rho, self.links.reflection(self.lam if self.coupled else self.x))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        self.links.absorb(t, inbox, self.penalty.nearest(inbox))
        (self.update_coupled if self.coupled else self.update_pairwise)(t, inbox, seen, cost := self.model(seen))
        self.last_b = cost.b

    def update_pairwise(self, t: int, inbox: Inbox, seen: Observation, cost: Quadratic) -> None:
        penalty, k = self.penalty, self.options.stiffness
        if isinstance(penalty, MatrixPenalty):
            penalty.follow(inbox, FIRM * k * cost.A, rounds=t + 1 - self.brief.first_round)
        elif penalty.wants_review(t):
            guess, low, high = (in_blocks(k * each, penalty.blocks) for each in self.curvatures(cost, seen))
            penalty.review(t, inbox, guess.mean(axis=2), FIRM * low.min(axis=2), FIRM * high.max(axis=2), FIRM * k)
        cost = penalty.added_to(cost, self.links.anchor())
        self.x, _ = minimise(cost, self.brief.regulariser.l1, seen.space, self.x, self.no_rows, self.lag)

    def update_coupled(self, t: int, inbox: Inbox, seen: Observation, cost: Quadratic) -> None:
        links, penalty, k, (g, J) = self.links, self.penalty, self.options.stiffness, seen.constraint(self.x)
        if penalty.wants_review(t):
            guess, most, least = (k * times(J * J, ratio(1.0, each, 1e100)) for each in self.curvatures(cost, seen))
            changed = penalty.review(t, inbox, guess, SOFT * least, SOFT * most, k)
            lag = self.batch.total(np.minimum(links.age + 1, TREND_ROUNDS / 4) * links.live) / links.count
            self.lag, g = np.where(changed, LEAD * lag, self.lag), g * (penalty.rho > 0)
        w, last = links.count * penalty.rho + 1e-100, self.lam
        rows = J, g + w * links.anchor(), w, last
        self.x, self.lam = minimise(cost, self.brief.regulariser.l1, seen.space, self.x, rows, self.lag * self.trend)
        self.trend = self.trend + (self.lam - last - self.trend) / TREND_ROUNDS

    def curvatures(self, cost: Quadratic, seen: Observation) -> tuple[Floats, Floats, Floats]:
        """For each coordinate: a typical one, in which a slope counts across the set, and the range that ρ may suit."""
        typical = cost.diagonal() + ratio(norm(cost.gradient(self.x))[:, None], np.asarray(seen.space.sizes))
        spectrum = in_blocks(cost.spectrum(), cost.blocks().shape[1])
        reach = np.where((cost.b != self.last_b).any(axis=1, keepdims=True), REACH, REACH**2)
        high = np.where(typical > 0, reach * typical, np.inf)
        return typical + (typical == 0), spectrum.min(axis=2).repeat(spectrum.shape[2], axis=1), high

    def model(self, seen: Observation) -> Quadratic:
        """The coming cost near x, with as much more curvature as the last steps showed it to lack."""
        x, last, l2 = self.x, self.last_x, self.brief.regulariser.l2
        cost, self.last_x = seen.forecast(x), x
        if seen.modelled_exactly:
            return cost.plus(self.caution + 2 * l2, 0.0) if l2 else cost
        unforeseen = seen.gradient(x) - seen.gradient(last) - cost.curved(x - last)
        if self.coupled:
            unforeseen += transpose_times(seen.constraint(x)[1] - seen.constraint(last)[1], self.lam)
        self.caution = np.maximum(ratio(norm(unforeseen), norm(x - last))[:, None], 0.9 * self.caution)
        return cost.plus(self.caution + 2 * l2, -self.caution * x)
