"""A node's side of its links: checks what arrives, and drops it or delays it as the scenario says."""

from collections import defaultdict
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.radio_range import RADIO_POSITION, RadioRange
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.graph import Batch
from dolo_ros.network.link_model import LOST
from dolo_ros.network.message import Arrivals, Rows
from dolo_ros.ros.protocol.notes import LatestNotes
from dolo_ros.ros.protocol.twins import TwinDetector
from dolo_ros.ros.protocol.wire import WAITING, DecisionFormat, Rejected

DELAY_BLOCK = 128  # rounds of losses and delays drawn at once, since one draw costs about as much as many
# How far ahead of this node's round, or behind it, a message is still kept: the longer of these.
QUEUE_SECONDS = 5.0
QUEUE_ROUNDS = 50

Receipt = tuple[int, int, int]  # round of sending, sender, delay


class Heard(NamedTuple):
    """A message that has passed its checks."""

    link: int
    sent: int
    values: Floats


class Mailbox:
    """Links are numbered as in the batch."""

    def __init__(self, scenario: Scenario, batch: Batch, layout: DecisionFormat, latest_notes: LatestNotes) -> None:
        graph = scenario.graph
        links = len(batch.links)
        self.layout = layout
        self.batch = batch
        self.link_model = scenario.link_model
        self.reach = max(QUEUE_ROUNDS, round(QUEUE_SECONDS * scenario.rate))
        self.senders = batch.sender.tolist()
        self.receivers = batch.receiver.tolist()
        self._degrees = graph.in_degree[batch.sender].tolist()
        slots = graph.reverse[batch.links] - graph.first_link[batch.sender]
        self._places = [layout.places(degree, slot) for degree, slot in zip(self._degrees, slots.tolist())]
        self._lives = [TwinDetector() for _ in range(links)]
        self._delays = lru_cache(maxsize=4)(self._draw_delays)
        self._due: dict[int, dict[tuple[int, int], Floats]] = defaultdict(dict)
        self.connected = np.zeros(links, dtype=bool)  # anything valid has arrived
        self.received = [0] * links
        self.latest_notes = latest_notes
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

    def collect(self, t: int, radio: RadioRange | None = None) -> tuple[Arrivals, list[list[Receipt]]]:
        """What becomes usable in round t, and for each agent the receipts of it."""
        newest = np.zeros(len(self.senders), dtype=np.int64)
        messages: dict[int, Floats] = {}
        receipts: list[list[Receipt]] = [[] for _ in self.batch.agents]
        for (link, sent), values in self._due.pop(t, {}).items():
            if radio and not radio.reaches(link, values[self._places[link][RADIO_POSITION]]):
                continue
            receipts[self.receivers[link]].append((sent, self.senders[link], t - sent))
            self.received[link] += 1
            if sent > newest[link]:
                newest[link] = sent
                messages[link] = values
        return Arrivals(newest, partial(self._read, messages)), receipts

    def _read(self, messages: dict[int, Floats], name: str, chosen: Rows) -> Floats:
        links = range(len(self.senders))[chosen] if isinstance(chosen, slice) else chosen.tolist()
        rows = np.zeros((len(links), self.layout.parts[name].width))
        for row, link in enumerate(links):
            if link in messages:
                rows[row] = messages[link][self._places[link][name]]
        return rows

    def parts_of(self, heard: Heard) -> dict[str, Floats]:
        return {name: heard.values[place] for name, place in self._places[heard.link].items()}

    def forget(self) -> None:
        self._due.clear()
        self.received = [0] * len(self.received)
