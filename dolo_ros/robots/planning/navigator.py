"""One robot's choice of route: the shortest while it is clear, and otherwise a detour or a place to wait."""

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.robots.body import Robots
from dolo_ros.robots.floor.lattice import PLACES_PER_SEPARATION, Patch
from dolo_ros.robots.plane import Points, distance_to, first_part, length, mileage
from dolo_ros.robots.planning.right_of_way import RightOfWay, Swap
from dolo_ros.robots.planning.routes import CORNERS, NEAR, NO_WAY, Routes, crowding
from dolo_ros.robots.planning.traffic import PARKED, Traffic
from dolo_ros.robots.safety.claims import FACING

HORIZON = 4  # separations of its route that a robot announces
WINDOW = (HORIZON + 2) * PLACES_PER_SEPARATION  # places each way, so that it can see past the end of such a route
SAMPLES = np.linspace(0, 1, 4 * HORIZON + 1)
EFFORT = 0.6  # a metre driven must bring a robot this much nearer, or it would rather wait
NUDGES = np.append(0, np.outer([0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5], FACING))  # separations off a destination
PATIENCE = 3  # reviews for which a robot keeps to a detour that no senior objects to


class Navigator:
    def __init__(self, robots: Robots, tie: float) -> None:
        """`tie`, below 1, settles equal ranks."""
        self.separation, self.tolerance, self.tie = robots.planned_separation, robots.tolerance, tie
        self.routes = Routes(robots.floor, robots.planned_separation)
        self.rank = self._own_rank = PARKED + tie
        self.room = 0.0  # half of the free floor between it and the nearest route
        self.blocked = False  # it cannot follow its route
        self._swap: Swap | None = None
        self._patience: int | None = None  # None unless it is on a detour
        self._planned_for = complex(np.inf)  # the destination of its route

    def review(self, now: float, route: Points, destination: complex, traffic: Traffic, kept: float) -> Points:
        """This route, or a better one. Its first `kept` metres stay if they can, since they are claimed.

        `now` is the round, as the distance that a robot could have driven since the first.
        """
        here = complex(route[0])
        self._rank_by_journey(now, here, destination, traffic)
        # In a crowd of goals the inner ones are filled first, while there is still a way in.
        depth = np.maximum(HORIZON - length(traffic.all_destinations - destination) / self.separation, 0).sum()
        rank = self._own_rank - round(depth) * (self._own_rank < PARKED)
        way = RightOfWay(here, rank, self.tie, self._swap, traffic, self.separation)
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
            if self._own_rank >= PARKED + 1:  # its route only led to a place to wait, and the destination is now free
                self._planned_for = complex(np.inf)
            self._own_rank = round((now - to_go) / self.separation) + self.tie

    def _choose(self, route: Points, destination: complex, way: RightOfWay, kept: float) -> Points:
        self._patience = self._patience and self._patience - 1
        allowed, free = self._judge(route, way)
        outdated = abs(destination - self._planned_for) > self.separation
        if allowed and not (self.blocked or outdated):
            # A detour is driven to its end, or the robot would turn back to what it set out to avoid.
            enough = HORIZON * self.separation if self._patience is None else min(kept, self.separation)
            goes_on = route[-1] == destination or mileage(route)[-1] > enough
            if (goes_on and free) or self._patience:
                return route
        self._planned_for = destination
        if not (self.blocked or way.swap) and (nudge := self._nudge(complex(route[0]), destination, way)) is not None:
            self._patience = 0
            return nudge
        start = first_part(route, kept)
        start = start[np.append(True, np.diff(start) != 0)]
        if self.blocked or outdated or way.must_move or len(start) > 3 or not (allowed or self._judge(start, way)[0]):
            start = route[:1]
        fork = complex(start[-1])
        if way.swap:  # it follows its pusher out, until there is room to pass
            destination = complex(way.swap.way[0])
        elif self.routes.to_go(fork, destination) >= NO_WAY:
            self._own_rank = PARKED + self.tie
        elif (
            allowed
            and free
            and all(self._judge(np.append(start[:-1], path := self.routes.shortest(fork, destination)), way))
        ):
            self._patience = None
            return np.append(start[:-1], self.routes.pulled(path, self.routes.obstacles.penalties))
        self._patience = PATIENCE
        detour = np.append(start[:-1], self._detour(fork, destination, way))
        return detour if len(detour) > 1 and way.allows(detour) else route[:1]

    def _nudge(self, here: complex, destination: complex, way: RightOfWay) -> Points | None:
        """Next to its destination, a robot moves no further than it must, or one push would shake a whole crowd."""
        if length(np.array(destination - here)) > 0.75 * self.separation:
            return None
        spots = np.append(here, destination + self.separation * NUDGES)
        on_the_way = (here + (spots - here) * np.array([[0], [0.02], [0.25], [0.5], [0.75], [1]])).ravel()
        obstacles, traffic = self.routes.obstacles, way.traffic
        # One that must move may crowd any senior but the lender of its rank, or it would be hemmed in by its equals.
        firm = way.lender if way.must_move else way.seniors
        apart = np.vstack([way.from_barriers(on_the_way)[firm[way.seniors]], obstacles.apart(on_the_way)])
        apart = apart.reshape(len(apart), -1, len(spots))
        usable = (apart.min(axis=1) >= np.minimum(apart[:, 0] - 1e-9, NEAR)).all(axis=0)
        overlap = np.maximum(NEAR * 1.005 - distance_to(traffic.routes, spots) / self.separation, 0)
        usable &= (overlap[firm] == 0).all(axis=0) | ((spots == here) & (not way.must_move))
        if walls := self.routes.floor.walls:
            usable &= walls.share_free(here, spots - here) == 1
        pushing = (np.where(way.seniors, 3, 0.3)[:, None] * overlap).sum(axis=0) * self.separation
        score = np.where(usable, length(spots - destination) + pushing, np.inf)
        route = np.array([here, spots[best := int(score.argmin())]])
        if score[best] == np.inf or (best == 0 and abs(here - destination) > self.tolerance and not way.seniors.any()):
            return None
        return route if way.allows(route) else route[:1]

    def _judge(self, route: Points, way: RightOfWay) -> tuple[bool, bool]:
        """Whether the announced part gives way as it must, and whether it also leaves the juniors in peace."""
        miles = mileage(route)
        announced = min(miles[-1], HORIZON * self.separation)
        samples = np.interp(np.concatenate([miles[miles < announced], SAMPLES * announced]), miles, route)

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
        lasting, passing = way.junior_penalties(places) + obstacles.penalties(places), way.senior_penalties(places)
        off = way.from_waiting_bans(places)
        ends = self._exits(patch, steps, last_steps, here, destination)
        onward = patch.paths(ends, lasting + way.dead_end_penalties(places))
        back = patch.paths(steps * (1 + lasting + passing), lasting + passing)
        score = onward.cost + EFFORT * back.cost + self.separation * crowding(off)
        score += np.where(back.cost < NO_WAY, NO_WAY * (off < NEAR * 1.01), np.inf)
        best = int(score.argmin())
        if score[best] == np.inf:
            return np.array([here])
        path, end = np.append(here, places[back.from_place(best)[::-1]]), np.array([destination])
        if last_steps[best] < np.inf and way.from_waiting_bans(end) >= NEAR and obstacles.apart(end) >= 1:
            path = np.append(path, end)
        return self.routes.pulled(
            path,
            lambda points: way.junior_penalties(points) + way.senior_penalties(points) + obstacles.penalties(points),
        )

    def _exits(self, patch: Patch, steps: Floats, last_steps: Floats, here: complex, destination: complex) -> Floats:
        """The cost to go from next to the destination, and from the parts of the patch's rim that are further along."""
        to_go, ends = self.routes.to_go_from(patch, here, destination), last_steps.copy()
        exits = patch.rim[to_go[patch.rim] < (steps + to_go).min() - self.separation]
        if last_steps.min() == np.inf:
            exits = np.append(exits, to_go.argmin())
        ends[exits] = to_go[exits]
        return ends
