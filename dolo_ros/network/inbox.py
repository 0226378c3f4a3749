"""The newest usable message of each link."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.network.graph import Batch


class Message(NamedTuple):
    shared: Floats | None = None  # (agents, k), for every neighbour; None stands for the decision itself
    private: Floats | None = None  # (links, k), each row for the neighbour at the other end


@dataclass(frozen=True)
class Sizes:
    """How many numbers each part of a message holds."""

    decision: int
    state: int  # of a moving body, then the position where radio range needs it
    shared: int
    private: int
    shares_decision: bool
    bulletin: int = 0  # of robots that keep apart. Only a few are read in a round, so the inbox keeps none


class Inbox:
    """Per-link arrays. A link that has never delivered holds zeros, which `total` leaves out."""

    def __init__(self, batch: Batch, sizes: Sizes) -> None:
        links = len(batch.links)
        self._batch = batch
        self.state = np.zeros((links, sizes.state))
        self.shared = np.zeros((links, sizes.shared))
        self.private = np.zeros((links, sizes.private))
        self.sent = np.zeros(links, dtype=np.int64)  # the kept message's round, or 0
        self.fresh = np.zeros(links, dtype=bool)  # a newer message arrived in this round
        self.heard = np.zeros((links, 1), dtype=bool)
        self.present = np.ones((links, 1), dtype=bool)  # the link is in this round's graph

    def total(self, values: Floats) -> Floats:
        """Σ_j over the links that have delivered."""
        return self._batch.total(values * self.heard)

    def keep(self, fresh: Bools, sent: Ints, state: Floats, shared: Floats, private: Floats) -> None:
        """Replace the rows marked `fresh`."""
        self.fresh = fresh
        rows = fresh[:, None]
        self.heard |= rows
        np.putmask(self.sent, fresh, sent)
        for kept, arrived in ((self.state, state), (self.shared, shared), (self.private, private)):
            if kept.size:
                np.copyto(kept, arrived, where=rows)
