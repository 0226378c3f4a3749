"""Who makes way for whom, as one robot sees it.

A robot keeps off the routes of those that outrank it, its seniors. If it stands on one, it borrows that rank until it
is off, so that robots in its own way move too. This is priority inheritance, as in PIBT (Okumura and colleagues, 2022).
A senior on whose route it stands is a pusher, and the pusher of the best rank is the lender. The rest are its juniors.
"""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.robots.plane import TINY, Points, distance_to, length
from dolo_ros.robots.planning.routes import NEAR, WIDE, crowding
from dolo_ros.robots.planning.traffic import PARKED, Traffic

LOAN = 1e-4  # a borrowed rank yields to the lender's by about this, which is too little to let a third come between

# In separations:
SLACK = 1.0  # by which a senior may be ahead of its time, or behind it
ROUNDING = 1e-6  # distances that differ by less count as equal
TRAIL_SPACING = 1 / 4  # between the corners of a pusher's trail, so that it does not grow while the pusher stands
STANDING = 1  # a robot whose route ends nearer to it than this counts as standing
ARRIVING = 1 / 2  # a robot whose route ends this near to its destination will stay there

# Penalties, in metres of detour that are worth as much as a metre of route that crowds:
JUNIOR = 1.5  # a junior that stands, and would have to make way
PASSING = 0.1  # a junior under way, which will go round in any case
SENIOR = 30  # a senior, or its route. It is finite, since the only way out may be past one
PUSHER = 0.3  # the route that the robot has to leave. It is low, since a corridor can only be left along it
DEAD_END = 100  # the place where the robot that it makes way for will stay. That is worse than passing a senior


@dataclass
class Swap:
    """A robot whose only way out is past a senior outranks it, until it is clear of where its pusher was going."""

    rank: float
    pusher: int
    way: Points  # the trail of the pusher's retreat, and then the route that it had


