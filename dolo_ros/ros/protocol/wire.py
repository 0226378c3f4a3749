"""The numbers in a `decision` message. docs/topics.md describes the layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.network.inbox import Sizes

LAYOUT_VERSION = 1
HEAD = 5  # layout version, fingerprint, sender, life, round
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
    for found, wanted, reason in zip(
        numbers, (LAYOUT_VERSION, fingerprint, sender), ("version", "fingerprint", "sender")
    ):
        if found != wanted:
            raise Rejected(reason)
    return numbers


@dataclass(frozen=True)
class DecisionFormat:
    sizes: Sizes
    fingerprint: int
    last_round: int
    note: int = 0  # how many numbers end the message, for the other nodes

    @property
    def _private_start(self) -> int:
        sizes = self.sizes
        return HEAD + sizes.decision + sizes.state + (0 if sizes.shares_decision else sizes.shared)

    def length(self, neighbours: int) -> int:
        return self._private_start + neighbours * self.sizes.private + self.sizes.bulletin + self.note

    def label(self, neighbours: int) -> str:
        sizes = self.sizes
        shared = 0 if sizes.shares_decision else sizes.shared
        return (
            (
                f"dolo_ros/{LAYOUT_VERSION} head={HEAD} decision={sizes.decision} state={sizes.state} "
                f"shared={shared} links={neighbours}x{sizes.private}"
            )
            + f" bulletin={sizes.bulletin}" * bool(sizes.bulletin)
            + f" note={self.note}" * bool(self.note)
        )

    def encode(
        self,
        sender: int,
        envelope: Envelope,
        decision: Floats,
        state: Floats,
        shared: Floats,
        private: Floats,
        bulletin: Floats,
        note: Sequence[float] = (),
    ) -> Floats:
        head = [LAYOUT_VERSION, self.fingerprint, sender, *envelope]
        return np.concatenate(
            [
                head,
                decision,
                state,
                shared[:0] if self.sizes.shares_decision else shared,
                private.ravel(),
                bulletin,
                note[: self.note],
            ]
        )

    def check(self, values: Floats, sender: int, neighbours: int) -> Envelope:
        life, round_ = check_head(values, HEAD, self.fingerprint, sender)[3:]
        if len(values) != self.length(neighbours):
            raise Rejected("length")
        if not WAITING <= round_ <= self.last_round or round_ % 1:
            raise Rejected("round")
        return Envelope(int(life), int(round_))

    def bulletin(self, values: Floats) -> Floats:
        end = len(values) - self.note
        return values[end - self.sizes.bulletin : end]

    def parts(self, values: Floats, slot: int) -> tuple[Floats, Floats, Floats]:
        """The state, the shared part, and the private part for the sender's neighbour number `slot`."""
        sizes, state = self.sizes, HEAD + self.sizes.decision
        shared = HEAD if sizes.shares_decision else state + sizes.state
        private = self._private_start + slot * sizes.private
        return (
            values[state : state + sizes.state],
            values[shared : shared + sizes.shared],
            values[private : private + sizes.private],
        )
