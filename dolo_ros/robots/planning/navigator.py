"""One robot's choice of route: the shortest while it is clear, and otherwise a detour or a place to wait.

At each review a robot takes the first of these that will do:

1. the route that it has;
2. a nudge, if it is next to its destination;
3. the shortest route;
4. a detour, which may end at a place to wait.

right_of_way.py says who is a senior, a junior and a pusher.
"""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.robots.body import Robots
from dolo_ros.robots.floor.lattice import PLACES_PER_SEPARATION, Patch
from dolo_ros.robots.plane import Points, distance_to, first_part, length, mileage
from dolo_ros.robots.planning.right_of_way import ROUNDING, RightOfWay, Swap
from dolo_ros.robots.planning.routes import CORNERS, NEAR, NO_WAY, Routes, crowding
from dolo_ros.robots.planning.traffic import PARKED, Traffic
from dolo_ros.robots.safety.claims import FACING

HORIZON = 4  # separations of its route that a robot announces
SAMPLES = np.linspace(0, 1, 4 * HORIZON + 1)  # shares of the announced part at which it is judged: four to a separation
DISPLACED = PARKED + 1  # the rank of a robot whose destination another has taken. It makes way even for the parked
MOST_KEPT_CORNERS = 3  # of the old route in a new one, which leaves half of the announced corners for the new part
NOWHERE = complex(np.inf)  # far from every destination, so a route that was planned for it is out of date

# Detours.
WINDOW = (HORIZON + 2) * PLACES_PER_SEPARATION  # places searched each way, to see past the end of an announced route
EFFORT = 0.6  # a metre driven must bring a robot this much nearer, or it would rather wait
PATIENCE = 3  # reviews for which a robot keeps to a detour that no senior objects to. More is steadier, but slower
WAITING_GAP = NEAR * 1.01  # separations off a senior's route: just over NEAR, so that one who waits there is not pushed

# Nudges. Distances are in separations.
NUDGE_RANGE = 0.75  # from the destination. It takes in the widest ring, so that a nudged robot can be nudged back
NUDGE_RINGS = [0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5]  # densest near the middle, since the least move is wanted
NUDGES = np.append(0, np.outer(NUDGE_RINGS, FACING))  # the destination itself, and the spots on the rings round it
NUDGE_SAMPLES = np.array([0, 0.02, 0.25, 0.5, 0.75, 1])[:, None]  # shares of the way. 0.02 shows how it sets out
NUDGE_GAP = NEAR * 1.005  # off another's route: just over NEAR, so that the nudge ends the push
NUDGE_ROUNDING = 1e-9  # by which a nudge may come nearer, and still count as keeping its distance
# What a metre of overlap with another's route costs, in metres off the destination.
SENIOR_OVERLAP = 3  # above 1: the robot would rather move than crowd a senior
JUNIOR_OVERLAP = 0.3  # below 1: it would rather that a junior moved


class Judgement(NamedTuple):
    """Of the announced part of a route."""

    allowed: bool  # it gives way as it must
    undisputed: bool  # it is allowed, and also leaves the juniors in peace


