"""The rule that keeps robots apart: each stays on a piece of floor that a majority has heard it ask for.

A claim is a convex polygon with SIDES sides that face in fixed directions, and is written as how far it extends in each
of them. docs/safety.md has the argument.
"""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.robots.plane import PORTABLE_DIGITS, TINY, Points, along, first_part, length, mileage

SIDES = 16  # the corners then stand out by 2% of a circle's radius. More sides would make each message longer
ANGLES = 2 * np.pi * np.arange(SIDES) / SIDES
FACING = np.round(np.exp(1j * ANGLES), PORTABLE_DIGITS)
OPPOSITE = (np.arange(SIDES) + SIDES // 2) % SIDES
ROUNDING = 1e-8  # of the separation, kept as a margin

# For each pair of sides: how many sides apart they are, and the cosine of the angle that is one side less than that.
_OFFSETS = (np.arange(SIDES) - np.arange(SIDES)[:, None]) % SIDES
_APART = np.minimum(_OFFSETS, SIDES - _OFFSETS)
_COSINE_BEFORE = np.where(_APART > 0, FACING.real[_APART - 1], np.inf)


def extent(points: Points) -> Floats:
    """How far each point is in each direction."""
    return along(points[..., None], FACING)


def gap(claims: Floats, points: Points) -> Floats:
    """(claims, points): never more than the distance between them, and negative inside."""
    return (extent(points) - claims[:, None]).max(axis=-1)


def share_inside(claims: Floats, starts: Points, moves: Points) -> Floats:
    """How much of each move stays inside its claim."""
    room = claims - extent(starts)
    advance = extent(moves)
    crosses = advance > np.maximum(room, TINY)
    share = np.maximum(room, 0) / np.maximum(advance, TINY)
    return np.where(crosses, share, 1).min(axis=-1)


def _length_inside(claims: Floats, routes: Points) -> Floats:
    """How far along each route it first leaves its claim, or inf if it never does."""
    legs = np.diff(routes)
    share = share_inside(claims[:, None], routes[:, :-1], legs)
    leaves_at = mileage(routes)[:, :-1] + share * length(legs)
    return np.where(share < 1, leaves_at, np.inf).min(axis=1)


def _round_route(routes: Points, pad: Floats) -> Floats:
    """The least claim that holds each route, with that much room on each side."""
    return extent(routes).max(axis=1) + pad


class Claims:
    """A robot may drive in `held`. It publishes `asked`, which contains that."""

    def __init__(self, positions: Points, separation: float) -> None:
        self.separation = separation * (1 + ROUNDING)
        self.held = self.asked = extent(positions)

    def update(self, route: Points, pad: Floats, body: Floats, others: Floats, answered: Bools) -> Bools:
        """Give up what is no longer wanted. If the request was answered, take it, and ask for the next piece.

        `route` begins at the robot, and `pad` is the room wanted on each side of it. `body` is where the robot may roll
        before it stands, and `others` are the claims that it knows of. Returns who asks anew.
        """
        here = extent(route[:, 0])
        needed = np.maximum(np.minimum(self.held, body), here)  # the floor on which it may still roll
        wish = np.maximum(_round_route(route, pad), needed) - here
        limit = self._limit(here, wish, others)
        free_route = first_part(route, _length_inside(limit, route))
        wanted = np.minimum(_round_route(free_route, pad), limit)
        wanted = np.maximum(wanted, needed)

        self.held = np.maximum(np.minimum(self.held, wanted), here)
        self.asked = np.maximum(np.minimum(self.asked, wanted), here)

        clear_of_others = (needed <= limit + TINY).all(axis=1)
        takes = answered & clear_of_others
        self.held = np.where(takes[:, None], self.asked, self.held)
        self.asked = np.where(takes[:, None], wanted, self.asked)
        return takes

    def could_have(self, position: complex, moves: Points, others: Floats) -> Bools:
        """Whether the others' claims leave room for each straight move of one robot."""
        here = extent(np.full(len(moves), position))
        wish = np.maximum(extent(moves), 0)
        limit = self._limit(here, wish, others[None])
        return (limit >= here + wish - TINY).all(axis=1)

    def _limit(self, here: Floats, wish: Floats, others: Floats) -> Floats:
        """For each other claim, one side stays `separation` from it: the side that allows most of the wish."""
        spare = -others[..., OPPOSITE] - here[:, None] - self.separation  # (robots, others, sides)
        in_the_way = (spare < wish[:, None]).all(axis=-1)
        robot, other = np.nonzero(in_the_way)

        # From here on there is a row for each pair of a robot and a claim that is in its way.
        spare = spare[robot, other]
        share_of_wish = np.where(spare > 0, spare / (wish[robot] + TINY), spare)
        side = share_of_wish.argmax(axis=1)
        spare = spare[np.arange(len(side)), side, None]

        # Where no side is that far off, the robot may only move so that it comes no nearer.
        cosine = np.where(spare > -self.separation, 1 + spare / self.separation, -np.inf)
        limited_sides = _COSINE_BEFORE[side] > cosine
        room = np.where(limited_sides, np.maximum(spare, 0), np.inf)
        limit = wish.copy()
        np.minimum.at(limit, robot, room)
        return here + limit
