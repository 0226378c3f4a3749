"""Puts robots on their floor, and refuses a start or a goal that they could not use."""

from copy import copy

from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.robots.body import Robots
from dolo_ros.robots.floor.lattice import MappedFloor, OpenFloor
from dolo_ros.robots.floor.walls import MapWalls, shown
from dolo_ros.robots.plane import as_points

WHEEL_MARGIN = 1.05  # on the separation. Wheels drive right up to a limit, and a measured pose is never exact


def placed(robots: Robots, floor_map: FloorMap | None, on_wheels: bool, names: list[str]) -> Robots:
    """A copy, since a task's class may share its robots between scenarios."""
    robots = copy(robots)
    planned_separation = robots.separation * WHEEL_MARGIN if on_wheels else robots.separation
    robots.planned_separation = planned_separation
    if floor_map is None:
        robots.floor = OpenFloor(planned_separation)
        return robots
    walls = MapWalls(floor_map, radius=planned_separation / 2, limit=robots.separation / 2)
    robots.floor = MappedFloor(planned_separation, walls)

    starts = as_points(robots.starts).tolist()
    for name, start in zip(names, starts):
        walls.check_place(start, f"the start of {name}")
    if robots.goals is not None:
        for name, start, goal in zip(names, starts, as_points(robots.goals).tolist()):
            check_goal(robots, start, goal, f"the goal of {name}")
    return robots


def check_goal(robots: Robots, start: complex, goal: complex, what: str) -> None:
    floor = robots.floor
    if isinstance(floor, MappedFloor):
        floor.walls.check_place(goal, what)
        if not floor.connects(start, goal):
            raise InputError(
                f"{what}, {shown(goal)}, is out of reach: no way from {shown(start)} "
                f"is wide enough for a separation of {robots.planned_separation:g} m"
            )
