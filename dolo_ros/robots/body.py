"""What a task says of its robots, and what the engine asks of anything that moves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.geometry import least_distance
from dolo_ros.robots.plane import as_points
from dolo_ros.robots.planning.lattice import OpenFloor
from dolo_ros.robots.safety.bulletin import Bulletin


class Robots:
    """Round robots on a floor, each of which goes where its task says, and keeps clear of the others.

    `starts` has x and y for each robot, and perhaps a yaw. A robot moves at most `step` in a round, stays `separation`
    from every other, centre to centre, and counts as there within `tolerance`. All are in metres.
    Give `goals` if each robot has one from the start: they are checked against the map, and arrivals are counted.
    """

    def __init__(
        self,
        starts: ArrayLike,
        step: float = 0.02,
        separation: float = 0.35,
        tolerance: float = 0.1,
        safety: bool = True,
        goals: ArrayLike | None = None,
    ) -> None:
        given = np.array(starts, dtype=float)
        if given.ndim != 2 or given.shape[1] not in (2, 3) or not np.isfinite(given).all():
            raise InputError("the robots' starts must have a row of finite x, y and perhaps yaw for each robot")
        for name, length in (("step", step), ("separation", separation), ("tolerance", tolerance)):
            if not 0 < length < np.inf:
                raise InputError(f"the robots' {name} must be a positive number of metres, not {length}")
        self.starts = np.pad(given, ((0, 0), (0, 3 - given.shape[1])))
        self.step, self.separation, self.tolerance, self.safety = step, separation, tolerance, safety
        if safety and least_distance(given[:, :2]) < separation:
            raise InputError(f"two of the robots' starts are nearer than their separation ({separation:g} m)")
        self.goals = None if goals is None else np.array(goals, dtype=float)
        self.planned_separation = separation  # what routes and claims keep, which on wheels is a little more
        self.floor = OpenFloor(separation)

    def path_lengths(self, positions: Floats, goals: Floats) -> Floats:
        """(positions, goals): the length of the shortest way round the map's walls, or inf where there is none."""
        return self.floor.path_lengths(as_points(positions), as_points(goals))

    @property
    def plans(self) -> bool:
        """Whether the robots plan routes. Otherwise they go straight, through one another."""
        return self.safety or self.floor.walls is not None


@dataclass(frozen=True)
class Neighbours:
    """For each link: the sender's last published state, and its age in rounds."""

    state: Floats
    age: Ints
    heard: Bools
    round: int = 0


class Motion(ABC):
    """The bodies of a batch of agents while they run, and the rule that keeps them apart."""

    state_size: int
    bulletin: Bulletin | None = None  # which every message carries whole
    status: Floats  # a row for each agent, laid out as in status.py; the engine sets it before each round

    @abstractmethod
    def locate(self, data: Floats) -> None:
        """Write the simulated bodies' state into this round's rows and status."""

    @abstractmethod
    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        """Play a round. Returns the decisions that were played, and the state to publish."""
