"""What a node adds to each decision message for the other nodes, and not for their laws.

Notes skip the scenario's loss and delay. They pass a pause on, and let neighbours keep what a restart would lose.
"""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.ros.protocol.wire import WAITING


class Note(NamedTuple):
    pauses: float  # how often the fleet was paused or let go, so an odd count means that it is paused
    fault: float = 0.0
    x: float = 0.0
    y: float = 0.0
    frame_x: float = 0.0
    frame_y: float = 0.0
    frame_yaw: float = 0.0

    @property
    def position(self) -> complex:
        return complex(self.x, self.y)

    @property
    def frame(self) -> Planar:
        """Of its odometry, in the shared one."""
        return Planar.of(self.frame_x, self.frame_y, self.frame_yaw)


def note_size(scenario: Scenario) -> int:
    """Real robots send all of a note, and simulated bodies only the pauses."""
    if scenario.on_robots:
        return len(Note._fields)
    return 1 if scenario.has_bodies else 0


class LatestNotes:
    """Each neighbour's note of the latest round that it was heard in."""

    def __init__(self) -> None:
        self.pauses = 0
        self.someone_restarted = False
        self._kept: dict[int, tuple[int, Floats]] = {}

    def enter(self, sender: int, sent: int, values: Floats) -> None:
        self.pauses = max(self.pauses, int(values[0]))
        kept_round, _ = self._kept.get(sender, (WAITING, None))
        if sent > kept_round:
            self._kept[sender] = sent, values
        if sent == WAITING:
            self.someone_restarted = True

    def ask_for(self, paused: bool) -> None:
        if paused != self.paused:
            self.pauses += 1

    @property
    def paused(self) -> bool:
        return self.pauses % 2 == 1

    @property
    def notes(self) -> dict[int, Note]:
        return {sender: Note(*values.tolist()) for sender, (_, values) in self._kept.items()}

    def as_table(self, fingerprint: int) -> Floats:
        rows = ([sender, *note] for sender, note in self.notes.items())
        return np.concatenate([[fingerprint], *rows], dtype=np.float64)


def read_table(values: Floats, fingerprint: int) -> dict[int, Note] | None:
    """None unless it is a table from this fleet."""
    width = 1 + len(Note._fields)  # the sender, and its note
    has_whole_rows = len(values) % width == 1  # after the fingerprint
    if not has_whole_rows or values[0] != fingerprint or not np.isfinite(values).all():
        return None
    rows = values[1:].reshape(-1, width).tolist()
    return {int(sender): Note(*note) for sender, *note in rows}
