"""The same ADMM for agents that solve a convex program, with shared sums and neighbours' constraints at once."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, positive, ratio
from dolo_ros.laws.admm.anchors import Anchors
from dolo_ros.laws.admm.base import REACH, AdmmBase
from dolo_ros.laws.admm.penalties import ScalarPenalty, nearest_equal
from dolo_ros.laws.law import Brief, Observation
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.columns import Shapes
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.optimization.problem.programs import UNSOLVED, Exposed, ProgramProblem, Programs

SOLVER_NOISE = 1e-6  # a smaller change, beside the value itself, may be only the solver's error
SOLVER_GAP = 1e-10  # in cost units: how near to the optimum the solver stops


class AdmmOnPrograms(AdmmBase):
    """Neighbours reconcile the prices λ of the sums, and each decision v with the copies z that others hold of it.

        x, z, t = argmin F(x) + ½ w ‖v - s̄‖² + ½ ρ̂ ‖z - s‖² + ‖t + w s̄‖² / 2w,   λ = s̄ + t / w

    The minimum is over the agent's own constraints, those on x and z, and t >= g(x). A copy's link is as stiff as its
    owner's. Anchors and penalties move as in `Admm`.
    """

    kinds = ("pairwise", "coupled", "mixed")
    solves_programs = True

    def __init__(self, options: AdmmBase.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.programs: Programs = brief.solver
        self.unsolved = np.zeros(len(self.x), dtype=bool)
        self.last_data: Floats | None = None

        self.lam: Floats = np.zeros(self.programs.member.shape)
        self.price_anchors = Anchors(batch, self.lam, self.patience)
        self.price_penalty = ScalarPenalty(self.price_anchors, self.lam.shape[1], nearest_equal, SOLVER_NOISE)

        self.v: Floats = self.programs.own(self.x)
        self.own_anchors = Anchors(batch, self.v, self.patience, self.programs.lent)
        self.own_penalty = ScalarPenalty(self.own_anchors, self.v.shape[1], nearest_equal, SOLVER_NOISE)

        self.z = batch.at_links(self.v)
        self.copy_anchors = Anchors(_one_link_each(len(batch.links)), self.z, self.patience, self.programs.held)
        self.copy_rho = np.zeros(self.programs.held.shape)

    def message(self, t: int) -> Message:
        penalties = [self.price_penalty.rho, self.own_penalty.rho]
        reflections = [
            self.price_anchors.reflect(self.lam),
            self.own_anchors.reflect(self.v),
            self.copy_anchors.reflect(self.z),
        ]
        return Message(np.hstack(penalties), np.hstack([*reflections, self.copy_rho]))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        rows = self.lam.shape[1]
        lent = self.v.shape[1]
        price_rho, owner_rho = np.split(inbox.shared, [rows], axis=1)
        price_u, owner_u, copy_u, copy_rho = np.split(inbox.private, [rows, rows + lent, rows + 2 * lent], axis=1)
        of_prices = _showing(inbox, price_rho, price_u)
        of_owners = _showing(inbox, owner_rho, owner_u)
        of_copies = _showing(inbox, copy_rho, copy_u)

        self.price_anchors.absorb(t, inbox, self.price_penalty.nearest(of_prices))
        self.own_anchors.absorb(t, inbox, self.own_penalty.nearest(of_copies))
        self.follow_owners(t, of_owners)
        if self.price_penalty.wants_review(t) or self.own_penalty.wants_review(t):
            self.review(t, of_prices, of_owners, seen.data)
        self.last_data = seen.data
        self.solve(seen.data)

    def follow_owners(self, t: int, of_owners: Inbox) -> None:
        """A copy's anchor moves towards its owner's, and its link takes the owner's ρ."""
        anchors = self.copy_anchors
        owner_rho = of_owners.shared
        owner_share = ratio(owner_rho, owner_rho + self.copy_rho)
        anchors.absorb(t, of_owners, nearest_equal(anchors.u, of_owners.private, owner_share))
        anchors.stretch *= ratio(self.copy_rho, owner_rho)  # the force is what converges: keep it
        self.copy_rho = owner_rho.copy()

    def review(self, t: int, of_prices: Inbox, of_owners: Inbox, data: Floats) -> None:
        curvature, give = self.programs.scales(data, self.x)
        drifts: Bools | bool = self.last_data is not None and (data != self.last_data).any(axis=1, keepdims=True)
        reach = np.where(drifts, REACH, REACH**2)
        if self.lam.size:
            self.review_price_penalty(t, of_prices, give, reach)
        if self.v.size:
            self.review_own_penalty(t, of_owners, curvature, reach)

    def review_price_penalty(self, t: int, inbox: Inbox, give: Floats, reach: Floats) -> None:
        stiffness = self.options.stiffness
        member = self.programs.member
        guess = stiffness * np.where(give > 0, give, member)
        # The price of a slack sum is only the solver's error. Links stiffened by that are slow once the sum binds.
        slack = (self.lam**2 * give < SOLVER_GAP) & ~self.programs.equal
        most = stiffness * np.where(slack, 1, reach) * give
        most = np.where(give > 0, most, np.where(member, np.inf, 0))
        self.price_penalty.review(t, inbox, guess, least=stiffness * give / reach, most=most, lean=stiffness)

    def review_own_penalty(self, t: int, inbox: Inbox, curvature: Floats, reach: Floats) -> None:
        stiffness = self.options.stiffness
        guess = stiffness * np.where(curvature == 0, 1.0, curvature)
        most = stiffness * np.where(curvature > 0, reach * curvature, np.inf)
        self.own_penalty.review(t, inbox, guess, least=0.0, most=most, lean=stiffness)

    def solve(self, data: Floats) -> None:
        """An agent whose solver fails keeps its last values."""
        price = self.price_anchors.mean()
        weights = Exposed(
            own=self.batch.total(self.own_anchors.live) * self.own_penalty.rho,
            copies=self.copy_anchors.live * self.copy_rho,
            terms=ratio(1.0, self.price_anchors.count * self.price_penalty.rho),
        )
        slopes = Exposed(
            own=-weights.own * self.own_anchors.mean(),
            copies=-weights.copies * self.copy_anchors.mean(),
            terms=price,
        )
        x, exposed, solved = self.programs.minimise(data, weights, slopes)
        lam = price + weights.terms * exposed.terms
        lam = np.where(self.programs.equal, lam, positive(lam))

        self.unsolved = ~solved
        solved = solved[:, None]
        self.x = np.where(solved, x, self.x)
        self.lam = np.where(solved, lam, self.lam)
        self.v = np.where(solved, exposed.own, self.v)
        self.z = np.where(self.batch.at_links(solved) & (weights.copies > 0), exposed.copies, self.z)

    @classmethod
    def misfit(cls, options: Any, task: Problem, graph: Graph) -> str | None:
        if not isinstance(task, ProgramProblem):
            return "it is for models"
        return super().misfit(options, task, graph)

    @classmethod
    def solver_for(cls, problem: Problem, batch: Batch) -> Programs:
        assert isinstance(problem, ProgramProblem)
        return problem.programs(batch)

    @classmethod
    def record_shapes(cls, problem: Problem) -> Shapes:
        return {UNSOLVED: ()}

    def record_values(self) -> Mapping[str, Floats]:
        return {UNSOLVED: self.unsolved}


def _one_link_each(links: int) -> Batch:
    """A copy has one link only, so each counts as an agent of its own."""
    everyone = np.arange(links)
    return Batch(Graph(links, everyone.repeat(2), directed=True), everyone)


def _showing(inbox: Inbox, shared: Floats, private: Floats) -> Inbox:
    view = copy.copy(inbox)
    view.shared = shared
    view.private = private
    return view
