"""Who makes way for whom, as one robot sees it.

A robot keeps off the routes of those that outrank it, its seniors. If it stands on one, it borrows that rank until it
is off, so that robots in its own way move too. This is priority inheritance, as in PIBT (Okumura and colleagues, 2022).
"""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.robots.plane import TINY, Points, distance_to, length
from dolo_ros.robots.planning.routes import NEAR, WIDE, crowding
from dolo_ros.robots.planning.traffic import PARKED, Traffic

LOAN = 1e-4  # by which a borrowed rank is below the lender's
SLACK = 1.0  # separations by which a senior may be ahead of its time, or behind it
# Penalties, for a route that crowds:
JUNIOR = 1.5  # a junior that stands, and would have to make way
PASSING = 0.1  # a junior under way, which will go round in any case
SENIOR = 30  # a senior, or its route
PUSHER = 0.3  # the route that the robot has to leave
DEAD_END = 100  # the place where the robot that it makes way for will stay


@dataclass
class Swap:
    """A robot whose only way out is past a senior outranks it, until it is clear of where its pusher was going."""

    rank: float
    pusher: int
    way: Points  # the trail of the pusher's retreat, and then the route that it had


class RightOfWay:
    """Distances are in separations."""

    def __init__(
        self, here: complex, rank: float, tie: float, swap: Swap | None, traffic: Traffic, unit: float
    ) -> None:
        self.here, self.tie, self.traffic, self.unit = here, tie, traffic, unit
        point, self._bodies = np.array([here]), traffic.routes[:, 0]
        if swap and len(pusher := self._bodies[traffic.robots == swap.pusher]):
            if length(pusher - swap.way[0]) > unit / 4:
                swap.way = np.append(pusher, swap.way)
            swap = swap if distance_to(swap.way[None], point) < NEAR * unit else None
        else:
            swap = None
        apart = distance_to(traffic.routes, point)[:, 0] / unit
        self.room = unit * max(apart.min(initial=np.inf) - 1, 0) / 2
        in_the_way = self._approach(apart) & (traffic.ranks < PARKED)
        borrowed = traffic.ranks[in_the_way].min(initial=np.inf) + LOAN * (1 + tie)
        self.swap, self.rank = swap, min(rank, borrowed, swap.rank if swap else np.inf)
        self.seniors = (traffic.ranks < self.rank) | (self.rank >= PARKED)  # one that has arrived moves nobody
        self.pushers = in_the_way & self.seniors
        self.lender = self.pushers & (traffic.ranks == traffic.ranks[self.pushers].min(initial=np.inf))
        self.must_move = bool(swap or self.pushers.any())

    def _approach(self, apart: Floats) -> Bools:
        """Whether routes that pass each robot at these distances come too near, and nearer than the robots now are."""
        return apart < np.minimum(NEAR, length(self._bodies - self.here) / self.unit - 1e-6)

    def _from(self, spots: Points, points: Points) -> Floats:
        return length(spots[:, None] - points) / self.unit

    def from_juniors(self, points: Points) -> Floats:
        """(juniors, points): from where each will be, by the time that this robot could be there."""
        soonest = length(points - self.here)
        return distance_to(self.traffic.routes[~self.seniors], points, soonest, soonest + TINY) / self.unit

    def from_barriers(self, points: Points, waiting: bool = False) -> Floats:
        """(seniors, points): from a pusher itself, and from where any other will be at about that time, or later."""
        routes = np.where(self.pushers[:, None], self._bodies[:, None], self.traffic.routes)
        soonest, slack = length(points - self.here), SLACK * self.unit
        return (
            distance_to(routes[self.seniors], points, soonest - slack, None if waiting else soonest + slack) / self.unit
        )

    def from_ways_to_leave(self, points: Points) -> Floats:
        ways = [self.traffic.routes[self.pushers]] * bool(self.pushers.any()) + (
            [self.swap.way[None]] if self.swap else []
        )
        return np.min(
            [*(distance_to(way, points).min(axis=0) / self.unit for way in ways), np.full(len(points), WIDE)], axis=0
        )

    def junior_penalties(self, points: Points) -> Floats:
        routes = self.traffic.routes[~self.seniors]
        penalties = np.where(length(routes[:, -1] - routes[:, 0]) < self.unit, JUNIOR, PASSING)
        return (penalties[:, None] * crowding(self.from_juniors(points))).sum(axis=0)

    def senior_penalties(self, points: Points) -> Floats:
        barred = self.from_barriers(points).min(axis=0, initial=WIDE)
        return SENIOR * crowding(barred) + PUSHER * crowding(self.from_ways_to_leave(points))

    def from_waiting_bans(self, points: Points) -> Floats:
        return np.minimum(self.from_barriers(points, True).min(axis=0, initial=WIDE), self.from_ways_to_leave(points))

    def dead_end_penalties(self, points: Points) -> Floats:
        """A robot that retreats past its pusher's destination may be shut in there."""
        ends = self.traffic.routes[:, -1]
        stays = ends[self.pushers & (length(ends - self.traffic.destinations) < self.unit / 2)]
        return DEAD_END * crowding(self._from(stays, points) + (WIDE - 1)).sum(axis=0)

    def allows(self, route: Points) -> bool:
        """A route past a senior is only for a robot that must move, which then takes the higher rank."""
        passed = self.seniors & self._approach(distance_to(route[None], self._bodies)[0] / self.unit)
        passed &= self.pushers | (length(self._bodies - self.here) < (SLACK + 1) * self.unit)
        if passed.any() and self.must_move:
            self.rank = self.traffic.ranks[passed].min() - LOAN * (2 - self.tie) / 4
            if (passed & self.lender).any():
                pusher = self.lender.argmax()
                self.swap = Swap(self.rank, self.traffic.robots[pusher], self.traffic.routes[pusher])
            elif self.swap:
                self.swap.rank = self.rank
        return self.must_move or not passed.any()
