"""ADMM's side of each link: a spring from the agent's value v to an anchor s, which is ADMM's auxiliary variable."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox

RELAXATION = 0.85  # α: any value below 1 converges. Nearer 1 passes changes on sooner, and damps less
SUSPICIOUS = 10  # times the longest silence that any of the agent's links has come back from


class Anchors:
    """A silent link keeps its anchor, so loss moves no fixed point. Only a suspicious silence releases it."""

    def __init__(self, batch: Batch, v: Floats, patience: int, tied: Bools | float = 1.0) -> None:
        """`tied` says which entries of v each link ties."""
        self.batch = batch
        self.s = batch.at_links(v)
        self._patience = patience
        self._tied = tied
        self._all_live = False
        links = len(batch.links)
        self.age = np.zeros((links, 1))  # of each link's newest message, in rounds
        self.waited = np.zeros((links, 1))  # the greatest age since ρ last changed
        self._survived = np.zeros((links, 1))  # the greatest age after which another message still came
        self.reflect(v)

    def reflect(self, v: Floats) -> Floats:
        """u = 2v - s, which is what each link sends."""
        self.v = v
        self._v_at_links = self.batch.at_links(v)
        self.u = 2 * self._v_at_links - self.s
        return self.u

    def absorb(self, t: int, inbox: Inbox, y: Floats) -> None:
        """s <- s + 2α (y - v), on the links that delivered. Until `mean`, s is held as the stretch s - v."""
        fresh = inbox.fresh[:, None].astype(float)
        self._find_live_links(t, inbox, fresh)
        v = self._v_at_links
        self.stretch = (self.s - v + 2 * RELAXATION * fresh * (y - v)) * self.live

    def _find_live_links(self, t: int, inbox: Inbox, fresh: Floats) -> None:
        """`live` is 1 where a link has delivered and is not given up, and 0 elsewhere. `count` is its sum."""
        self._survived = np.maximum(self._survived, fresh * self.age)
        if not self._all_live:
            self.live = np.multiply(inbox.heard, self._tied, dtype=float)
        self.age = self.live * (t - inbox.sent[:, None])
        some_silent = np.count_nonzero(self.age > self._patience)
        if some_silent:
            longest_survived = self.batch.at_links(self.batch.most(self._survived))
            limit = np.maximum(SUSPICIOUS * longest_survived, self._patience)
            self.live = self.live * (self.age <= limit)
            self.age = np.minimum(self.age, limit)
        self.waited = np.maximum(self.waited, self.age * self.live)
        if some_silent or not self._all_live:
            self.count = np.maximum(self.batch.total(self.live), 1)
            self._all_live = bool(self.live.all())

    def mean(self) -> Floats:
        """s̄, over an agent's live anchors. With none, it is the agent's own last value."""
        self.s = self._v_at_links + self.stretch
        return self.v + self.batch.total(self.stretch) / self.count
