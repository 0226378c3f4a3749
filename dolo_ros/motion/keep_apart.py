"""The rule that keeps robots apart, however late their neighbours' messages are. docs/safety.md has the argument."""

import numpy as np

from dolo_ros.arrays import Bools, Floats, Ints, dot, norm, positive, ratio, unit
from dolo_ros.geometry import heading
from dolo_ros.motion.body import Neighbours, Robots

# A blocked robot prefers to veer right, so that a crowd turns into a roundabout and not a jam.
TURNS = np.radians([0, -15, -30, -45, -60, -75, -90, -110, -130, -155, 180, 30, 60, 90, 130])
PREFERENCE = np.array([1, 0.93, 0.86, 0.79, 0.72, 0.65, 0.58, 0.45, 0.33, 0.2, 0.08, 0.3, 0.2, 0.12, 0.08])
LOOK_AHEAD = 8  # rounds of free way that make a direction fully attractive
DETOUR_AGE = 30  # with older messages than this, a robot slows and stops, and does not flee from ghosts


class Gaps:
    """Each neighbour is somewhere in a disc, and a robot may use half of the gap to it.

    The disc is centred on the neighbour's last known position. Its radius is the neighbour's reach at that time, and
    a step for each round since.
    """

    def __init__(self, robots: Robots, position: Floats, receiver: Ints, neighbours: Neighbours) -> None:
        offset = neighbours.state[:, :2] - position[receiver]
        distance = norm(offset)
        radius = np.where(neighbours.heard, neighbours.state[:, 4] + neighbours.age * robots.step, np.inf)
        self.receiver, self.toward = receiver, unit(offset)
        self.spread = np.where(radius < distance, np.arcsin(np.minimum(ratio(radius, distance), 1)), np.pi)
        self.share = positive(distance - radius - robots.separation * (1 + 1e-9)) / 2
        self.up_to_date: Bools = np.bincount(receiver, neighbours.age > DETOUR_AGE, len(position)) == 0

    def room(self, directions: Floats) -> Floats:
        """How far each robot may go along each of its unit directions, which have shape (agents, count, 2)."""
        room = np.full(directions.shape[:2], np.inf)
        angle = np.arccos(np.clip(dot(directions[self.receiver], self.toward[:, None]), -1, 1))
        closing = np.cos(positive(angle - self.spread[:, None]))  # per metre moved, at worst
        np.minimum.at(room, self.receiver, ratio(self.share[:, None], closing, np.inf))
        return room

    def safe_move(self, move: Floats) -> Floats:
        """The wanted move, shortened or turned aside."""
        length = norm(move)[:, None]
        if self.share.min(initial=np.inf) >= LOOK_AHEAD * length.max():
            return move
        directions = heading(np.arctan2(move[:, 1:], move[:, :1]) + TURNS)
        room = self.room(directions)
        best = np.argmax(PREFERENCE * np.minimum(room, LOOK_AHEAD * length), axis=1) * self.up_to_date
        rows = np.arange(len(move))
        way = room[rows, best, None]
        return np.where((best == 0)[:, None] & (way >= length), move, directions[rows, best] * np.minimum(way, length))

    def near(self, reach: Floats) -> list[list[tuple[float, float, float]]]:
        """For each robot, the bearing, spread and share of each neighbour that limits a path of that length."""
        found: list[list[tuple[float, float, float]]] = [[] for _ in reach]
        for link in np.flatnonzero(self.share < reach[self.receiver]).tolist():
            bearing = np.arctan2(self.toward[link, 1], self.toward[link, 0])
            found[self.receiver[link]].append((float(bearing), float(self.spread[link]), float(self.share[link])))
        return found
