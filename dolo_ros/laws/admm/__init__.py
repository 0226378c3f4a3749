"""Relaxed ADMM over lossy links, with a penalty that adapts to the problem."""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats, in_blocks, norm, ratio, times, transpose_times
from dolo_ros.laws.admm.anchors import Anchors
from dolo_ros.laws.admm.base import REACH, AdmmBase
from dolo_ros.laws.admm.local_problem import PricedRows, minimise
from dolo_ros.laws.admm.on_programs import AdmmOnPrograms
from dolo_ros.laws.admm.penalties import MatrixPenalty, ScalarPenalty, nearest_equal
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.nearest_pair import NearestPair
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.constraints import Agreement, BothEnds
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.optimization.problem.programs import ProgramProblem

# A changing problem never lets ρ settle. These tip the lag that is left towards cost, and away from the constraints.
FIRM = 3.0  # links between decisions are this much stiffer than balance asks, and than the flattest cost
SOFT = 2 / 3  # links between prices carry at most this share of what the agent's own reply can

LEAD = 0.6  # the share of its links' delay by which an agent looks ahead along the price's trend
TREND_ROUNDS = 25  # the trend is a mean over about this many rounds, so that one lost message does not turn it
LONGEST_LEAD = TREND_ROUNDS / 4  # rounds of delay that count. A trend says little of what lies further ahead
CAUTION_KEPT = 0.9  # in each round, so that extra curvature fades once the steps stop showing a need for it
NO_CURVATURE = 1e100  # stands for 1 / 0: how far a flat cost gives way to a price
NO_WEIGHT = 1e-100  # stands for a penalty that is still 0, which the local problem divides by


class Curvatures(NamedTuple):
    """Of the cost, along each coordinate."""

    typical: Floats  # in which a slope counts as the curvature that would undo it across the set
    least: Floats
    most: Floats  # that ρ may be matched to


