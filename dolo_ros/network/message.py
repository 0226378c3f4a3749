"""The one message that an agent sends in a round: its decision, and named parts that each have one owner."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dolo_ros.common.arrays import Floats, Ints

Rows = slice | Ints
EVERY_ROW = slice(None)

# The law's two parts, and the plant's. docs/topics.md fixes these names.
SHARED = "shared"
LINKS = "links"
STATE = "state"


@dataclass(frozen=True)
class MessagePart:
    name: str
    width: int
    per_link: bool = False  # a row for each neighbour, and not one for all. That needs two-way links
    kept: bool = True  # the inbox keeps each link's newest. Otherwise its owner reads what it needs as it arrives
    is_decision: bool = False  # so it takes no room of its own in a message


class Outgoing(NamedTuple):
    """Of a batch. Each array has a row for each agent, or for each link."""

    decision: Floats
    parts: Mapping[str, Floats]


class Arrivals(NamedTuple):
    """For each link of a batch, the newest message that became usable in this round."""

    sent: Ints  # its round, or 0 for none
    read: Callable[[str, Rows], Floats]  # one part of it, on these links
