"""ADMM's side of each link: a spring from the agent's value v to an anchor s, which is ADMM's auxiliary variable."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox

RELAXATION = 0.85  # α: any value below 1 converges. Nearer 1 passes changes on sooner, and damps less
SUSPICIOUS = 10  # times the longest silence that any of the agent's links has come back from


class Links:
    """A silent link keeps its anchor, so loss moves no fixed point. Only a suspicious silence releases it."""

    def __init__(self, batch: Batch, v: Floats, patience: int, carried: Bools | float = 1.0) -> None:
        """`carried` says which entries of v each link ties."""
        self.carried = carried
        self.batch, self.patience, self.s, self.all_live = batch, patience, batch.at_links(v), False
        # Of each link's newest message: now, at most since ρ last changed, and at most before another came.
        self.age, self.waited, self.survived = np.zeros((3, len(batch.links), 1))
        self.reflection(v)

    def reflection(self, v: Floats) -> Floats:
        """u = 2v - s, which is what each link sends."""
        self.v, self.ends = v, self.batch.at_links(v)
        self.u = 2 * self.ends - self.s
        return self.u

    def absorb(self, t: int, inbox: Inbox, y: Floats) -> None:
        """s <- s + 2α (y - v), on the links that delivered."""
        fresh, self.live = inbox.fresh[:, None].astype(float), np.multiply(inbox.heard, self.carried, dtype=float)
        self.survived, self.age = np.maximum(self.survived, fresh * self.age), self.live * (t - inbox.sent[:, None])
        if some_silent := np.count_nonzero(self.age > self.patience):
            limit = np.maximum(SUSPICIOUS * self.batch.at_links(self.batch.most(self.survived)), self.patience)
            self.live, self.age = self.live * (self.age <= limit), np.minimum(self.age, limit)
        self.waited = np.maximum(self.waited, self.age * self.live)
        self.stretch = (self.s - self.ends + 2 * RELAXATION * fresh * (y - self.ends)) * self.live
        if some_silent or not self.all_live:
            self.count, self.all_live = np.maximum(self.batch.total(self.live), 1), bool(self.live.all())

    def anchor(self) -> Floats:
        """The mean of an agent's live anchors. With none, its own last value."""
        self.s = self.ends + self.stretch
        return self.v + self.batch.total(self.stretch) / self.count
