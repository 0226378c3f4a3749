"""One robot's choice of route: the shortest while it is clear, and otherwise a detour or a place to wait."""

import numpy as np

from dolo_ros.arrays import Floats
from dolo_ros.motion.body import Robots
from dolo_ros.motion.lattice import PLACES_PER_SEPARATION, Patch
from dolo_ros.motion.plane import Points, first_part, length, mileage
from dolo_ros.motion.right_of_way import RightOfWay, Swap
from dolo_ros.motion.routes import NEAR, NO_WAY, WIDE, Routes
from dolo_ros.motion.traffic import CORNERS, PARKED, Traffic

HORIZON = 4  # separations of its route that a robot announces
WINDOW = (HORIZON + 2) * PLACES_PER_SEPARATION  # places each way, so that it can see past the end of such a route
SAMPLES = np.linspace(0, 1, 4 * HORIZON + 1)
EFFORT = 0.6  # a metre driven must bring a robot this much nearer, or it would rather wait
PATIENCE = 3  # reviews for which a robot keeps to a detour that no senior objects to


class Navigator:
    def __init__(self, robots: Robots, tie: float) -> None:
        """`tie`, below 1, settles equal ranks."""
        self.separation, self.tolerance, self.tie = robots.separation, robots.tolerance, tie
        self.routes = Routes(robots.floor, robots.separation)
        self.rank = self._own_rank = PARKED + tie
        self.room = 0.0  # half of the free floor between it and the nearest route
        self.blocked = False  # a wall has cut a move short
        self._swap: Swap | None = None
        self._patience = 0

    def review(self, now: float, route: Points, destination: complex, traffic: Traffic, kept: float) -> Points:
        """This route, or a better one. Its first `kept` metres stay if they can, since they are claimed.

        `now` is the round, as the distance that a robot could have driven since the first.
        """
        here = complex(route[0])
        self._rank_by_journey(now, here, destination, traffic)
        way = RightOfWay(here, self._own_rank, self.tie, self._swap, traffic, self.separation)
        route = self._choose(route, destination, way, kept)[:CORNERS]
        self.rank, self.room, self._swap, self.blocked = way.rank, way.room, way.swap, False
        return route

    def _rank_by_journey(self, now: float, here: complex, destination: complex, traffic: Traffic) -> None:
        """The longest journey has the right of way, and one that began earlier counts as that much longer."""
        apart, rivals = length(np.array(destination - here)), length(traffic.destinations - destination)
        nearer = length(traffic.destinations - traffic.routes[:, 0]) < apart
        if (nearer & (rivals < self.separation * (1 - 1e-6))).any():  # then there is no room for both
            self._own_rank = PARKED + 1 + self.tie
        elif apart <= self.tolerance:
            self._own_rank = PARKED + self.tie
        elif self._own_rank >= PARKED and (to_go := self.routes.to_go(here, destination)) < NO_WAY:
            self._own_rank = round((now - to_go) / self.separation) + self.tie

    def _choose(self, route: Points, destination: complex, way: RightOfWay, kept: float) -> Points:
        self._patience -= 1
        allowed, free = self._judge(route, way)
        if allowed and not self.blocked:
            goes_on = route[-1] == destination or mileage(route)[-1] > HORIZON * self.separation
            if (goes_on and free) or self._patience > 0:
                return route
        start = first_part(route, kept)
        start = start[np.append(True, np.diff(start) != 0)]
        if self.blocked or way.must_move or len(start) > 3 or not (allowed or self._judge(start, way)[0]):
            start = route[:1]
        fork = complex(start[-1])
        if self.routes.to_go(fork, destination) >= NO_WAY:
            self._own_rank = PARKED + self.tie
        elif (
            allowed
            and free
            and all(self._judge(np.append(start[:-1], path := self.routes.shortest(fork, destination)), way))
        ):
            return np.append(start[:-1], self.routes.pulled(path, self.routes.obstacles.tolls))
        self._patience = PATIENCE
        detour = np.append(start[:-1], self._detour(fork, destination, way))
        return detour if len(detour) > 1 and way.allows(detour) else route[:1]

    def _judge(self, route: Points, way: RightOfWay) -> tuple[bool, bool]:
        """Whether the announced part gives way as it must, and whether it also leaves the juniors in peace."""
        miles = mileage(route)
        samples = np.interp(SAMPLES * min(miles[-1], HORIZON * self.separation), miles, route)

        def keeps_off(apart: Floats) -> bool:
            return bool((apart.min(axis=-1) >= np.minimum(apart[..., 0] - 1e-6, NEAR)).all())

        allowed = (
            not (way.seniors.any() and not keeps_off(way.from_barriers(samples)))
            and not (way.must_move and way.from_ways_to_leave(samples[-1:])[0] < NEAR)
            and not (self.routes.obstacles and not keeps_off(self.routes.obstacles.apart(samples)))
        )
        return allowed, allowed and keeps_off(way.from_juniors(samples))

    def _detour(self, here: complex, destination: complex, way: RightOfWay) -> Points:
        """To the place off the seniors' routes that is nearest to the destination, for the effort of getting there."""
        floor, obstacles = self.routes.floor, self.routes.obstacles
        patch = floor.around(here, WINDOW)
        places, steps, last_steps = patch.places, floor.steps_from(patch, here), floor.steps_from(patch, destination)
        lasting, (passing, off) = way.junior_tolls(places) + obstacles.tolls(places), way.senior_tolls(places)
        ends = self._exits(patch, steps, last_steps, here, destination)
        onward = patch.paths(ends, lasting + way.dead_end_tolls(places))
        back = patch.paths(steps * (1 + lasting + passing), lasting + passing)
        score = np.where((off >= WIDE) & (back.cost < NO_WAY), onward.cost + EFFORT * back.cost, np.inf)
        best = int(score.argmin())
        if score[best] == np.inf:
            return np.array([here])
        path, end = np.append(here, places[back.from_place(best)[::-1]]), np.array([destination])
        if last_steps[best] < np.inf and way.senior_tolls(end)[1] >= NEAR and obstacles.apart(end) >= 1:
            path = np.append(path, end)
        return self.routes.pulled(
            path, lambda points: way.junior_tolls(points) + way.senior_tolls(points)[0] + obstacles.tolls(points)
        )

    def _exits(self, patch: Patch, steps: Floats, last_steps: Floats, here: complex, destination: complex) -> Floats:
        """The cost to go from next to the destination, and from the parts of the patch's rim that are further along."""
        to_go, ends = self.routes.to_go_from(patch, here, destination), last_steps.copy()
        exits = patch.rim[to_go[patch.rim] < (steps + to_go).min() - self.separation]
        if last_steps.min() == np.inf:
            exits = np.append(exits, to_go.argmin())
        ends[exits] = to_go[exits]
        return ends
