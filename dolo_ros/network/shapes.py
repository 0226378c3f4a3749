"""The graphs that a scenario can name."""

import math
from collections.abc import Callable
from typing import Any, Literal

import networkx as nx
import numpy as np

from dolo_ros.common.draws import Draws
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_AGENTS, MAX_LINKS
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.graph import Graph, Redraw

TRIES_TO_CONNECT = 50  # a graph that so many draws leave in pieces is too sparse, and more would only take time


class Shape(Settings):
    def build(self, agents: int, seed: int) -> Graph:
        raise NotImplementedError


def _from_networkx(graph: Any) -> Graph:
    edges = np.array([edge for edge in graph.edges() if edge[0] != edge[1]], dtype=np.int64)
    return Graph(len(graph), edges, graph.is_directed())


def _refuse_past_limit(links: float) -> None:
    if links > MAX_LINKS:
        raise InputError(f"graph: about {links:,.0f} links is past the limit of {MAX_LINKS:,}; use a sparser one")


def _connected(draw: Callable[[int], Any], seed: int) -> Graph:
    """The first connected draw, or else the last one, of which the scenario then warns."""
    for attempt in range(TRIES_TO_CONNECT):
        graph = _from_networkx(draw(seed * TRIES_TO_CONNECT + attempt))
        if graph.pieces == 1:
            break
    return graph


class Ring(Shape):
    """A circle."""

    reach: int = option(1, "neighbours on each side", least=1, most=MAX_AGENTS)
    directed: bool = option(False, "links run one way round")

    def build(self, agents: int, seed: int) -> Graph:
        reach = min(self.reach, agents - 1)
        _refuse_past_limit(2 * agents * reach)
        steps = range(1, reach + 1)
        if not self.directed:
            return _from_networkx(nx.circulant_graph(agents, steps))
        ring = nx.empty_graph(agents, nx.DiGraph)
        ring.add_edges_from((i, (i + step) % agents) for step in steps for i in range(agents))
        return _from_networkx(ring)


class Chain(Shape):
    """A chain."""

    def build(self, agents: int, seed: int) -> Graph:
        return _from_networkx(nx.path_graph(agents))


class Complete(Shape):
    """Everyone hears everyone."""

    def build(self, agents: int, seed: int) -> Graph:
        _refuse_past_limit(agents * (agents - 1))
        return _from_networkx(nx.complete_graph(agents))


class Star(Shape):
    """Agent 0 is the hub."""

    def build(self, agents: int, seed: int) -> Graph:
        return _from_networkx(nx.star_graph(agents - 1))


class SquareLattice(Shape):
    """A square lattice, filled row by row."""

    def build(self, agents: int, seed: int) -> Graph:
        side = math.ceil(math.sqrt(agents))
        lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), ordering="sorted")
        return _from_networkx(lattice.subgraph(range(agents)))


class ErdosRenyi(Shape):
    """Each pair is linked by chance; drawn again until connected."""

    probability: float = option(0.2, "chance that a pair is linked", above=0, most=1)
    directed: bool = option(False, "draw each direction on its own")

    def build(self, agents: int, seed: int) -> Graph:
        _refuse_past_limit(self.probability * agents * (agents - 1))
        return _connected(lambda s: nx.fast_gnp_random_graph(agents, self.probability, s, self.directed), seed)


class Geometric(Shape):
    """Random points in the unit square, linked when near; drawn again until connected."""

    radius: float = option(0.5, "points nearer than this are linked", above=0)

    def build(self, agents: int, seed: int) -> Graph:
        _refuse_past_limit(min(1, math.pi * self.radius**2) * agents * (agents - 1))
        return _connected(lambda s: nx.random_geometric_graph(agents, self.radius, seed=s), seed)


class Regular(Shape):
    """A random graph in which all have the same degree: few links, and short paths."""

    degree: int = option(4, "neighbours of each agent", least=2, most=1000)

    def build(self, agents: int, seed: int) -> Graph:
        degree = min(self.degree, agents - 1)
        if degree * agents % 2:
            raise InputError(f"graph.degree must be even for an odd number of agents ({agents})")
        _refuse_past_limit(degree * agents)
        return _connected(lambda s: nx.random_regular_graph(degree, agents, s), seed)


class SmallWorld(Shape):
    """A ring with some edges rewired at random (Watts and Strogatz)."""

    reach: int = option(2, "neighbours on each side before rewiring", least=1, most=1000)
    probability: float = option(0.2, "chance that an edge is rewired", least=0, most=1)

    def build(self, agents: int, seed: int) -> Graph:
        degree = min(2 * self.reach, agents)
        _refuse_past_limit(degree * agents)
        return _connected(lambda s: nx.watts_strogatz_graph(agents, degree, self.probability, s), seed)


class EdgeList(Shape):
    """Your own list."""

    edges: list[tuple[int, int]] = option([], "pairs of agent indices, sender first", least=0, most=MAX_AGENTS)
    directed: bool = option(False, "each pair is one one-way link")

    def build(self, agents: int, seed: int) -> Graph:
        for edge in self.edges:
            if max(edge) >= agents or edge[0] == edge[1]:
                raise InputError(f"graph.edges: {list(edge)} must join two different agents from 0 to {agents - 1}")
        return Graph(agents, np.array(self.edges, dtype=np.int64), self.directed)


class Redrawn(Shape):
    """A new random graph in every round."""

    probability: float = option(0.2, "chance that a pair is linked in a round", least=0, most=1)
    backbone: Literal["line", "ring", "none"] = option("line", "edges that every round keeps")
    directed: bool = option(False, "one-way links, with as many into each agent as out of it in every round")

    def build(self, agents: int, seed: int) -> Graph:
        graph = Complete().build(agents, seed)
        apart = np.abs(graph.sender - graph.receiver)
        apart_on_backbone = {"line": [1], "ring": [1, agents - 1], "none": []}[self.backbone]
        backbone = np.isin(apart, apart_on_backbone)
        group = np.minimum(np.arange(len(graph)), graph.reverse)  # a link and its reverse
        if self.directed:  # the links from every i to i + k come and go together, which keeps each round balanced
            group = (graph.receiver - graph.sender) % agents
            if self.backbone == "ring":
                backbone = group == 1
            elif self.backbone == "line":  # it holds the rest of their two groups
                group[apart == agents - 1] = 0
        graph.redraw = Redraw(self.probability, group, backbone, Draws(seed, "graph"))
        return graph


class WithinRange(Shape):
    """Robots hear each other while they are near."""

    range: float = option(3.0, "in the task's units of length", above=0)

    def build(self, agents: int, seed: int) -> Graph:
        graph = Complete().build(agents, seed)
        graph.radio_range = self.range
        return graph


SHAPES: dict[str, type[Shape]] = {
    "ring": Ring,
    "line": Chain,
    "complete": Complete,
    "star": Star,
    "grid": SquareLattice,
    "erdos_renyi": ErdosRenyi,
    "geometric": Geometric,
    "regular": Regular,
    "small_world": SmallWorld,
    "edges": EdgeList,
    "redrawn": Redrawn,
    "radio_range": WithinRange,
}
