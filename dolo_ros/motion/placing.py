"""Puts robots on a map, and refuses a start or a goal that they could not use."""

import numpy as np

from dolo_ros.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.motion.body import Robots
from dolo_ros.motion.lattice import MappedFloor
from dolo_ros.motion.plane import as_points
from dolo_ros.motion.walls import Walls


def put_on_map(robots: Robots, floor_map: FloorMap, names: list[str]) -> None:
    robots.floor = floor = MappedFloor(robots.separation, Walls(floor_map, robots.separation / 2))
    starts = as_points(robots.starts).tolist()
    for name, start in zip(names, starts):
        check_place(floor, start, f"the start of {name}")
    for name, start, goal in zip(names, starts, [] if robots.goals is None else as_points(robots.goals).tolist()):
        check_goal(robots, start, goal, f"the goal of {name}")


def check_goal(robots: Robots, start: complex, goal: complex, what: str) -> None:
    if isinstance(floor := robots.floor, MappedFloor):
        check_place(floor, goal, what)
        if not floor.connects(start, goal):
            raise InputError(
                f"{what}, {_shown(goal)}, is out of reach: no way from {_shown(start)} "
                f"is wide enough for a separation of {robots.separation:g} m"
            )


def check_place(floor: MappedFloor, place: complex, what: str) -> None:
    walls = floor.walls
    if (distance := float(walls.distance(np.array(place)))) == 0:
        raise InputError(f"{what}, {_shown(place)}, is in a wall, in an unknown cell or outside the map")
    if distance < walls.radius * (1 - 1e-9):
        raise InputError(
            f"{what}, {_shown(place)}, is {distance:.3g} m from a wall, and a robot's centre must stay "
            f"{walls.radius:g} m from it, which is half the separation"
        )


def _shown(place: complex) -> str:
    return f"({place.real:g}, {place.imag:g})"
