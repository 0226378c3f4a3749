"""A node's side of its links: checks what arrives, and drops it or delays it as the scenario says."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.graph import Batch
from dolo_ros.network.link_model import LOST
from dolo_ros.ros.protocol.notes import LatestNotes
from dolo_ros.ros.protocol.twins import TwinDetector
from dolo_ros.ros.protocol.wire import WAITING, DecisionFormat, Rejected

DELAY_BLOCK = 128  # rounds of losses and delays drawn at once
QUEUE_SECONDS = 5.0  # how far ahead of this node's round, or behind it, a message is still kept

Receipt = tuple[int, int, int]  # round of sending, sender, delay


class Mailbox:
    """Links are numbered as in the batch."""

    def __init__(self, scenario: Scenario, batch: Batch, layout: DecisionFormat) -> None:
        graph, sizes, links = scenario.graph, layout.sizes, len(batch.links)
        self.layout, self.link_model, self.batch = layout, scenario.link_model, batch
        self.reach = max(50, round(QUEUE_SECONDS * scenario.rate))
        self.senders, self.receivers = batch.sender.tolist(), batch.receiver.tolist()
        self._degrees = graph.in_degree[batch.sender].tolist()
        self._slots = (graph.reverse[batch.links] - graph.first_link[batch.sender]).tolist()
        self._lives = [TwinDetector() for _ in range(links)]
        self._delays = lru_cache(maxsize=4)(self._draw_delays)
        self._due: dict[int, dict[tuple[int, int], Floats]] = defaultdict(dict)
        self._parts = [np.zeros((links, width)) for width in (sizes.state, sizes.shared, sizes.private)]
        self.connected = np.zeros(links, dtype=bool)  # anything valid has arrived
        self.received = [0] * links
        self.latest_notes = LatestNotes()
        self.fleet_round = 0  # the latest that any neighbour has reached

    def _draw_delays(self, block: int) -> Ints:
        return self.link_model.delays(np.arange(1, DELAY_BLOCK + 1) + block * DELAY_BLOCK, self.batch.links)

    def check(self, link: int, values: Floats, now: float) -> int:
        """Returns the message's round, or raises Rejected."""
        life, sent = self.layout.check(values, self.senders[link], self._degrees[link])
        if self._lives[link].is_twin(life, now):
            raise Rejected("twin")
        self.connected[link] = True
        if self.layout.note:
            self.latest_notes.enter(self.senders[link], sent, values[-self.layout.note :])
        self.fleet_round = max(self.fleet_round, sent)
        return sent

    def hold(self, link: int, sent: int, values: Floats, t: int) -> None:
        """Keep a checked message, while this node is in round t. The queue is bounded by `reach`."""
        if sent == WAITING:
            return
        if abs(sent - t) > self.reach:
            raise Rejected("queue")
        block, row = divmod(sent - 1, DELAY_BLOCK)
        delay = int(self._delays(block)[row, link])
        if delay != LOST:
            self._due[max(sent + delay, t)][link, sent] = values

    def collect(
        self, t: int, in_range: Callable[[int, Floats], object] | None = None
    ) -> tuple[tuple[Ints, Floats, Floats, Floats, Callable[[Ints], Floats]], list[list[Receipt]]]:
        """The arguments of `Team.collect`, and for each agent what it received in round t."""
        newest = np.zeros(len(self.senders), dtype=np.int64)
        receipts: list[list[Receipt]] = [[] for _ in self.batch.agents]
        whole: dict[int, Floats] = {}
        for (link, sent), values in self._due.pop(t, {}).items():
            parts = self.layout.parts(values, self._slots[link])
            if in_range and not in_range(link, parts[0]):
                continue
            receipts[self.receivers[link]].append((sent, self.senders[link], t - sent))
            self.received[link] += 1
            if sent > newest[link]:
                newest[link], whole[link] = sent, values
                for kept, part in zip(self._parts, parts):
                    kept[link] = part
        state, shared, private = self._parts

        def bulletins(links: Ints) -> Floats:
            return np.array([self.layout.bulletin(whole[link]) for link in links.tolist()])

        return (newest, state, shared, private, bulletins), receipts

    def forget(self) -> None:
        self._due.clear()
        self.received = [0] * len(self.received)
