"""The round of a batch of agents. It is the same for every task and every law.

A node holds a team of the agents in its process, and the simulator a team of all. Each calls `play` as a round
begins, and `collect` and `update` as it ends.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.decider import Decider
from dolo_ros.engine.radio_range import RadioRange
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox
from dolo_ros.network.message import Arrivals, Outgoing
from dolo_ros.parts.part import Part, Round, Sensor
from dolo_ros.parts.plant import Plant
from dolo_ros.parts.record import Record


@dataclass(frozen=True)
class LiveParts:
    """What a node reaches through topics. Its plant replaces the task's, and its sensors run before the task's."""

    plant: Plant | None = None
    sensors: Sequence[Sensor] = ()


class Team:
    def __init__(self, scenario: Scenario, agents: Ints, first_round: int = 1, live: LiveParts | None = None) -> None:
        live = live or LiveParts()
        self.batch = Batch(scenario.graph, agents)
        parts = scenario.parts_for(self.batch)
        self.plant = live.plant or parts.plant
        self.sensors = [*live.sensors, *parts.sensors]
        self.decider = Decider(scenario, self.batch, first_round)
        self.guards = parts.guards
        self.radio = RadioRange(scenario, self.batch) if scenario.graph.radio_range is not None else None

        self._parts: list[Part] = [self.plant, *self.sensors, self.decider, *self.guards]
        self._senders = [part for part in (*self._parts, self.radio) if part and part.sends]
        self.message_parts = [each for part in self._senders for each in part.sends]
        self.inbox = Inbox(self.batch, self.message_parts)
        self._record_layout = scenario.record_layout

    def play(self, t: int, data: Floats, record: Record) -> Outgoing:
        """Begin round t. The parts write into `data` and `record`."""
        now = Round(t, data, record, self.inbox, np.zeros(len(data), dtype=bool), self.decider.law.x)

        # Sense.
        self.plant.measure(record)
        for sensor in self.sensors:
            sensor.read(now)

        # Decide.
        self.decider.decide(now)

        # Constrain.
        if self.guards:
            now.decision = now.decision.copy()  # the law may still refer to its own
        for guard in self.guards:
            now.pass_through(guard)

        # Act.
        if self.plant.state:
            self.plant.act(now)

        # Send.
        message: dict[str, Floats] = {}
        for part in self._senders:
            message |= part.send(now)
        return Outgoing(now.decision, message)

    def blank_message(self) -> Outgoing:
        """The first decision, with zeros in every part."""
        parts = {}
        for part in self.message_parts:
            rows = self.batch.links if part.per_link else self.batch.agents
            parts[part.name] = np.zeros((len(rows), part.width))
        return Outgoing(self.decider.law.x, parts)

    def collect(self, t: int, arrivals: Arrivals) -> None:
        """Take the messages that became usable in round t."""
        inbox = self.inbox
        graph = self.batch.graph
        fresh = arrivals.sent > inbox.sent
        if graph.redraw:
            inbox.present = graph.present(np.array([t]), self.batch.links).T
        if self.radio:
            fresh &= self.radio.carried(arrivals)
            inbox.present = (fresh | self.radio.lately_in_range(t, inbox))[:, None]
        inbox.keep(fresh, arrivals)
        for part in self._senders:
            part.hear(t, fresh, arrivals)

    def update(self, t: int, recorded_probes: Floats | None = None) -> Floats | None:
        """End round t: the law works out its next decision. Returns the bandit probes, if any."""
        return self.decider.update(t, self.inbox, recorded_probes)

    def measure_states(self) -> Floats:
        """The plant's states between two rounds, side by side as in a record."""
        record = self._record_layout.blank(len(self.batch.agents))
        self.plant.measure(record)
        return record.states

    def recall(self, messages: Sequence[Mapping[str, Floats]]) -> None:
        """A simulated plant lived in the process that died, so it goes on from what the neighbours remember."""
        for part in self._parts:
            if known := part.recall(messages):
                self.plant.resume(known)

    def troubles(self, t: int) -> list[list[str]]:
        """For each agent."""
        troubles: list[list[str]] = [[] for _ in self.batch.agents]
        for part in self._parts:
            for row, text in part.troubles(t):
                troubles[row].append(text)
        return troubles
