"""The numbers in a `decision` message. docs/topics.md describes the layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Floats
from dolo_ros.engine.radio_range import RADIO_POSITION
from dolo_ros.network.message import LINKS, SHARED, STATE, MessagePart, Outgoing

LAYOUT_VERSION = 1
HEAD = 5  # layout version, fingerprint, sender, life, round
FIRST_PARTS = (STATE, RADIO_POSITION, SHARED, LINKS)  # listeners count on this order. Any others follow
WAITING = 0  # the round of an agent that has not started
LARGEST_VALUE = 1e150  # its square is still finite
REASONS = {
    "length": "has the wrong length",
    "version": "has another layout version",
    "fingerprint": "comes from another scenario, law or fleet id",
    "not_finite": "holds NaN or an overflow",
    "round": "claims a round outside the run",
    "sender": "comes from another agent than the topic's",
    "twin": "comes from a second node with the same name",
    "queue": "is too far from this node's round",
}


class Rejected(Exception):
    """A message to drop. Its argument is a key of REASONS."""


class Envelope(NamedTuple):
    life: int
    round: int


def check_head(values: Floats, head: int, fingerprint: int, sender: int) -> list[float]:
    """What `decision` and `record` messages begin with. Returns the head."""
    if len(values) < head:
        raise Rejected("length")
    numbers = values[:head].tolist()
    if not np.abs(values).max() < LARGEST_VALUE:
        raise Rejected("not_finite")
    if numbers[0] != LAYOUT_VERSION:
        raise Rejected("version")
    if numbers[1] != fingerprint:
        raise Rejected("fingerprint")
    if numbers[2] != sender:
        raise Rejected("sender")
    return numbers


class DecisionFormat:
    """The head, the decision, the parts, and a note for the other nodes. Its length depends on the sender's links."""

    def __init__(
        self, dim: int, parts: Sequence[MessagePart], fingerprint: int, last_round: int, note: int = 0
    ) -> None:
        self.fingerprint = fingerprint
        self.note = note
        self.parts = {part.name: part for part in parts}
        self._dim = dim
        self._last_round = last_round
        ordered = [self.parts[name] for name in FIRST_PARTS if name in self.parts]
        ordered += [part for part in parts if part.name not in FIRST_PARTS]
        self._on_wire = [part for part in ordered if part.width and not part.is_decision]
        self._fixed_length = HEAD + dim + note + sum(part.width for part in self._on_wire if not part.per_link)
        self._length_per_link = sum(part.width for part in self._on_wire if part.per_link)

    def length(self, neighbours: int) -> int:
        return self._fixed_length + neighbours * self._length_per_link

    def label(self, neighbours: int) -> str:
        widths = {part.name: part.width for part in self._on_wire}
        sizes: dict[str, object] = {
            "head": HEAD,
            "decision": self._dim,
            STATE: widths.pop(STATE, 0) + widths.pop(RADIO_POSITION, 0),
            SHARED: widths.pop(SHARED, 0),
            LINKS: f"{neighbours}x{widths.pop(LINKS, 0)}",
        }
        for name, width in widths.items():
            sizes[name] = f"{neighbours}x{width}" if self.parts[name].per_link else width
        if self.note:
            sizes["note"] = self.note
        return " ".join([f"dolo_ros/{LAYOUT_VERSION}", *(f"{name}={size}" for name, size in sizes.items())])

    def encode(
        self,
        sender: int,
        envelope: Envelope,
        message: Outgoing,
        row: int,
        links: slice,
        note: Sequence[float] = (),
    ) -> Floats:
        """One agent's share of a batch's message: its `row`, and the rows of its `links`."""
        pieces: list[ArrayLike] = [[LAYOUT_VERSION, self.fingerprint, sender, *envelope], message.decision[row]]
        for part in self._on_wire:
            values = message.parts[part.name]
            pieces.append(values[links].ravel() if part.per_link else values[row])
        pieces.append(note[: self.note])
        return np.concatenate(pieces)

    def check(self, values: Floats, sender: int, neighbours: int) -> Envelope:
        _, _, _, life, round_ = check_head(values, HEAD, self.fingerprint, sender)
        if len(values) != self.length(neighbours):
            raise Rejected("length")
        if not WAITING <= round_ <= self._last_round or round_ != int(round_):
            raise Rejected("round")
        return Envelope(int(life), int(round_))

    def places(self, neighbours: int, slot: int) -> dict[str, slice]:
        """Where the sender's neighbour number `slot` finds each part."""
        places = {name: slice(HEAD, HEAD + self._dim) for name, part in self.parts.items() if part.is_decision}
        start = HEAD + self._dim
        for part in self._on_wire:
            own_start = start + slot * part.width if part.per_link else start
            places[part.name] = slice(own_start, own_start + part.width)
            start += neighbours * part.width if part.per_link else part.width
        return places
