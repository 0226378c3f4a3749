"""What a task says of its robots."""

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.geometry import least_distance
from dolo_ros.robots.floor.lattice import OpenFloor
from dolo_ros.robots.plane import as_points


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
        self.step = step
        self.separation = separation
        self.tolerance = tolerance
        self.safety = safety
        if safety and least_distance(given[:, :2]) < separation:
            raise InputError(f"two of the robots' starts are nearer than their separation ({separation:g} m)")
        self.goals = None if goals is None else np.array(goals, dtype=float)
        self.planned_separation = separation  # what routes and claims keep, which on wheels is a little more
        self.floor = OpenFloor(separation)
        self.has_lasers = False

    def path_lengths(self, positions: Floats, goals: Floats) -> Floats:
        """(positions, goals): the length of the shortest way round the map's walls, or inf where there is none."""
        return self.floor.path_lengths(as_points(positions), as_points(goals))

    @property
    def plans(self) -> bool:
        """Whether the robots plan routes. Otherwise they go straight, through one another."""
        return self.safety or self.floor.walls is not None
