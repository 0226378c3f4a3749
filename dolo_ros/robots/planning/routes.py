"""One robot's shortest way to its destination, round whatever does not move."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.robots.floor.lattice import COMFORT, NEXT_TO_PLACES, MappedFloor, OpenFloor, Patch, ShortestPaths
from dolo_ros.robots.floor.walls import Dots
from dolo_ros.robots.plane import Points, length, mileage
from dolo_ros.robots.safety.claims import SIDES, gap

# Distances between centres, in separations.
NEAR = 1.03  # a claim's corners keep a robot up to 2% further off than the separation
WIDE = 1.15  # the distance that routes keep where they can

# A penalty is the metres of detour that are worth as much as a metre of route.
BLOCKED = 1e6  # inside an obstacle. It is finite, so a robot that cannot get by goes as far as it can
GRAZING = 10  # beside an obstacle, so that a route keeps WIDE of it unless the way round is long
SHORTFALL = 10  # for each metre left to a destination in a wall. Above 1, so that getting nearer is worth a drive
NO_WAY = BLOCKED / 100  # a way that costs this much passes through an obstacle

OPEN_FLOOR_SIGHT = 64  # places in each direction that are searched where no map bounds the floor
RESURVEY = 5  # reviews for which the field may lag behind the obstacles, since a new one is a search of the whole floor
STALE_SHIFT = 1 / 4  # the share of the way by which a destination may move before it needs a new field

CORNERS = 10  # of a route, with the robot's own position
SHORTCUTS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 26])  # how many places a straight leg may skip
SHORTCUT_SLACK = 1.01  # a straight leg may cost this much more than the path, since both costs are only sampled
LEG_SAMPLES = np.linspace(0, 1, 17)  # shares of a straight leg at which its penalties are summed
STEP_SAMPLES = np.linspace(0, 1, 3)  # likewise for the short step from one place to the next

Penalties = Callable[[Points], Floats]


def crowding(apart: Floats) -> Floats:
    """Rises steeply from 0 to 1 inside WIDE, and on to 3 at the other robot's centre."""
    steep = np.maximum(WIDE - apart, 0) / (WIDE - 1)
    gentle = 3 - 2 * np.minimum(apart, 1)  # still a slope, so that a search finds the way out
    return np.minimum(steep, gentle)


