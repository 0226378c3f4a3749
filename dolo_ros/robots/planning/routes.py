"""One robot's shortest way to its destination, round whatever does not move."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.robots.floor.lattice import COMFORT, MappedFloor, OpenFloor, Patch, Paths
from dolo_ros.robots.floor.walls import Dots
from dolo_ros.robots.plane import Points, length, mileage
from dolo_ros.robots.safety.claims import SIDES, gap

# Distances between centres, in separations.
NEAR = 1.03  # a claim's corners keep a robot up to 2% further off than the separation
WIDE = 1.15  # the distance that routes keep where they can
BLOCKED = 1e6  # the penalty inside an obstacle. It is finite, so a robot that cannot get by goes as far as it can
NO_WAY = BLOCKED / 100  # a way that costs this much passes through an obstacle
OPEN_FLOOR_SIGHT = 64  # places in each direction
CORNERS = 10  # of a route, with the robot's own position
RESURVEY = 5  # reviews
SHORTCUTS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 26])  # how many places a straight leg may skip
SAMPLES = np.linspace(0, 1, 17)  # of a leg, at which its penalties are summed

Penalties = Callable[[Points], Floats]


def crowding(apart: Floats) -> Floats:
    """Rises steeply from 0 to 1 inside WIDE, and on to 3 at the other robot's centre."""
    return np.minimum(np.maximum(WIDE - apart, 0) / (WIDE - 1), 3 - 2 * np.minimum(apart, 1))