class Navigator:
    def __init__(self, robots: Robots, tie: float) -> None:
        """`tie`, below 1, settles equal ranks."""
        self.separation = robots.planned_separation
        self.tolerance = robots.tolerance
        self.tie = tie
        self.routes = Routes(robots.floor, robots.planned_separation)
        self.rank = PARKED + tie  # as announced, which may be borrowed
        self.room = 0.0  # half of the free floor between it and the nearest route
        self.blocked = False  # it cannot follow its route
        self._own_rank = self.rank
        self._swap: Swap | None = None
        self._patience: int | None = None  # reviews left. None while it is on the shortest route
        self._planned_for = NOWHERE  # the destination of its route

    def review(self, now: float, route: Points, destination: complex, traffic: Traffic, kept: float) -> Points:
        """This route, or a better one. Its first `kept` metres stay if they can, since they are claimed.

        `now` is the round, as the distance that a robot could have driven since the first.
        """
        here = complex(route[0])
        self._rank_by_journey(now, here, destination, traffic)
        rank = self._own_rank
        if rank < PARKED:
            # In a crowd of goals the inner ones are filled first, while there is still a way in.
            rank -= self._depth_in_crowd(destination, traffic)

        way = RightOfWay(here, rank, self.tie, self._swap, traffic, self.separation)
        route = self._choose(route, destination, way, kept)

        self.rank = way.rank
        self.room = way.room
        self._swap = way.swap
        self.blocked = False
        return route[:CORNERS]

    def _rank_by_journey(self, now: float, here: complex, destination: complex, traffic: Traffic) -> None:
        """The longest journey has the right of way, and one that began earlier counts as that much longer."""
        distance = length(np.array(destination - here))
        if self._is_taken(destination, distance, traffic):
            self._own_rank = DISPLACED + self.tie
        elif distance <= self.tolerance:
            self._own_rank = PARKED + self.tie
        elif self._own_rank >= PARKED:
            self._begin_journey(now, here, destination)

    def _is_taken(self, destination: complex, distance: Floats, traffic: Traffic) -> bool:
        """Whether another robot's destination leaves no room for this one's, and that robot has less far to go."""
        no_room_for_both = length(traffic.destinations - destination) < self.separation * (1 - ROUNDING)
        nearer = length(traffic.destinations - traffic.positions) < distance
        return bool((no_room_for_both & nearer).any())

    def _begin_journey(self, now: float, here: complex, destination: complex) -> None:
        to_go = self.routes.to_go(here, destination)
        if to_go < NO_WAY:
            if self._own_rank >= DISPLACED:  # its route only led to a place to wait, and the destination is now free
                self._planned_for = NOWHERE
            self._own_rank = round((now - to_go) / self.separation) + self.tie

    def _depth_in_crowd(self, destination: complex, traffic: Traffic) -> int:
        """Each other destination within the horizon adds to it, and the nearer it is, the more."""
        apart = length(traffic.all_destinations - destination) / self.separation
        return round(np.maximum(HORIZON - apart, 0).sum())

    def _choose(self, route: Points, destination: complex, way: RightOfWay, kept: float) -> Points:
        if self._patience:
            self._patience -= 1
        judgement = self._judge(route, way)
        destination_moved = abs(destination - self._planned_for) > self.separation
        obsolete = self.blocked or destination_moved
        if not obsolete and self._still_serves(route, destination, judgement, kept):
            return route
        self._planned_for = destination

        if not (self.blocked or way.swap):
            nudge = self._nudge(complex(route[0]), destination, way)
            if nudge is not None:
                self._patience = 0
                return nudge

        start = route[:1] if obsolete or way.must_move else self._kept_start(route, judgement, way, kept)
        fork = complex(start[-1])
        before_fork = start[:-1]
        if way.swap:  # it follows its pusher out, until there is room to pass
            destination = complex(way.swap.way[0])
        elif self.routes.to_go(fork, destination) >= NO_WAY:
            self._own_rank = PARKED + self.tie
        elif judgement.undisputed:
            shortest = self.routes.shortest(fork, destination)
            if self._judge(np.append(before_fork, shortest), way).undisputed:
                self._patience = None
                return np.append(before_fork, self.routes.pulled(shortest, self.routes.obstacles.penalties))

        self._patience = PATIENCE
        detour = np.append(before_fork, self._detour(fork, destination, way))
        if len(detour) > 1 and way.allows(detour):
            return detour
        return route[:1]

    def _still_serves(self, route: Points, destination: complex, judgement: Judgement, kept: float) -> bool:
        if not judgement.allowed:
            return False
        if self._patience:
            return True
        # A detour is driven to its end, or the robot would turn back to what it set out to avoid.
        on_detour = self._patience is not None
        enough = min(kept, self.separation) if on_detour else HORIZON * self.separation
        goes_on = route[-1] == destination or mileage(route)[-1] > enough
        return goes_on and judgement.undisputed

    def _kept_start(self, route: Points, judgement: Judgement, way: RightOfWay, kept: float) -> Points:
        """The claimed part of the route if a new route can begin with it, and otherwise just the robot's position."""
        start = first_part(route, kept)
        is_new_corner = np.append(True, np.diff(start) != 0)
        start = start[is_new_corner]
        if len(start) > MOST_KEPT_CORNERS:
            return route[:1]
        if judgement.allowed or self._judge(start, way).allowed:
            return start
        return route[:1]

    def _judge(self, route: Points, way: RightOfWay) -> Judgement:
        samples = self._announced_samples(route)
        if not self._gives_way(samples, way):
            return Judgement(allowed=False, undisputed=False)
        return Judgement(allowed=True, undisputed=_keeps_off(way.from_juniors(samples)))

    def _announced_samples(self, route: Points) -> Points:
        """The corners of the announced part, and then points evenly along it. The last is its end."""
        miles = mileage(route)
        announced = min(miles[-1], HORIZON * self.separation)
        sample_miles = np.concatenate([miles[miles < announced], SAMPLES * announced])
        return np.interp(sample_miles, miles, route)

    def _gives_way(self, samples: Points, way: RightOfWay) -> bool:
        if way.seniors.any() and not _keeps_off(way.from_barriers(samples)):
            return False
        end = samples[-1:]
        if way.must_move and way.from_ways_to_leave(end)[0] < NEAR:
            return False
        obstacles = self.routes.obstacles
        return not obstacles or _keeps_off(obstacles.apart(samples))

    def _nudge(self, here: complex, destination: complex, way: RightOfWay) -> Points | None:
        """Next to its destination, a robot moves no further than it must, or one push would shake a whole crowd."""
        if length(np.array(destination - here)) > NUDGE_RANGE * self.separation:
            return None
        spots = np.append(here, destination + self.separation * NUDGES)
        from_routes = distance_to(way.traffic.routes, spots) / self.separation
        overlap = np.maximum(NUDGE_GAP - from_routes, 0)  # (robots, spots)
        usable = self._usable_spots(here, spots, overlap, way)

        weights = np.where(way.seniors, SENIOR_OVERLAP, JUNIOR_OVERLAP)
        pushing = (weights[:, None] * overlap).sum(axis=0) * self.separation
        cost = np.where(usable, length(spots - destination) + pushing, np.inf)
        best = int(cost.argmin())
        if cost[best] == np.inf:
            return None
        stops_short = best == 0 and abs(here - destination) > self.tolerance
        if stops_short and not way.seniors.any():  # it has nobody to wait for, so it looks for a way round
            return None
        route = np.array([here, spots[best]])
        return route if way.allows(route) else route[:1]

    def _usable_spots(self, here: complex, spots: Points, overlap: Floats, way: RightOfWay) -> Bools:
        """Those that the robot can drive straight to, and then stand at."""
        # One that must move may crowd any senior but the lender of its rank, or it would be hemmed in by its equals.
        respected = way.lender if way.must_move else way.seniors

        on_the_way = (here + (spots - here) * NUDGE_SAMPLES).ravel()
        from_respected = way.from_barriers(on_the_way)[respected[way.seniors]]
        apart = np.vstack([from_respected, self.routes.obstacles.apart(on_the_way)])
        apart = apart.reshape(len(apart), -1, len(spots))  # (things to keep off, samples, spots)
        least_allowed = np.minimum(apart[:, 0] - NUDGE_ROUNDING, NEAR)
        reachable = (apart.min(axis=1) >= least_allowed).all(axis=0)
        walls = self.routes.floor.walls
        if walls:
            reachable &= walls.share_free(here, spots - here) == 1

        may_stand = (overlap[respected] == 0).all(axis=0)
        if not way.must_move:
            may_stand |= spots == here
        return reachable & may_stand

    def _detour(self, here: complex, destination: complex, way: RightOfWay) -> Points:
        """To the place off the seniors' routes that is nearest to the destination, for the effort of getting there."""
        floor = self.routes.floor
        obstacles = self.routes.obstacles
        patch = floor.around(here, WINDOW)
        places = patch.places
        first_steps = floor.steps_from(patch, here)
        last_steps = floor.steps_from(patch, destination)

        # The seniors will have passed when the robot goes on, so they count only on the way to where it waits.
        lasting = way.junior_penalties(places) + obstacles.penalties(places)
        passing = way.senior_penalties(places)
        exit_costs = self._exit_costs(patch, first_steps, last_steps, here, destination)
        onward = patch.paths(exit_costs, lasting + way.dead_end_penalties(places))
        back = patch.paths(first_steps * (1 + lasting + passing), lasting + passing)

        from_bans = way.from_waiting_bans(places)
        cost = onward.cost + EFFORT * back.cost + self.separation * crowding(from_bans)
        cost[from_bans < WAITING_GAP] += NO_WAY  # a last resort
        cost = np.where(back.cost < NO_WAY, cost, np.inf)
        best = int(cost.argmin())
        if cost[best] == np.inf:
            return np.array([here])

        path = np.append(here, places[back.from_place(best)[::-1]])
        next_to_destination = last_steps[best] < np.inf
        if next_to_destination and self._may_wait_at(destination, way):
            path = np.append(path, destination)

        def penalties(points: Points) -> Floats:
            return way.junior_penalties(points) + way.senior_penalties(points) + obstacles.penalties(points)

        return self.routes.pulled(path, penalties)

    def _may_wait_at(self, place: complex, way: RightOfWay) -> bool:
        point = np.array([place])
        return way.from_waiting_bans(point)[0] >= NEAR and self.routes.obstacles.apart(point)[0] >= 1

    def _exit_costs(
        self, patch: Patch, first_steps: Floats, last_steps: Floats, here: complex, destination: complex
    ) -> Floats:
        """The cost to go from next to the destination, and from the parts of the patch's rim that are further along."""
        to_go = self.routes.to_go_from(patch, here, destination)
        to_go_from_here = (first_steps + to_go).min()
        exits = patch.rim[to_go[patch.rim] < to_go_from_here - self.separation]
        if last_steps.min() == np.inf:  # no place of the patch is next to the destination, so the nearest will do
            exits = np.append(exits, to_go.argmin())
        costs = last_steps.copy()
        costs[exits] = to_go[exits]
        return costs


def _keeps_off(apart: Floats) -> bool:
    """Whether distances along a route stay above NEAR, or, where they begin below it, get no smaller."""
    least_allowed = np.minimum(apart[..., 0] - ROUNDING, NEAR)
    return bool((apart.min(axis=-1) >= least_allowed).all())
