"""The newest usable message of each link."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.network.message import EVERY_ROW, LINKS, SHARED, Arrivals, MessagePart


class Message(NamedTuple):
    """A law's parts of the message."""

    shared: Floats | None = None  # (agents, k), for every neighbour; None stands for the decision itself
    private: Floats | None = None  # (links, k), each row for the neighbour at the other end


class Inbox:
    """Per-link arrays. A link that has never delivered holds zeros, which `total` leaves out."""

    def __init__(self, batch: Batch, parts: Sequence[MessagePart]) -> None:
        links = len(batch.links)
        self._batch = batch
        self.parts = {part.name: np.zeros((links, part.width)) for part in parts if part.kept}
        self.shared = self.parts.get(SHARED, np.zeros((links, 0)))
        self.private = self.parts.get(LINKS, np.zeros((links, 0)))
        self._whole_rows = {name: _as_whole_rows(kept) for name, kept in self.parts.items() if kept.size}
        self.sent = np.zeros(links, dtype=np.int64)  # the kept message's round, or 0
        self.fresh = np.zeros(links, dtype=bool)  # a newer message arrived in this round
        self.heard = np.zeros((links, 1), dtype=bool)
        self.present = np.ones((links, 1), dtype=bool)  # the link is in this round's graph

    def total(self, values: Floats) -> Floats:
        """Σ_j over the links that have delivered."""
        return self._batch.total(values * self.heard)

    def keep(self, fresh: Bools, arrivals: Arrivals) -> None:
        """Replace the rows marked `fresh`."""
        self.fresh = fresh
        self.heard |= fresh[:, None]
        np.putmask(self.sent, fresh, arrivals.sent)
        for name, kept in self._whole_rows.items():
            arrived = np.ascontiguousarray(arrivals.read(name, EVERY_ROW))
            np.putmask(kept, fresh, arrived.view(kept.dtype))


def _as_whole_rows(values: Floats) -> Floats:
    """A view in which each row is one item. A masked copy of those takes about half as long as one of numbers."""
    return values.view(np.dtype((np.void, values.itemsize * values.shape[1])))
