"""The simulator's links: messages in flight, as arrays over the whole graph."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.team import Outgoing
from dolo_ros.network.graph import Graph
from dolo_ros.network.inbox import Sizes
from dolo_ros.network.link_model import LOST

Rows = slice | Ints


class MessagesInFlight:
    def __init__(self, graph: Graph, sizes: Sizes, max_delay: int) -> None:
        self.graph = graph
        self.depth = max_delay + 1
        # The last `depth` rounds' messages, round after round.
        self.state = np.zeros((self.depth, graph.agents, sizes.state))
        self.shared = np.zeros((self.depth, graph.agents, sizes.shared))
        self.private = np.zeros((self.depth, len(graph), sizes.private))
        self.bulletin = np.zeros((self.depth, graph.agents, sizes.bulletin))
        self._later = np.zeros((max_delay, len(graph)), dtype=np.int64)

    def schedule(self, rounds: Ints, delays: Ints) -> None:
        """Work out, for each of the next rounds and each link, the newest message that will land."""
        count, links = delays.shape
        landing = np.zeros((count + self.depth, links), dtype=np.int64)
        landing[: self.depth - 1] = self._later
        row = np.where(delays == LOST, len(landing) - 1, np.arange(count)[:, None] + delays)  # the last is a bin
        np.maximum.at(landing.ravel(), (row * links + np.arange(links)).ravel(), rounds.repeat(links))
        self._first, self._landing, self._later = int(rounds[0]), landing[:count], landing[count:-1]
        slot = self._landing % self.depth
        self._agent_rows = slot * self.graph.agents + self.graph.sender
        self._link_rows = slot * links + self.graph.reverse if self.private.size else slot

    def send(self, t: int, agents: Rows, links: Rows, message: Outgoing) -> None:
        slot = t % self.depth
        self.shared[slot, agents] = message.shared
        if self.state.size:
            self.state[slot, agents] = message.state
        if self.private.size:
            self.private[slot, links] = message.private
        if self.bulletin.size:
            self.bulletin[slot, agents] = message.bulletin

    def deliver(self, t: int, links: Rows) -> tuple[Ints, Floats, Floats, Floats, Callable[[Ints], Floats]]:
        now = t - self._first, links
        senders = self._agent_rows[now]
        private = _rows(self.private, self._link_rows[now])
        parts = _rows(self.state, senders), _rows(self.shared, senders), private
        return self._landing[now], *parts, lambda chosen: _rows(self.bulletin, senders[chosen])


def _rows(history: Floats, rows: Ints) -> Floats:
    return history.reshape(-1, history.shape[2]).take(rows, axis=0) if history.size else history
