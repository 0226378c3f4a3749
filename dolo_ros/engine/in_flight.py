"""The simulator's links: messages in flight, as arrays over the whole graph."""

from collections.abc import Mapping, Sequence

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.network.graph import Graph
from dolo_ros.network.link_model import LOST
from dolo_ros.network.message import Arrivals, MessagePart, Rows


class MessagesInFlight:
    """Each part has a ring of the last `depth` rounds, in which a round has a row for each agent or for each link."""

    def __init__(self, graph: Graph, parts: Sequence[MessagePart], max_delay: int) -> None:
        self._graph = graph
        self._depth = max_delay + 1
        self._per_link = {part.name for part in parts if part.per_link and part.width}
        self._rings = {
            part.name: np.zeros((self._depth, len(graph) if part.per_link else graph.agents, part.width))
            for part in parts
            if part.width
        }
        self._flat_rings = {name: ring.reshape(-1, ring.shape[2]) for name, ring in self._rings.items()}
        self._landing_later = np.zeros((max_delay, len(graph)), dtype=np.int64)

    def schedule(self, rounds: Ints, delays: Ints) -> None:
        """Work out, for each of the next rounds and each link, the newest message that will land."""
        count, links = delays.shape
        landing = np.zeros((count + self._depth, links), dtype=np.int64)
        landing[: self._depth - 1] = self._landing_later
        bin_for_lost = len(landing) - 1
        row = np.where(delays == LOST, bin_for_lost, np.arange(count)[:, None] + delays)
        np.maximum.at(landing.ravel(), (row * links + np.arange(links)).ravel(), rounds.repeat(links))
        self._first_round = int(rounds[0])
        self._landing = landing[:count]
        self._landing_later = landing[count:bin_for_lost]

        slot = self._landing % self._depth
        self._agent_rows = slot * self._graph.agents + self._graph.sender
        if self._per_link:
            self._link_rows = slot * links + self._graph.reverse

    def send(self, t: int, agents: Rows, links: Rows, parts: Mapping[str, Floats]) -> None:
        slot = t % self._depth
        for name, ring in self._rings.items():
            ring[slot, links if name in self._per_link else agents] = parts[name]

    def deliver(self, t: int, links: Rows) -> Arrivals:
        now = t - self._first_round, links

        def read(name: str, chosen: Rows) -> Floats:
            rows = self._link_rows if name in self._per_link else self._agent_rows
            return self._flat_rings[name].take(rows[now][chosen], axis=0)

        return Arrivals(self._landing[now], read)
