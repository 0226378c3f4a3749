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
NEAREST_DOTS = 4  # whose cells are measured for an exact distance, since the nearest dot's cell need not be the nearest
ROUNDING = 1e-9  # of a clearance, so that a place right at the limit is not refused


class Dots:
    """Obstacles as dots on their outlines, which are at most `spacing` apart."""

    def __init__(self, dots: Points, spacing: float, radius: float) -> None:
        self.dots = dots
        self.spacing = spacing
        self.radius = radius
        self.dot_radius = math.hypot(radius, spacing / 2)  # from each dot, to keep the radius between them too
        self._tree = cKDTree(as_xy(dots), balanced_tree=False)

    def nearest(self, points: Points, within: float) -> tuple[Floats, Points]:
        """A clearance that is never more than the true one or `within`, and the dot that sets it."""
        far = math.hypot(within, self.spacing / 2)
        apart, dot = self._tree.query(as_xy(points), distance_upper_bound=far)
        squared = np.minimum(apart, far) ** 2 - self.spacing**2 / 4
        clearance = np.sqrt(np.maximum(squared, 0))
        dot = np.minimum(dot, len(self.dots) - 1)  # the tree answers with one past the last where none is in range
        return clearance, self.dots[dot]

    def clearance(self, points: Points, within: float) -> Floats:
        return self.nearest(points, within)[0]

    def around(self, point: complex, beyond: float) -> Points:
        """The dots that a robot at this point could touch within that distance, as seen from it."""
        near = self._tree.query_ball_point([point.real, point.imag], self.dot_radius + beyond, return_sorted=True)
        return self.dots[near] - point

    def share_free(self, point: complex, moves: Points) -> Floats:
        """How much of each straight move from the point keeps the radius. A robot that is too near may move away."""
        squared_length = along(moves, moves)[:, None] + TINY**2
        dots = self.around(point, math.sqrt(squared_length.max(initial=0)))
        # Where each move's line cuts the circle round each dot, in shares of the move.
        closest = along(dots, moves[:, None]) / squared_length
        squared_half_chord = closest**2 - (along(dots, dots) - self.dot_radius**2) / squared_length
        cuts = (closest > 0) & (squared_half_chord > 0)
        entry = np.where(cuts, closest - np.sqrt(np.maximum(squared_half_chord, 0)), 1)
        return np.maximum(entry.min(axis=1, initial=1), 0)

    def passable(self, starts: Points, ends: Points) -> Bools:
        """Whether each of many straight ways keeps the radius. Ways that their two ends do not settle are halved."""
        passable = np.ones(len(starts), dtype=bool)
        way = np.arange(len(starts))  # that each piece belongs to
        within = math.hypot(self.radius, length(ends - starts).max(initial=0))
        at_start = self.clearance(starts, within)
        at_end = self.clearance(ends, within)
        while len(way):
            least = np.minimum(at_start, at_end)
            half = length(ends - starts) / 2
            unsure = least**2 < self.radius**2 + half**2
            hopeless = (least < self.radius) | (half < FINEST_PIECE * self.radius)
            passable[way[unsure & hopeless]] = False

            halved = unsure & passable[way]
            middles = (starts[halved] + ends[halved]) / 2
            at_middle = self.clearance(middles, within)
            way = np.tile(way[halved], 2)
            starts = np.concatenate([starts[halved], middles])
            ends = np.concatenate([middles, ends[halved]])
            at_start = np.concatenate([at_start[halved], at_middle])
            at_end = np.concatenate([at_middle, at_end[halved]])
        return passable


class MapWalls(Dots):
    """The occupied and unknown cells of a map, and all that is outside it."""

    def __init__(self, floor: FloorMap, radius: float, limit: float) -> None:
        """Moves keep `radius` from the walls. A start or a goal need only keep `limit`."""
        self.floor = floor
        self._turn = cmath.rect(1, floor.yaw)
        self._limit = limit
        self._blocked = np.pad(floor.blocked, 1, constant_values=True)
        pieces = math.ceil(floor.resolution * DOTS_PER_RADIUS / radius)
        dots, self._cell_of_dot = self._outline(pieces)
        super().__init__(self.in_world(dots), floor.resolution / pieces, radius)

    def _outline(self, pieces: int) -> tuple[Points, Points]:
        """In cells: dots that cut each edge of a wall into so many pieces, and the centre of each dot's cell."""
        along_edge = np.linspace(-0.5, 0.5, pieces + 1)
        dots = []
        cells = []
        for side in (1, 1j, -1, -1j):
            blocked_beside = np.roll(self._blocked, (-int(side.imag), -int(side.real)), axis=(0, 1))
            row, column = np.nonzero(self._blocked & ~blocked_beside)
            centres = column - 0.5 + 1j * (row - 0.5)  # the padding has moved each cell up by one
            edge = side * (0.5 + 1j * along_edge)
            dots.append((centres[:, None] + edge).ravel())
            cells.append(centres.repeat(len(edge)))
        return np.concatenate(dots), np.concatenate(cells)

    def in_world(self, cells: Points) -> Points:
        turn = self._turn * self.floor.resolution
        return self.floor.origin + cells.real * turn + cells.imag * (1j * turn)

    def in_cells(self, points: Points) -> Points:
        turn = self._turn.conjugate() / self.floor.resolution
        offset = np.asarray(points) - self.floor.origin
        return offset.real * turn + offset.imag * (1j * turn)

    def inside(self, points: Points) -> Bools:
        cells = self.in_cells(points)
        rows, columns = self._blocked.shape
        row = np.clip(cells.imag + 1, 0, rows - 1)
        column = np.clip(cells.real + 1, 0, columns - 1)
        return self._blocked[row.astype(int), column.astype(int)]

    def distance(self, points: Points) -> Floats:
        """To the nearest wall, exactly, for scores and checks. It is 0 inside one."""
        _, dots = self._tree.query(as_xy(points), NEAREST_DOTS)
        from_centres = as_xy(self.in_cells(points)[..., None] - self._cell_of_dot[dots])
        from_edges = np.maximum(np.abs(from_centres) - 0.5, 0)
        distance = length(as_points(from_edges)).min(axis=-1) * self.floor.resolution
        return np.where(self.inside(points), 0, distance)

    def check_place(self, place: complex, what: str) -> None:
        distance = float(self.distance(np.array(place)))
        if distance == 0:
            raise InputError(f"{what}, {shown(place)}, is in a wall, in an unknown cell or outside the map")
        if distance < self._limit * (1 - ROUNDING):
            raise InputError(
                f"{what}, {shown(place)}, is {distance:.3g} m from a wall, and a robot's centre must stay "
                f"{self._limit:g} m from it, which is half the separation"
            )


def shown(place: complex) -> str:
    return f"({place.real:g}, {place.imag:g})"
