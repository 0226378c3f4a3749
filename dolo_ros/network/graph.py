"""The links of a fleet, and the share of them that a batch of agents listens on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.draws import Draws


@dataclass(frozen=True)
class Redraw:
    """Each round keeps each group of links with a probability, and the backbone's links always."""

    probability: float
    group: Ints  # per link
    backbone: Bools  # per link
    draws: Draws


class Graph:
    """One-way links, sorted by receiver and then sender. An undirected edge is two of them."""

    def __init__(self, agents: int, edges: Ints, directed: bool = False) -> None:
        edges = edges.reshape(-1, 2)
        pairs = edges if directed else np.concatenate([edges, edges[:, ::-1]])
        self.agents = agents
        self.keys = np.unique(pairs[:, 1] * agents + pairs[:, 0])
        self.receiver, self.sender = np.divmod(self.keys, agents)
        self.in_degree = np.bincount(self.receiver, minlength=agents)
        self.out_degree = np.bincount(self.sender, minlength=agents)
        self.first_link = np.concatenate([[0], np.cumsum(self.in_degree)])
        self.reverse = self.find(self.receiver, self.sender)
        self.one_way = bool(np.any(self.reverse < 0))
        self.redraw: Redraw | None = None
        self.radio_range: float | None = None

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, sender: Ints, receiver: Ints) -> Ints:
        """The index of each link, or -1 where there is none."""
        if not len(self):
            return np.full(len(sender), -1)
        keys = receiver * self.agents + sender
        found = np.minimum(np.searchsorted(self.keys, keys), len(self) - 1)
        exists = (self.keys[found] == keys) & (sender < self.agents) & (receiver < self.agents)
        return np.where(exists, found, -1)

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """Each linked pair once, whichever way its links run."""
        once = (self.sender < self.receiver) | (self.reverse < 0)
        return self.sender[once], self.receiver[once]

    @property
    def complete(self) -> bool:
        return len(self) == self.agents * (self.agents - 1)

    def matrix(self, links: Bools | slice = slice(None)) -> sparse.csr_matrix:
        ends = self.sender[links], self.receiver[links]
        return sparse.csr_matrix((np.ones(len(ends[0])), ends), (self.agents, self.agents))

    def piece_of(self, links: Bools | slice = slice(None)) -> Ints:
        """For each agent, the number of its group, within which everyone can reach everyone over these links."""
        _, pieces = csgraph.connected_components(self.matrix(links), connection="strong")
        return pieces

    @cached_property
    def pieces(self) -> int:
        return int(self.piece_of().max()) + 1

    def present(self, rounds: Ints, links: Ints) -> Bools:
        """(rounds, links): whether each link is part of each round's graph."""
        if self.redraw is None:
            return np.ones((len(rounds), len(links)), dtype=bool)
        draws = self.redraw.draws.uniform(rounds, self.redraw.group[links], 1)[..., 0]
        return (draws < self.redraw.probability) | self.redraw.backbone[links]


class Batch:
    """Some agents of a fleet, and the links on which they listen.

    Per-agent arrays have a row for each of `agents`, and per-link arrays a row for each of `links`.
    """

    def __init__(self, graph: Graph, agents: Ints) -> None:
        self.graph = graph
        self.agents = agents  # ascending indices in the fleet
        self.links = np.flatnonzero(np.isin(graph.receiver, agents))  # indices in the graph
        self.sender = graph.sender[self.links]  # an index in the fleet
        self.receiver = np.searchsorted(agents, graph.receiver[self.links])  # a row of this batch
        self._bins: dict[int, Ints] = {}

    def at_links(self, values: Floats) -> Floats:
        """Each link's copy of its receiver's row."""
        return values.take(self.receiver, axis=0)

    def total(self, values: Floats) -> Floats:
        """Σ_j: from (links, k) to (agents, k)."""
        width = values.shape[1]
        if width not in self._bins:
            self._bins[width] = (self.receiver[:, None] * width + np.arange(width)).ravel()
        sums = np.bincount(self._bins[width], values.ravel(), len(self.agents) * width)
        return sums.reshape(len(self.agents), width).astype(np.float64, copy=False)

    def most(self, values: Floats) -> Floats:
        """max_j, or 0 where that is more: from (links, k) to (agents, k)."""
        greatest = np.zeros((len(self.agents), values.shape[1]))
        np.maximum.at(greatest, self.receiver, values)
        return greatest