class Obstacles:
    """What the map does not show and will not make way: the claims of dead robots, and what a laser has seen."""

    def __init__(self, fixed_claims: Floats, seen: Dots | None, separation: float) -> None:
        self.fixed_claims, self.seen, self.separation = fixed_claims, seen, separation

    def __bool__(self) -> bool:
        return bool(len(self.fixed_claims) or self.seen)

    def apart(self, points: Points) -> Floats:
        """In separations, as if each obstacle were a robot."""
        apart, wide = np.full(len(points), np.inf), WIDE * self.separation
        for claim in self.fixed_claims:
            near = np.flatnonzero((points.real < claim[0] + wide) & (-points.real < claim[len(claim) // 2] + wide))
            apart[near] = np.minimum(apart[near], gap(claim[None], points[near])[0])
        if self.seen:
            apart = np.minimum(apart, self.seen.clearance(points, wide) + self.seen.radius)
        return apart / self.separation

    def penalties(self, points: Points) -> Floats:
        if not self:
            return np.zeros(len(points))
        apart = self.apart(points)
        return np.where(apart < NEAR, BLOCKED, 10) * crowding(apart)


class Routes:
    def __init__(self, floor: OpenFloor, separation: float) -> None:
        self.floor, self.separation = floor, separation
        self.obstacles = Obstacles(np.zeros((0, SIDES)), None, separation)
        self._field: tuple[Patch, Paths, complex] | None = None  # and the destination that it leads to
        self._outdated = 0  # reviews since the obstacles were those of the field
        self._last: tuple[object, tuple[float, int | None]] = None, (0.0, None)

    def avoid(self, obstacles: Obstacles) -> None:
        """Scans and poses jitter, so the paths from everywhere take in such changes only now and then."""
        old = self.obstacles
        self._outdated += bool(self._outdated or obstacles.seen is not old.seen) or not np.array_equal(
            obstacles.fixed_claims, old.fixed_claims
        )
        if self._outdated > RESURVEY or len(obstacles.fixed_claims) != len(old.fixed_claims):
            self._field, self._outdated = None, 0
        self.obstacles = obstacles

    def ends_at(self, patch: Patch, destination: complex) -> Floats:
        """A destination that is in a wall, or off the patch, is approached as nearly as can be."""
        steps = self.floor.steps_from(patch, destination)
        if steps.min() < np.inf:
            return steps
        apart = length(patch.places - destination)
        if self.floor.walls:
            return np.where(patch.lengths.min(axis=1) < np.inf, BLOCKED + 10 * apart, np.inf)
        steps[patch.rim] = apart[patch.rim]
        return steps

    def field(self, local: Patch, here: complex, destination: complex) -> tuple[Patch, Paths, complex]:
        """Shortest paths from everywhere. They serve until the destination has moved by a fair share of the way."""
        field = self._field
        if field and field[0].holds(local) and 4 * abs(destination - field[2]) <= abs(destination - here):
            return field
        floor = self.floor
        patch = floor.whole if isinstance(floor, MappedFloor) else floor.around(here, OPEN_FLOOR_SIGHT)
        penalties = self.obstacles.penalties(patch.places) if self.obstacles else None
        self._field = patch, patch.paths(self.ends_at(patch, destination), penalties), destination
        return self._field

    def to_go_from(self, local: Patch, here: complex, destination: complex) -> Floats:
        """The cost of the way from each place of a patch that is round the robot."""
        if not (self.floor.walls or self.obstacles):
            return length(local.places - destination)
        patch, paths, _ = self.field(local, here, destination)
        return paths.cost[patch.index_of(local)]

    def to_go(self, here: complex, destination: complex) -> float:
        return self._set_out(here, destination)[0]

    def shortest(self, here: complex, destination: complex) -> Points:
        """The first places of the way."""
        if (first := self._set_out(here, destination)[1]) is None:
            return np.array([here, destination])
        assert self._field
        patch, paths, root = self._field
        path = paths.from_place(first, SHORTCUTS[-1])
        return np.array(
            [
                here,
                *patch.places[path],
                *[root] * bool(paths.onward[path[-1]] < 0 and paths.cost[path[-1]] < self.separation),
            ]
        )

    def _set_out(self, here: complex, destination: complex) -> tuple[float, int | None]:
        """What the way costs, and the place of the field at which it begins, unless it is straight."""
        if self._last[0] != (asked := (here, destination, self.obstacles)):
            if self._in_plain_sight(np.array([here, destination])):
                self._last = asked, (float(length(np.array(destination - here))), None)
            else:
                local = self.floor.around(here, 3)
                total = self.floor.steps_from(local, here) * (1 + self.obstacles.penalties(local.places))
                total += self.to_go_from(local, here, destination)
                assert self._field
                self._last = asked, (float(total.min()), int(self._field[0].index_of(local)[total.argmin()]))
        return self._last[1]

    def _in_plain_sight(self, ends: Points) -> bool:
        if not (self.floor.walls or self.obstacles):
            return True
        count = int(mileage(ends)[-1] / self.floor.spacing) + 2
        points = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, count)
        if walls := self.floor.walls:
            if walls.inside(points).any():
                return False
            clearance = walls.clearance(points, COMFORT * walls.radius)
            if clearance.min() < min(clearance[0], clearance[-1]) or walls.share_free(ends[0], np.diff(ends)) < 1:
                return False
        return not (self.obstacles and self.obstacles.apart(points).min() < WIDE)

    def pulled(self, path: Points, penalties: Penalties) -> Points:
        """The path, with straight legs wherever they cost no more."""
        if len(path) < 3:
            return path
        paid = np.append(0, np.cumsum(self._cost(path[:-1], path[1:], SAMPLES[::8], penalties)))
        corners, walls = [0], self.floor.walls
        while corners[-1] < len(path) - 1 and len(corners) < CORNERS - 1:
            start = corners[-1]
            tried: Ints = np.minimum(start + SHORTCUTS, len(path) - 1)
            costs = self._cost(path[[start]], path[tried], SAMPLES, penalties)
            tried = tried[costs <= (paid[tried] - paid[start]) * 1.01]
            if walls:
                tried = tried[walls.share_free(path[start], path[tried] - path[start]) == 1]
            corners.append(int(tried.max(initial=start + 1)))
        return path[corners]

    def _cost(self, starts: Points, ends: Points, samples: Floats, penalties: Penalties) -> Floats:
        points = (starts[:, None] + (ends - starts)[:, None] * samples).ravel()
        penalty = penalties(points)
        if isinstance(floor := self.floor, MappedFloor):
            penalty = penalty + floor.penalty(floor.walls.clearance(points, COMFORT * floor.walls.radius))
        penalty = penalty.reshape(len(ends), -1)
        return length(ends - starts) * (1 + (penalty[:, 1:] + penalty[:, :-1]).mean(axis=1) / 2)
