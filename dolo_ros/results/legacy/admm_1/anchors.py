"""ADMM's side of each link: an anchor, and the penalty that sets itself."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, in_blocks, norm, ratio
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.results.legacy.admm_1.penalties import Penalty

BALANCE_ROUNDS, MOST_BOOST = 10, 100.0


class Anchors:
    """For neighbours that must agree on v, with a penalty ρ for each block of it:

        send   u_ij = 2 v_i - s_ij, and ρ_i
        y    = own half of the feasible pair nearest to (u_ij, û_ji), weighted by ρ_i and ρ̂_j
        s_ij <- s_ij + y - v_i, when the link delivers

    The weighting makes the fixed point the optimum whatever the penalties are, so they need not agree.
    """

    def __init__(self, batch: Batch, v: Floats, form: Penalty, patience: int) -> None:
        self.batch, self.form, self.patience = batch, form, patience
        self.s = batch.at_links(v)
        self.penalty = np.zeros((len(v), form.width))
        self.silence = np.full((len(batch.links), 1), np.inf)
        self.live = np.zeros_like(self.silence)
        self.boost, self.largest, self.earlier = np.ones_like(self.penalty), np.zeros_like(self.penalty), v

    def message(self, v: Floats) -> Message:
        return Message(self.penalty, 2 * self.batch.at_links(v) - self.s)

    def exchange(self, t: int, inbox: Inbox, v: Floats, wanted: Floats, steady: Bools | bool) -> tuple[Floats, Floats]:
        """Returns z = ρ Σ_j s_ij and w = ρ degree. `wanted` is the w that suits the agent's own problem."""
        batch, form, fresh = self.batch, self.form, inbox.fresh[:, None]
        self.silence = np.where(fresh, 0.0, self.silence + 1)
        self.live = live = 1.0 * (self.silence <= self.patience)
        degree = batch.total(live)
        at_least_one = np.maximum(degree, 1)

        own, before = batch.at_links(v), batch.at_links(self.penalty)
        gap = form.nearest(2 * own - self.s, inbox.private, before, inbox.shared) - own
        stretch = (self.s - own + fresh * gap) * live
        if form.may_stiffen and t % BALANCE_ROUNDS == 0:
            self._balance(v, steady * batch.total(live * gap**2) / at_least_one)

        say = form.own_say
        self.penalty = (say * self.boost * wanted / at_least_one + batch.total(inbox.shared * live)) / (say + degree)
        # The link's force ρ (s - v) is what converges, so a new penalty must leave it as it is.
        self.s = own + form.same_force(stretch, before, batch.at_links(self.penalty))

        # With no live link, the agent is anchored to its own last value instead.
        z = form.times(self.penalty, np.where(degree > 0, batch.total(self.s * live), v))
        return z, self.penalty * at_least_one

    def _balance(self, v: Floats, squared_gaps: Floats) -> None:
        """Stiffen the links where a gap to the neighbours lasts while v hardly moves, as in a taut chain."""
        blocks = self.penalty.shape[1]
        gap = np.sqrt(in_blocks(squared_gaps, blocks).sum(axis=2))
        self.largest = np.maximum(self.largest, gap + norm(in_blocks(v, blocks)))  # tells a gap from rounding
        moved = 0.3 * norm(in_blocks(v - self.earlier, blocks)) + 1e-9 * self.largest
        self.boost = np.clip(self.boost * np.exp(0.2 * ratio(gap - moved, gap + moved)), 1, MOST_BOOST)
        self.earlier = v
