"""Links that deliver only while their ends are near each other."""

from collections.abc import Mapping

from dolo_ros.common.arrays import Bools, Floats, norm
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox
from dolo_ros.network.message import EVERY_ROW, Arrivals, MessagePart
from dolo_ros.parts.part import Part, Round
from dolo_ros.parts.record import Record

RADIO_POSITION = "radio_position"
SILENT_MESSAGES = 10  # missed in a row, before a neighbour counts as out of range. Loss alone seldom takes so many


def radio_positions(scenario: Scenario, data: Floats, x: Floats, record: Record) -> Floats:
    scene = scenario.picture.scene(data, x, record)
    assert scene is not None, "a scenario with a radio range is checked for positions"
    return scene.robots


class RadioRange(Part):
    """Each message says where it was sent from."""

    def __init__(self, scenario: Scenario, batch: Batch) -> None:
        self._scenario = scenario
        self._receiver = batch.receiver
        self._range = scenario.graph.radio_range
        self._patience = scenario.link_model.max_delay + SILENT_MESSAGES * scenario.network.every
        sample = radio_positions(scenario, scenario.sample, scenario.some_decision, scenario.record_layout.blank(1))
        self.sends = [MessagePart(RADIO_POSITION, sample.shape[1], kept=False)]

    def send(self, now: Round) -> Mapping[str, Floats]:
        self._position = radio_positions(self._scenario, now.data, now.decision, now.record)
        return {RADIO_POSITION: self._position}

    def reaches(self, links: int | slice, sent_from: Floats) -> Bools:
        """Whether these places are within range of where the links' receivers are now."""
        return norm(sent_from - self._position[self._receiver[links]]) <= self._range

    def carried(self, arrivals: Arrivals) -> Bools:
        return self.reaches(EVERY_ROW, arrivals.read(RADIO_POSITION, EVERY_ROW))

    def lately_in_range(self, t: int, inbox: Inbox) -> Bools:
        return t - inbox.sent <= self._patience
