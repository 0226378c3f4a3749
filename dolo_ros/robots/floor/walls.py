"""How near the walls are. The centre of a robot stays its radius away from them."""

import cmath
import math

import numpy as np
from scipy.spatial import cKDTree

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.robots.plane import TINY, Points, along, as_points, as_xy, length

DOTS_PER_RADIUS = 5  # so that `clearance` errs by half a percent of the radius at most
FINEST_PIECE = 1 / 64  # of the radius: a way that cannot be shown clear in such pieces is not


class Dots:
    """Obstacles as dots on their outlines, which are at most `spacing` apart."""

    def __init__(self, dots: Points, spacing: float, radius: float) -> None:
        self.dots, self.spacing, self.radius = dots, spacing, radius
        self.dot_radius = math.hypot(radius, spacing / 2)  # from each dot, to keep the radius between them too
        self._tree = cKDTree(as_xy(dots), balanced_tree=False)

    def nearest(self, points: Points, within: float) -> tuple[Floats, Points]:
        """A clearance that is never more than the true one or `within`, and the dot that sets it."""
        far = math.hypot(within, self.spacing / 2)
        apart, dot = self._tree.query(as_xy(points), distance_upper_bound=far)
        squared = np.minimum(apart, far) ** 2 - self.spacing**2 / 4
        return np.sqrt(np.maximum(squared, 0)), self.dots[np.minimum(dot, len(self.dots) - 1)]

    def clearance(self, points: Points, within: float) -> Floats:
        return self.nearest(points, within)[0]

    def around(self, point: complex, beyond: float) -> Points:
        """The dots that a robot at this point could touch within that distance, as seen from it."""
        near = self._tree.query_ball_point([point.real, point.imag], self.dot_radius + beyond, return_sorted=True)
        return self.dots[near] - point

    def share_free(self, point: complex, moves: Points) -> Floats:
        """How much of each straight move from the point keeps the radius. A robot that is too near may move away."""
        squared = along(moves, moves)[:, None] + TINY**2
        dots = self.around(point, math.sqrt(squared.max(initial=0)))
        ahead = along(dots, moves[:, None]) / squared
        chord = ahead**2 - (along(dots, dots) - self.dot_radius**2) / squared
        hit = np.where((ahead > 0) & (chord > 0), ahead - np.sqrt(np.maximum(chord, 0)), 1)
        return np.maximum(hit.min(axis=1, initial=1), 0)

    def passable(self, starts: Points, ends: Points) -> Bools:
        """Whether each of many straight ways keeps the radius. Ways that their two ends do not settle are halved."""
        passable, way = np.ones(len(starts), dtype=bool), np.arange(len(starts))
        within = math.hypot(self.radius, length(ends - starts).max(initial=0))
        before, after = self.clearance(starts, within), self.clearance(ends, within)
        while len(way):
            least, half = np.minimum(before, after), length(ends - starts) / 2
            unsure = least**2 < self.radius**2 + half**2
            passable[way[unsure & ((least < self.radius) | (half < FINEST_PIECE * self.radius))]] = False
            way, starts, ends, before, after = (a[unsure & passable[way]] for a in (way, starts, ends, before, after))
            middle = (starts + ends) / 2
            between = self.clearance(middle, within)
            pairs = (way, way), (starts, middle), (middle, ends), (before, between), (between, after)
            way, starts, ends, before, after = (np.concatenate(pair) for pair in pairs)
        return passable


class Walls(Dots):
    """The occupied and unknown cells of a map, and all that is outside it."""

    def __init__(self, floor: FloorMap, radius: float, limit: float) -> None:
        """Moves keep `radius` from the walls. A start or a goal need only keep `limit`."""
        self.floor, self._turn, self._limit = floor, cmath.rect(1, floor.yaw), limit
        self._blocked = blocked = np.pad(floor.blocked, 1, constant_values=True)
        pieces = math.ceil(floor.resolution * DOTS_PER_RADIUS / radius)
        edge = np.linspace(-0.5, 0.5, pieces + 1)
        dots, cells = [], []
        for side in (1, 1j, -1, -1j):
            beside = np.roll(blocked, (-int(side.imag), -int(side.real)), axis=(0, 1))
            row, column = np.nonzero(blocked & ~beside)
            centres = column - 0.5 + 1j * (row - 0.5)
            dots.append((centres[:, None] + side * (0.5 + 1j * edge)).ravel())
            cells.append(centres.repeat(len(edge)))
        self._cells = np.concatenate(cells)  # the centre of each dot's cell
        super().__init__(self.in_world(np.concatenate(dots)), floor.resolution / pieces, radius)

    def in_world(self, cells: Points) -> Points:
        turn = self._turn * self.floor.resolution
        return self.floor.origin + cells.real * turn + cells.imag * (1j * turn)

    def in_cells(self, points: Points) -> Points:
        turn, offset = self._turn.conjugate() / self.floor.resolution, np.asarray(points) - self.floor.origin
        return offset.real * turn + offset.imag * (1j * turn)

    def inside(self, points: Points) -> Bools:
        cells, (rows, columns) = self.in_cells(points), self._blocked.shape
        row, column = np.clip(cells.imag + 1, 0, rows - 1), np.clip(cells.real + 1, 0, columns - 1)
        return self._blocked[row.astype(int), column.astype(int)]

    def distance(self, points: Points) -> Floats:
        """To the nearest wall, exactly, for scores and checks. It is 0 inside one."""
        near = self._cells[self._tree.query(as_xy(points), 4)[1]]
        outside = np.maximum(np.abs(as_xy(self.in_cells(points)[..., None] - near)) - 0.5, 0)
        return np.where(self.inside(points), 0, length(as_points(outside)).min(axis=-1) * self.floor.resolution)

    def check_place(self, place: complex, what: str) -> None:
        if (distance := float(self.distance(np.array(place)))) == 0:
            raise InputError(f"{what}, {shown(place)}, is in a wall, in an unknown cell or outside the map")
        if distance < self._limit * (1 - 1e-9):
            raise InputError(
                f"{what}, {shown(place)}, is {distance:.3g} m from a wall, and a robot's centre must stay "
                f"{self._limit:g} m from it, which is half the separation"
            )


def shown(place: complex) -> str:
    return f"({place.real:g}, {place.imag:g})"
