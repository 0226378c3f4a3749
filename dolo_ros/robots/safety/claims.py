"""The rule that keeps robots apart: each stays on a piece of floor that a majority has heard it ask for.

A claim is a convex polygon with SIDES sides that face in fixed directions, and is written as how far it extends in each
of them. docs/safety.md has the argument.
"""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.robots.plane import TINY, Points, along, first_part, length, mileage

SIDES = 16
ANGLES = 2 * np.pi * np.arange(SIDES) / SIDES
FACING = np.round(np.exp(1j * ANGLES), 13)  # rounded, since machines differ in a cosine's last digit
OPPOSITE = (np.arange(SIDES) + SIDES // 2) % SIDES
ROUNDING = 1e-8  # of the separation, kept as a margin
_APART = np.abs((np.arange(SIDES) - np.arange(SIDES)[:, None] + SIDES // 2) % SIDES - SIDES // 2)
_COSINE_BEFORE = np.where(_APART > 0, FACING.real[_APART - 1], np.inf)  # of the angle between two sides, less a side


def extent(points: Points) -> Floats:
    """How far each point is in each direction."""
    return along(points[..., None], FACING)


def gap(claims: Floats, points: Points) -> Floats:
    """(claims, points): never more than the distance between them, and negative inside."""
    return (extent(points) - claims[:, None]).max(axis=-1)


def share_inside(claims: Floats, starts: Points, moves: Points) -> Floats:
    """How much of each move stays inside its claim."""
    room, way = claims - extent(starts), extent(moves)
    return np.where(way > np.maximum(room, TINY), np.maximum(room, 0) / np.maximum(way, TINY), 1).min(axis=-1)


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
        needed = np.maximum(np.minimum(self.held, body), here)
        limit = self._limit(here, np.maximum(extent(route).max(axis=1) + pad, needed) - here, others)
        legs = np.diff(route)
        share = share_inside(limit[:, None], route[:, :-1], legs)
        free = np.where(share < 1, mileage(route)[:, :-1] + share * length(legs), np.inf).min(axis=1)
        wanted = np.minimum(extent(first_part(route, free)).max(axis=1) + pad, limit)

        wanted = np.maximum(wanted, needed)
        self.held, self.asked = (np.maximum(np.minimum(claim, wanted), here) for claim in (self.held, self.asked))
        takes = answered & (needed <= limit + TINY).all(axis=1)
        self.held = np.where(takes[:, None], self.asked, self.held)
        self.asked = np.where(takes[:, None], wanted, self.asked)
        return takes

    def could_have(self, position: complex, moves: Points, others: Floats) -> Bools:
        """Whether the others' claims leave room for each straight move of one robot."""
        here, way = extent(np.full(len(moves), position)), np.maximum(extent(moves), 0)
        return (self._limit(here, way, others[None]) >= here + way - TINY).all(axis=1)

    def _limit(self, here: Floats, wish: Floats, others: Floats) -> Floats:
        """For each other claim, one side stays `separation` from it: the side that allows most of the wish."""
        spare = -others[..., OPPOSITE] - here[:, None] - self.separation
        robot, other = np.nonzero((spare < wish[:, None]).all(axis=-1))
        spare = spare[robot, other]
        side = np.where(spare > 0, spare / (wish[robot] + TINY), spare).argmax(axis=1)
        spare = spare[np.arange(len(side)), side, None]
        # Where no side is that far off, the robot may only move so that it comes no nearer.
        cosine = np.where(spare > -self.separation, 1 + spare / self.separation, -np.inf)
        room = np.where(_COSINE_BEFORE[side] > cosine, np.maximum(spare, 0), np.inf)
        limit = wish.copy()
        np.minimum.at(limit, robot, room)
        return here + limit