class Obstacles:
    """What the map does not show and will not make way: the claims of dead robots, and what a laser has seen."""

    def __init__(self, fixed_claims: Floats, seen: Dots | None, separation: float) -> None:
        self.fixed_claims = fixed_claims
        self.seen = seen
        self.separation = separation

    def __bool__(self) -> bool:
        return bool(len(self.fixed_claims) or self.seen)

    def apart(self, points: Points) -> Floats:
        """In separations, as if each obstacle were a robot."""
        apart = np.full(len(points), np.inf)
        wide = WIDE * self.separation
        for claim in self.fixed_claims:
            # Only the points in the claim's strip of x are worth measuring.
            east = claim[0] + wide
            west = -(claim[SIDES // 2] + wide)
            near = np.flatnonzero((west < points.real) & (points.real < east))
            apart[near] = np.minimum(apart[near], gap(claim[None], points[near])[0])
        if self.seen:
            apart = np.minimum(apart, self.seen.clearance(points, wide) + self.seen.radius)
        return apart / self.separation

    def penalties(self, points: Points) -> Floats:
        if not self:
            return np.zeros(len(points))
        apart = self.apart(points)
        return np.where(apart < NEAR, BLOCKED, GRAZING) * crowding(apart)


class CostField(NamedTuple):
    """The shortest paths to a destination, from every place of a patch."""

    patch: Patch
    paths: ShortestPaths
    destination: complex

    def serves(self, local: Patch, here: complex, destination: complex) -> bool:
        shift = abs(destination - self.destination)
        return self.patch.holds(local) and shift <= STALE_SHIFT * abs(destination - here)


class Departure(NamedTuple):
    cost: float  # of the whole way
    first_place: int | None  # in the field, or None if the way is straight


class Routes:
    def __init__(self, floor: OpenFloor, separation: float) -> None:
        self.floor = floor
        self.separation = separation
        self.obstacles = Obstacles(np.zeros((0, SIDES)), None, separation)
        self._field: CostField | None = None
        self._outdated = 0  # reviews since the obstacles were those of the field
        self._last_question: tuple[complex, complex, Obstacles] | None = None  # a review asks the same several times
        self._last_departure = Departure(0.0, None)

    def avoid(self, obstacles: Obstacles) -> None:
        """Scans and poses jitter, so the field takes in such changes only now and then."""
        old = self.obstacles
        unchanged = obstacles.seen is old.seen and np.array_equal(obstacles.fixed_claims, old.fixed_claims)
        if self._outdated or not unchanged:
            self._outdated += 1
        robot_came_or_went = len(obstacles.fixed_claims) != len(old.fixed_claims)
        if self._outdated > RESURVEY or robot_came_or_went:
            self._field = None
            self._outdated = 0
        self.obstacles = obstacles

    def to_go(self, here: complex, destination: complex) -> float:
        return self._departure(here, destination).cost

    def to_go_from(self, local: Patch, here: complex, destination: complex) -> Floats:
        """The cost of the way from each place of a patch that is round the robot."""
        if not (self.floor.walls or self.obstacles):
            return length(local.places - destination)
        field = self._field
        if not (field and field.serves(local, here, destination)):
            field = self._field = self._survey(here, destination)
        return field.paths.cost[field.patch.index_of(local)]

    def _survey(self, here: complex, destination: complex) -> CostField:
        floor = self.floor
        patch = floor.whole if isinstance(floor, MappedFloor) else floor.around(here, OPEN_FLOOR_SIGHT)
        penalties = self.obstacles.penalties(patch.places) if self.obstacles else None
        paths = patch.paths(self._end_costs(patch, destination), penalties)
        return CostField(patch, paths, destination)

    def _end_costs(self, patch: Patch, destination: complex) -> Floats:
        """A destination that is in a wall, or off the patch, is approached as nearly as can be."""
        steps = self.floor.steps_from(patch, destination)
        if steps.min() < np.inf:
            return steps
        apart = length(patch.places - destination)
        if self.floor.walls:
            drivable = patch.lengths.min(axis=1) < np.inf
            return np.where(drivable, BLOCKED + SHORTFALL * apart, np.inf)
        steps[patch.rim] = apart[patch.rim]
        return steps

    def shortest(self, here: complex, destination: complex) -> Points:
        """The first places of the way."""
        first_place = self._departure(here, destination).first_place
        if first_place is None:
            return np.array([here, destination])
        field = self._field
        assert field
        path = field.paths.from_place(first_place, most=SHORTCUTS[-1])
        corners = [here, *field.patch.places[path]]
        last = path[-1]
        arrives = field.paths.onward[last] < 0 and field.paths.cost[last] < self.separation
        if arrives:
            corners.append(field.destination)
        return np.array(corners)

    def _departure(self, here: complex, destination: complex) -> Departure:
        question = (here, destination, self.obstacles)
        if question != self._last_question:
            self._last_departure = self._find_departure(here, destination)
            self._last_question = question
        return self._last_departure

    def _find_departure(self, here: complex, destination: complex) -> Departure:
        if self._in_plain_sight(np.array([here, destination])):
            return Departure(float(length(np.array(destination - here))), None)
        local = self.floor.around(here, NEXT_TO_PLACES)
        first_steps = self.floor.steps_from(local, here) * (1 + self.obstacles.penalties(local.places))
        costs = first_steps + self.to_go_from(local, here, destination)
        assert self._field
        in_field = self._field.patch.index_of(local)
        return Departure(float(costs.min()), int(in_field[costs.argmin()]))

    def _in_plain_sight(self, ends: Points) -> bool:
        """Whether the straight way is free, and no tighter on the way than at its ends."""
        walls = self.floor.walls
        if not (walls or self.obstacles):
            return True
        count = int(mileage(ends)[-1] / self.floor.spacing) + 2
        points = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, count)
        if walls:
            if walls.inside(points).any():
                return False
            clearance = walls.clearance(points, COMFORT * walls.radius)
            narrows = clearance.min() < min(clearance[0], clearance[-1])
            if narrows or walls.share_free(ends[0], np.diff(ends)) < 1:
                return False
        return not (self.obstacles and self.obstacles.apart(points).min() < WIDE)

    def pulled(self, path: Points, penalties: Penalties) -> Points:
        """The path pulled taut, like a string: with straight legs wherever they cost no more."""
        if len(path) < 3:
            return path
        step_costs = self._leg_costs(path[:-1], path[1:], STEP_SAMPLES, penalties)
        cost_so_far = np.append(0, np.cumsum(step_costs))
        corners = [0]
        while corners[-1] < len(path) - 1 and len(corners) < CORNERS - 1:
            corners.append(self._furthest_shortcut(path, corners[-1], cost_so_far, penalties))
        return path[corners]

    def _furthest_shortcut(self, path: Points, start: int, cost_so_far: Floats, penalties: Penalties) -> int:
        ends: Ints = np.minimum(start + SHORTCUTS, len(path) - 1)
        straight = self._leg_costs(path[[start]], path[ends], LEG_SAMPLES, penalties)
        along_path = cost_so_far[ends] - cost_so_far[start]
        ends = ends[straight <= along_path * SHORTCUT_SLACK]
        walls = self.floor.walls
        if walls:
            ends = ends[walls.share_free(path[start], path[ends] - path[start]) == 1]
        return int(ends.max(initial=start + 1))

    def _leg_costs(self, starts: Points, ends: Points, samples: Floats, penalties: Penalties) -> Floats:
        points = (starts[:, None] + (ends - starts)[:, None] * samples).ravel()
        penalty = penalties(points)
        floor = self.floor
        if isinstance(floor, MappedFloor):
            clearance = floor.walls.clearance(points, COMFORT * floor.walls.radius)
            penalty = penalty + floor.penalty(clearance)
        penalty = penalty.reshape(len(ends), -1)
        mean_penalty = (penalty[:, 1:] + penalty[:, :-1]).mean(axis=1) / 2  # by the trapezoidal rule
        return length(ends - starts) * (1 + mean_penalty)
