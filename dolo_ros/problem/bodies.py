"""Agents with a place in the world: how they move, what their sensors read, and how they are drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from dolo_ros.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Neighbours:
    """For each link: the sender's last published state, and its age in rounds."""

    state: Floats
    age: Ints
    heard: Bools


class Motion(ABC):
    """The bodies of a batch of agents, and their safety filter."""

    state_size: int

    @abstractmethod
    def locate(self, data: Floats) -> None:
        """Write the simulated bodies' state into this round's rows."""

    @abstractmethod
    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        """Play a round. Returns the filtered decisions, and the state to publish."""

    def room(self, directions: Floats) -> Floats:
        """(agents,): how far a wheeled robot may safely go this round along its own unit direction."""
        raise NotImplementedError


@dataclass(frozen=True)
class Bearing:
    target: int
    origin: Floats  # in the shared frame, as is the direction
    direction: Floats


@dataclass(frozen=True)
class Readings:
    """What each robot of a batch knows at the start of a round, in the shared frame."""

    position: Floats  # (agents, 3)
    target: Floats  # (agents, 2); NaN until one has been seen
    target_velocity: Floats  # metres per round
    bearings: list[list[Bearing]]  # since the last round


@dataclass(frozen=True)
class Scene:
    """Positions to draw. Leading axes are those of the rows; positions have two or three coordinates."""

    robots: Floats  # (..., agents, k)
    targets: Floats | None = None  # (..., targets, k)
    estimates: Floats | None = None  # (..., agents, targets, k)
    outlines: list[Floats] = field(default_factory=list)  # fixed polylines: roads, limits
    signals: dict[str, Floats] = field(default_factory=dict)  # (..., agents) each, by axis label
