"""What a robot tells the others of its plans, and the robots near it as it then knows them."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.robots.plane import Points, as_xy, length
from dolo_ros.robots.safety.claims import SIDES, extent

ANNOUNCED = 6  # corners of a route, with the robot's own position
PARKED = 1e9  # the rank of a robot that has nowhere to go. A lower rank has the right of way

# The numbers of a notice.
RANK = 0
STILL = 1  # a robot that is held still cannot make way
DESTINATION = slice(2, 4)
ROUTE = slice(4, 4 + 2 * ANNOUNCED)
CLAIM = slice(ROUTE.stop, ROUTE.stop + SIDES)


def notices(rank: Floats, still: Bools, destination: Points, route: Points, claim: Floats) -> Floats:
    places = np.column_stack([destination, route[:, :ANNOUNCED]])
    coordinates = as_xy(places).reshape(len(rank), -1)
    return np.column_stack([rank, still, coordinates, claim])


def first_notices(starts: Points) -> Floats:
    """A robot that has never been heard is taken to stand at its start."""
    route = starts[:, None].repeat(ANNOUNCED, axis=1)
    rank = np.full(len(starts), PARKED)
    still = np.zeros(len(starts), dtype=bool)
    return notices(rank, still, starts, route, extent(starts))


def _points(numbers: Floats) -> Points:
    return numbers[:, ::2] + 1j * numbers[:, 1::2]


@dataclass(frozen=True)
class Traffic:
    """The robots that are near and can make way, and the claims of all that cannot."""

    robots: Ints
    ranks: Floats
    routes: Points
    destinations: Points
    fixed_claims: Floats
    all_destinations: Points  # of every other robot

    @classmethod
    def seen_by(cls, others: Bools, here: complex, within: float, known: Floats, silent: Bools) -> "Traffic":
        """`known` has the last notice of each robot of the fleet."""
        routes = _points(known[:, ROUTE])
        destinations = _points(known[:, DESTINATION])[:, 0]
        fixed = silent | (known[:, STILL] > 0)
        in_range = length(routes[:, 0] - here) < within
        near = np.flatnonzero(others & ~fixed & in_range)
        return cls(
            robots=near,
            ranks=known[near, RANK],
            routes=routes[near],
            destinations=destinations[near],
            fixed_claims=known[others & fixed, CLAIM],
            all_destinations=destinations[others],
        )

    @property
    def positions(self) -> Points:
        return self.routes[:, 0]
