"""The same ADMM for agents that solve a convex program, with shared sums and neighbours' constraints at once."""

import copy

import numpy as np

from dolo_ros.common.arrays import Floats, positive, ratio
from dolo_ros.laws.admm import REACH, Admm
from dolo_ros.laws.admm.links import Links
from dolo_ros.laws.admm.penalties import ScalarPenalty, mean
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.programs import Exposed

SOLVER_NOISE = 1e-6  # as ROUNDING is for exact arithmetic
SOLVER_GAP = 1e-10  # in cost units


class AdmmOnPrograms(Law):
    """Neighbours reconcile the prices λ of the sums, and each decision v with the copies z that others hold of it.

        x, z, t = argmin F(x) + ½ w ‖v - s̄‖² + ½ ρ̂ ‖z - s‖² + ‖t + w s̄‖² / 2w,   λ = s̄ + t / w

    The minimum is over the agent's own constraints, those on x and z, and t >= g(x). A copy's link is as stiff as its
    owner's. Anchors and penalties move as in `Admm`.
    """

    Options, revision, bandit, advice = Admm.Options, Admm.revision, False, Admm.advice
    kinds = ("pairwise", "coupled", "mixed")

    def __init__(self, options: Admm.Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        assert brief.programs
        self.programs, patience, links = brief.programs, options.patience * brief.send_every, len(batch.links)
        self.lam: Floats = np.zeros(self.programs.member.shape)
        self.v: Floats = self.programs.own(self.x)
        self.last_data: Floats | None = None
        self.z, self.copy_rho = batch.at_links(self.v), np.zeros(self.programs.held.shape)
        self.prices = Links(batch, self.lam, patience)
        self.lenders = Links(batch, self.v, patience, self.programs.lent)
        one_each = Batch(Graph(links, np.arange(links).repeat(2), directed=True), np.arange(links))
        self.copies = Links(one_each, self.z, patience, self.programs.held)
        self.price_penalty = ScalarPenalty(self.prices, len(self.programs.equal), mean, SOLVER_NOISE)
        self.penalty = ScalarPenalty(self.lenders, self.v.shape[1], mean, SOLVER_NOISE)
        self.stuck = np.zeros(len(self.x), dtype=bool)

    def message(self, t: int) -> Message:
        u = self.prices.reflection(self.lam), self.lenders.reflection(self.v), self.copies.reflection(self.z)
        return Message(np.hstack([self.price_penalty.rho, self.penalty.rho]), np.hstack([*u, self.copy_rho]))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        rows, m = self.lam.shape[1], self.v.shape[1]
        price_rho, their_rho = np.split(inbox.shared, [rows], axis=1)
        price_u, their_u, copy_u, copy_rho = np.split(inbox.private, [rows, rows + m, rows + 2 * m], axis=1)
        of_prices, of_owners = _showing(inbox, price_rho, price_u), _showing(inbox, their_rho, their_u)
        self.prices.absorb(t, inbox, self.price_penalty.nearest(of_prices))
        self.lenders.absorb(t, inbox, self.penalty.nearest(_showing(inbox, copy_rho, copy_u)))
        self.copies.absorb(t, inbox, mean(self.copies.u, their_u, ratio(their_rho, their_rho + self.copy_rho)))
        self.copies.stretch *= ratio(self.copy_rho, their_rho)  # the force is what converges: keep it
        self.copy_rho = their_rho.copy()
        if self.price_penalty.wants_review(t) or self.penalty.wants_review(t):
            self.review(t, of_prices, of_owners, seen.data)
        self.last_data = seen.data
        self.solve(seen.data)

    def review(self, t: int, of_prices: Inbox, of_owners: Inbox, data: Floats) -> None:
        k, (curvature, give) = self.options.stiffness, self.programs.scales(data, self.x)
        drifts = self.last_data is not None and (data != self.last_data).any(axis=1, keepdims=True)
        reach = np.where(drifts, REACH, REACH**2)
        if self.lam.size:
            guess = k * np.where(give > 0, give, self.programs.member)
            # The price of a slack sum is only the solver's error. Links stiffened by that are slow once the sum binds.
            idle = (self.lam**2 * give < SOLVER_GAP) & ~self.programs.equal
            most = np.where(give > 0, k * np.where(idle, 1, reach) * give, np.where(self.programs.member, np.inf, 0))
            self.price_penalty.review(t, of_prices, guess, k * give / reach, most, k)
        if self.v.size:
            guess, most = k * (curvature + (curvature == 0)), np.where(curvature > 0, reach * curvature, np.inf)
            self.penalty.review(t, of_owners, guess, 0.0, k * most, k)

    def solve(self, data: Floats) -> None:
        """An agent whose solver fails keeps its last values."""
        batch, programs, price = self.batch, self.programs, self.prices.anchor()
        give = ratio(1.0, self.prices.count * self.price_penalty.rho)
        weights = Exposed(batch.total(self.lenders.live) * self.penalty.rho, self.copies.live * self.copy_rho, give)
        slopes = Exposed(-weights.own * self.lenders.anchor(), -weights.copies * self.copies.anchor(), price)
        x, y, solved = programs.minimise(data, weights, slopes)
        lam, solved, self.stuck = price + give * y.terms, solved[:, None], ~solved
        self.x, self.lam = (
            np.where(solved, x, self.x),
            np.where(solved, np.where(programs.equal, lam, positive(lam)), self.lam),
        )
        self.v = np.where(solved, y.own, self.v)
        self.z = np.where(batch.at_links(solved) & (weights.copies > 0), y.copies, self.z)


def _showing(inbox: Inbox, shared: Floats, private: Floats) -> Inbox:
    view = copy.copy(inbox)
    view.shared, view.private = shared, private
    return view