class Admm(AdmmBase):
    """Neighbours reconcile a value v: the decision x under pairwise constraints, the multiplier λ under coupled ones.

        send       u_ij = 2 v_i - s_ij, and ρ_i
        y_ij       = own half of the feasible pair nearest to (u_ij, û_ji), weighted by ρ_i and ρ̂_j
        s_ij      <- s_ij + 2α (y_ij - v_i), when the link delivers
        pairwise:  x = argmin F(x) + ½ w ‖x - s̄‖²
        coupled:   x = argmin F(x) + ‖[w s̄ + g(x)]+‖² / 2w,   λ = [s̄ + g(x) / w]+

    F models the coming cost, s̄ is the mean of the agent's anchors, and w is ρ times their number.
    """

    def __init__(self, options: AdmmBase.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.coupled = brief.kind == "coupled"
        agents, dim = self.x.shape
        rows = brief.rows if self.coupled else 0
        self.lam = np.zeros((agents, rows))
        self.trend = np.zeros((agents, rows))  # of λ, in a round
        self.lead = np.zeros((agents, rows))  # rounds
        self.caution = np.zeros((agents, dim))  # curvature that the cost's model has been seen to lack
        self.last_x = self.x
        self.last_slope = np.zeros((agents, dim))
        self.anchors = Anchors(batch, self.value, self.patience)
        self.penalty = self._choose_penalty()
        self._no_rows = PricedRows.none(agents, dim)

    @classmethod
    def variant_for(cls, problem: Problem) -> type[Law]:
        return AdmmOnPrograms if cls is Admm and isinstance(problem, ProgramProblem) else cls

    def _choose_penalty(self) -> ScalarPenalty | MatrixPenalty:
        pairwise = self.brief.pairwise
        if self.coupled:
            return ScalarPenalty(self.anchors, self.brief.rows, nearest_equal)
        if isinstance(pairwise, Agreement):
            return MatrixPenalty(self.anchors, pairwise.blocks)
        links, dim = self.anchors.s.shape
        ends = BothEnds(pairwise, self.brief.mirrored, links, dim)
        return ScalarPenalty(self.anchors, pairwise.blocks, NearestPair(ends, links, self.options.inner_steps))

    @property
    def value(self) -> Floats:
        return self.lam if self.coupled else self.x

    def message(self, t: int) -> Message:
        return Message(self.penalty.rho, self.anchors.reflect(self.value))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        self.anchors.absorb(t, inbox, self.penalty.nearest(inbox))
        cost = self.coming_cost(seen)
        if self.coupled:
            self.update_coupled(t, inbox, seen, cost)
        else:
            self.update_pairwise(t, inbox, seen, cost)
        self.last_slope = cost.b

    def update_pairwise(self, t: int, inbox: Inbox, seen: Observation, cost: Quadratic) -> None:
        penalty = self.penalty
        stiffness = self.options.stiffness
        if isinstance(penalty, MatrixPenalty):
            penalty.follow(inbox, FIRM * stiffness * cost.A, rounds=t + 1 - self.brief.first_round)
        elif penalty.wants_review(t):
            typical, least, most = (in_blocks(stiffness * each, penalty.blocks) for each in self.curvatures(cost, seen))
            penalty.review(
                t,
                inbox,
                guess=typical.mean(axis=2),
                least=FIRM * least.min(axis=2),
                most=FIRM * most.max(axis=2),
                lean=FIRM * stiffness,
            )
        tied_cost = penalty.added_to(cost, self.anchors.mean())
        self.x, _ = minimise(tied_cost, self.brief.regulariser.l1, seen.space, self.x, self._no_rows, self.lead)

    def update_coupled(self, t: int, inbox: Inbox, seen: Observation, cost: Quadratic) -> None:
        penalty = self.penalty
        assert isinstance(penalty, ScalarPenalty)
        g, J = seen.constraint(self.x)
        if penalty.wants_review(t):
            self.review_price_penalty(penalty, t, inbox, J, self.curvatures(cost, seen))
            g = g * (penalty.rho > 0)  # a row that has no penalty yet is left out
        w = self.anchors.count * penalty.rho + NO_WEIGHT
        last_lam = self.lam
        rows = PricedRows(J, g + w * self.anchors.mean(), w, last_lam)
        self.x, self.lam = minimise(cost, self.brief.regulariser.l1, seen.space, self.x, rows, self.lead * self.trend)
        self.trend = self.trend + (self.lam - last_lam - self.trend) / TREND_ROUNDS

    def review_price_penalty(self, penalty: ScalarPenalty, t: int, inbox: Inbox, J: Floats, cost: Curvatures) -> None:
        """ρ is matched to how far the agent's term gives way to a price, which is the more the flatter its cost is."""
        anchors = self.anchors
        stiffness = self.options.stiffness

        def give(curvature: Floats) -> Floats:
            return stiffness * times(J * J, ratio(1.0, curvature, NO_CURVATURE))

        reviewed = penalty.review(
            t,
            inbox,
            guess=give(cost.typical),
            least=SOFT * give(cost.most),
            most=SOFT * give(cost.least),
            lean=stiffness,
        )
        delay = self.batch.total(np.minimum(anchors.age + 1, LONGEST_LEAD) * anchors.live) / anchors.count
        self.lead = np.where(reviewed, LEAD * delay, self.lead)

    def curvatures(self, cost: Quadratic, seen: Observation) -> Curvatures:
        slope = norm(cost.gradient(self.x))[:, None]
        typical = cost.diagonal() + ratio(slope, np.asarray(seen.space.sizes))
        spectrum = in_blocks(cost.spectrum(), cost.blocks().shape[1])
        least = spectrum.min(axis=2).repeat(spectrum.shape[2], axis=1)
        drifts = (cost.b != self.last_slope).any(axis=1, keepdims=True)
        reach = np.where(drifts, REACH, REACH**2)
        most = np.where(typical > 0, reach * typical, np.inf)
        return Curvatures(np.where(typical == 0, 1.0, typical), least, most)

    def coming_cost(self, seen: Observation) -> Quadratic:
        """F: a model near x, with as much more curvature as the last steps showed it to lack."""
        x = self.x
        last_x = self.last_x
        self.last_x = x
        l2 = self.brief.regulariser.l2
        cost = seen.forecast(x)
        if seen.modelled_exactly:
            return cost.plus(self.caution + 2 * l2, 0.0) if l2 else cost

        step = x - last_x
        unforeseen = seen.gradient(x) - seen.gradient(last_x) - cost.curved(step)
        if self.coupled:
            _, J = seen.constraint(x)
            _, last_J = seen.constraint(last_x)
            unforeseen += transpose_times(J - last_J, self.lam)
        lacking = ratio(norm(unforeseen), norm(step))[:, None]
        self.caution = np.maximum(lacking, CAUTION_KEPT * self.caution)
        return cost.plus(self.caution + 2 * l2, -self.caution * x)