class RightOfWay:
    """The methods named `from_...` give distances, in separations."""

    def __init__(
        self, here: complex, rank: float, tie: float, swap: Swap | None, traffic: Traffic, separation: float
    ) -> None:
        self.here = here
        self.tie = tie
        self.traffic = traffic
        self.separation = separation
        self.swap = self._continued(swap) if swap else None

        from_routes = distance_to(traffic.routes, np.array([here]))[:, 0] / separation
        nearest_route = from_routes.min(initial=np.inf)
        self.room = separation * max(nearest_route - 1, 0) / 2

        in_their_way = self._closes_in(from_routes) & (traffic.ranks < PARKED)
        borrowed_rank = traffic.ranks[in_their_way].min(initial=np.inf) + LOAN * (1 + tie)
        self.rank = min(rank, borrowed_rank)
        if self.swap:
            self.rank = min(self.rank, self.swap.rank)

        parked = self.rank >= PARKED  # one that has arrived moves nobody
        self.seniors = (traffic.ranks < self.rank) | parked
        self.pushers = in_their_way & self.seniors
        lender_rank = traffic.ranks[self.pushers].min(initial=np.inf)
        self.lender = self.pushers & (traffic.ranks == lender_rank)
        self.must_move = bool(self.swap or self.pushers.any())

    def _continued(self, swap: Swap) -> Swap | None:
        """The swap with its trail brought up to date, or None if the pusher is gone or the robot is off its way."""
        pusher = self.traffic.positions[self.traffic.robots == swap.pusher]
        if not len(pusher):
            return None
        if length(pusher - swap.way[0]) > TRAIL_SPACING * self.separation:
            swap.way = np.append(pusher, swap.way)
        still_on_it = distance_to(swap.way[None], np.array([self.here])) < NEAR * self.separation
        return swap if still_on_it else None

    def _closes_in(self, passing_distance: Floats) -> Bools:
        """For each robot: whether a route that passes at this distance is too near, and nearer than the two now are."""
        apart_now = length(self.traffic.positions - self.here) / self.separation
        return passing_distance < np.minimum(NEAR, apart_now - ROUNDING)

    def from_juniors(self, points: Points) -> Floats:
        """(juniors, points): from where each will be, by the time that this robot could be there."""
        soonest = length(points - self.here)
        routes = self.traffic.routes[~self.seniors]
        return distance_to(routes, points, soonest, soonest + TINY) / self.separation

    def from_barriers(self, points: Points, waiting: bool = False) -> Floats:
        """(seniors, points): from a pusher itself, and from where any other will be at about that time.

        For a robot that is `waiting` there, all later times count too.
        """
        traffic = self.traffic
        barriers = np.where(self.pushers[:, None], traffic.positions[:, None], traffic.routes)
        soonest = length(points - self.here)
        slack = SLACK * self.separation
        since = soonest - slack
        until = None if waiting else soonest + slack
        return distance_to(barriers[self.seniors], points, since, until) / self.separation

    def from_ways_to_leave(self, points: Points) -> Floats:
        """From the nearest of the pushers' routes and the way of a swap, or WIDE if that is less."""
        apart = np.full(len(points), WIDE)
        if self.pushers.any():
            from_pushers = distance_to(self.traffic.routes[self.pushers], points).min(axis=0)
            apart = np.minimum(apart, from_pushers / self.separation)
        if self.swap:
            from_swap = distance_to(self.swap.way[None], points)[0]
            apart = np.minimum(apart, from_swap / self.separation)
        return apart

    def from_waiting_bans(self, points: Points) -> Floats:
        """From the nearest floor that a senior will still need, or WIDE if that is less."""
        from_seniors = self.from_barriers(points, waiting=True).min(axis=0, initial=WIDE)
        return np.minimum(from_seniors, self.from_ways_to_leave(points))

    def junior_penalties(self, points: Points) -> Floats:
        routes = self.traffic.routes[~self.seniors]
        stands = length(routes[:, -1] - routes[:, 0]) < STANDING * self.separation
        weights = np.where(stands, JUNIOR, PASSING)
        return (weights[:, None] * crowding(self.from_juniors(points))).sum(axis=0)

    def senior_penalties(self, points: Points) -> Floats:
        from_seniors = self.from_barriers(points).min(axis=0, initial=WIDE)
        return SENIOR * crowding(from_seniors) + PUSHER * crowding(self.from_ways_to_leave(points))

    def dead_end_penalties(self, points: Points) -> Floats:
        """A robot that retreats past its pusher's destination may be shut in there."""
        ends = self.traffic.routes[:, -1]
        arriving = length(ends - self.traffic.destinations) < ARRIVING * self.separation
        final_places = ends[self.pushers & arriving]
        apart = length(final_places[:, None] - points) / self.separation
        comfort = WIDE - 1  # is left out, so that only a way that the pusher will really close is charged
        return DEAD_END * crowding(apart + comfort).sum(axis=0)

    def allows(self, route: Points) -> bool:
        """A route past a senior is only for a robot that must move, which then takes the higher rank."""
        positions = self.traffic.positions
        passing_distance = distance_to(route[None], positions)[0] / self.separation
        close_by = length(positions - self.here) < (SLACK + 1) * self.separation  # any other may be gone by then
        passed = self.seniors & self._closes_in(passing_distance) & (self.pushers | close_by)
        if not passed.any():
            return True
        if self.must_move:
            self._outrank(passed)
        return self.must_move

    def _outrank(self, passed: Bools) -> None:
        traffic = self.traffic
        lead = LOAN * (2 - self.tie) / 4  # at most half of a loan, so that it stays behind whoever lent to them
        self.rank = traffic.ranks[passed].min() - lead
        if (passed & self.lender).any():
            pusher = self.lender.argmax()
            self.swap = Swap(self.rank, traffic.robots[pusher], traffic.routes[pusher])
        elif self.swap:
            self.swap.rank = self.rank
