"""The places that routes may pass through, and shortest paths among them."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_PLACES
from dolo_ros.robots.floor.walls import ROUNDING, MapWalls
from dolo_ros.robots.plane import TINY, Points, length

PLACES_PER_SEPARATION = 3  # more would find narrower gaps between robots, and make each search slower
COMFORT = 1.35  # radii: nearer to a wall than this, a metre counts for more
NEXT_TO = 2.3  # spacings: a point off the lattice is joined to the places this near
NEXT_TO_PLACES = math.ceil(NEXT_TO)  # each way, in a patch that holds all of those
STEPS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])  # to the neighbours, in columns + i rows
HALF_TURN = len(STEPS) // 2  # from a step to its opposite
LEAST_LENGTH = 1e-6  # spacings added to each way, so that two places that were shifted together make no free loop
SHIFTS = (1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64)  # spacings. They add up to under a half, so places keep their order
UNREACHABLE = 1e300  # a limit for the search, so that it does not follow ways of infinite length


@lru_cache(maxsize=32)
def _neighbours(rows: int, columns: int) -> Ints:
    """(places, 8). Where a neighbour would lie outside, the place stands in for it."""
    row, column = np.divmod(np.arange(rows * columns, dtype=np.int32)[:, None], columns)
    to_row = row + STEPS.imag.astype(np.int32)
    to_column = column + STEPS.real.astype(np.int32)
    inside = (to_row >= 0) & (to_row < rows) & (to_column >= 0) & (to_column < columns)
    return np.where(inside, to_row * columns + to_column, row * columns + column)


@dataclass(frozen=True)
class ShortestPaths:
    """The cheapest way from each place of a patch to any of some ends."""

    cost: Floats
    onward: Ints  # the next place, or -1 at an end

    def from_place(self, place: int, most: int = MAX_PLACES) -> list[int]:
        path = [place]
        while len(path) < most:
            place = self.onward.item(place)
            if place < 0:
                break
            path.append(place)
        return path


@dataclass(frozen=True)
class Patch:
    """A rectangle of the lattice, with its places row after row."""

    rows: range
    columns: range
    places: Points
    lengths: Floats  # (places, 8): of the way to each neighbour, or inf where a wall is in it

    @property
    def neighbours(self) -> Ints:
        return _neighbours(len(self.rows), len(self.columns))

    @cached_property
    def rim(self) -> Ints:
        is_own_neighbour = self.neighbours == np.arange(len(self.places))[:, None]
        return np.flatnonzero(is_own_neighbour.any(axis=1))

    def index_of(self, inner: "Patch") -> Ints:
        return self.index_of_rectangle(inner.rows, inner.columns)

    def index_of_rectangle(self, rows: range, columns: range) -> Ints:
        row = np.array(rows) - self.rows.start
        column = np.array(columns) - self.columns.start
        return (row[:, None] * len(self.columns) + column).ravel()

    def holds(self, inner: "Patch") -> bool:
        return _covers(self.rows, inner.rows) and _covers(self.columns, inner.columns)

    def paths(self, end_costs: Floats, penalties: Floats | None = None) -> ShortestPaths:
        """`end_costs` is inf but at the ends. A metre at a place counts as 1 + its penalty."""
        neighbours = self.neighbours
        weights = self.lengths
        if penalties is not None:
            weights = weights * (1 + (penalties[:, None] + penalties[neighbours]) / 2)
        cost = self._least_costs(weights, end_costs)

        # SciPy's own predecessors break ties differently from one version to the next.
        through = cost[neighbours] + weights
        best = np.arange(len(cost)), through.argmin(axis=1)
        goes_on = through[best] < end_costs
        return ShortestPaths(cost, np.where(goes_on, neighbours[best], -1))

    def _least_costs(self, weights: Floats, end_costs: Floats) -> Floats:
        """Dijkstra's search, from one more node that has an edge to each end."""
        source = len(self.places)
        nodes = source + 1
        ends = np.flatnonzero(end_costs < np.inf).astype(np.int32)
        edge_weights = np.append(weights, end_costs[ends] + TINY)
        edge_heads = np.append(self.neighbours, ends)
        first_edges = np.append(np.arange(nodes, dtype=np.int32) * len(STEPS), np.int32(len(edge_heads)))
        graph = sparse.csr_matrix((edge_weights, edge_heads, first_edges), (nodes, nodes))
        return csgraph.dijkstra(graph, indices=source, limit=UNREACHABLE)[:source]


def _covers(outer: range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def _grid(rows: range, columns: range) -> Points:
    return (np.array(columns) + 1j * np.array(rows)[:, None]).ravel()


def _part_around(middle: float, places: int, span: range) -> range:
    """So many places each way, as far as the span goes."""
    nearest = round(min(max(middle, span.start), span.stop - 1))
    return range(max(nearest - places, span.start), min(nearest + places + 1, span.stop))


def _nearest_index(coordinates: Floats, span: range) -> Ints:
    return np.clip(np.round(coordinates).astype(int), span.start, span.stop - 1) - span.start


class OpenFloor:
    """A square lattice without end."""

    walls: MapWalls | None = None

    def __init__(self, separation: float) -> None:
        self.spacing = separation / PLACES_PER_SEPARATION

    def around(self, point: complex, places: int) -> Patch:
        row = round(point.imag / self.spacing)
        column = round(point.real / self.spacing)
        rows = range(row - places, row + places + 1)
        columns = range(column - places, column + places + 1)
        points = self.spacing * _grid(rows, columns)
        lengths = np.broadcast_to(self.spacing * length(STEPS), (len(points), len(STEPS)))
        return Patch(rows, columns, points, lengths)

    def path_lengths(self, points: Points, goals: Points) -> Floats:
        return length(points[:, None] - goals)

    def steps_from(self, patch: Patch, point: complex) -> Floats:
        """The length of the straight way from a point to each place next to it, and inf for the others."""
        apart = length(patch.places - point)
        near = np.flatnonzero(apart < NEXT_TO * self.spacing)
        if self.walls:
            near = near[patch.lengths[near].min(axis=1) < np.inf]
            near = near[self.walls.share_free(point, patch.places[near] - point) == 1]
        steps = np.full(len(apart), np.inf)
        steps[near] = apart[near]
        return steps


class MappedFloor(OpenFloor):
    """Places near a wall are shifted away from it, so that even a door that a robot only just fits has some."""

    walls: MapWalls

    def __init__(self, separation: float, walls: MapWalls) -> None:
        super().__init__(separation)
        self.walls = walls
        self._cells = self.spacing / walls.floor.resolution  # between two places
        self._lengths_to: dict[bytes, Floats] = {}  # from every place, to the goals that were last asked for
        free = ~walls.floor.blocked
        self._rows = self._span_over(np.flatnonzero(free.any(axis=1)))
        self._columns = self._span_over(np.flatnonzero(free.any(axis=0)))
        if len(self._rows) * len(self._columns) > MAX_PLACES:
            height = len(self._rows) * self.spacing
            width = len(self._columns) * self.spacing
            raise InputError(
                f"the map's free floor spans {width:.0f} m by {height:.0f} m, and with a separation of "
                f"{separation:g} m the limit is {MAX_PLACES * self.spacing**2:,.0f} m². Crop the map"
            )

    def _span_over(self, used: Ints) -> range:
        """The rows of places that cover these rows of the map. Likewise for columns."""
        first = math.floor(used[0] / self._cells)
        last = math.ceil((used[-1] + 1) / self._cells)
        return range(first, last + 1)

    def penalty(self, clearance: Floats) -> Floats:
        return np.maximum(COMFORT - clearance / self.walls.radius, 0) / (COMFORT - 1)

    @cached_property
    def whole(self) -> Patch:
        places = self.walls.in_world(self._cells * _grid(self._rows, self._columns))
        clearance = np.zeros(len(places))
        free = np.flatnonzero(~self.walls.inside(places))
        places[free], clearance[free] = self._shifted(places[free])
        return Patch(self._rows, self._columns, places, self._lengths_between(places, clearance))

    def _lengths_between(self, places: Points, clearance: Floats) -> Floats:
        """To each neighbour, with the penalty for being near a wall."""
        radius = self.walls.radius
        neighbours = _neighbours(len(self._rows), len(self._columns))
        penalty = self.penalty(clearance)
        roomy = np.flatnonzero(clearance >= radius)
        lengths = np.full(neighbours.shape, np.inf)
        for side in range(HALF_TURN):
            beside = neighbours[roomy, side]
            both_roomy = (beside != roomy) & (clearance[beside] >= radius)
            start = roomy[both_roomy]
            end = beside[both_roomy]
            distance = length(places[start] - places[end])

            # The clearance at its ends shows most ways to be passable. Only the rest are looked at closely.
            passable = np.minimum(clearance[start], clearance[end]) ** 2 >= radius**2 + distance**2 / 4
            unsure = ~passable
            passable[unsure] = self.walls.passable(places[start[unsure]], places[end[unsure]])

            cost = distance * (1 + (penalty[start] + penalty[end]) / 2) + self.spacing * LEAST_LENGTH
            lengths[start, side] = lengths[end, side + HALF_TURN] = np.where(passable, cost, np.inf)
        return lengths

    def _shifted(self, places: Points) -> tuple[Points, Floats]:
        """In ever shorter steps away from the nearest wall, which close in on the middle of a narrow passage."""
        comfort = COMFORT * self.walls.radius
        best = places.copy()
        best_clearance, wall = self.walls.nearest(places, comfort)
        cramped = best_clearance < comfort * (1 - ROUNDING)
        could_fit = best_clearance > self.walls.radius - self.spacing / 2
        moving = np.flatnonzero(cramped & could_fit)

        places = places[moving]
        clearance = best_clearance[moving]
        wall = wall[moving]
        for shift in SHIFTS:
            stride = np.minimum(self.spacing * shift, comfort - clearance)
            away = places - wall
            places = places + away * (stride / length(away))
            clearance, wall = self.walls.nearest(places, comfort)
            better = clearance > best_clearance[moving]
            best[moving[better]] = places[better]
            best_clearance[moving[better]] = clearance[better]
        return best, best_clearance

    def around(self, point: complex, places: int) -> Patch:
        whole = self.whole
        middle = complex(self.walls.in_cells(np.array(point))) / self._cells
        rows = _part_around(middle.imag, places, self._rows)
        columns = _part_around(middle.real, places, self._columns)
        index = whole.index_of_rectangle(rows, columns)
        return Patch(rows, columns, whole.places[index], whole.lengths[index])

    def path_lengths(self, points: Points, goals: Points) -> Floats:
        whole = self.whole
        key = goals.tobytes()
        if key not in self._lengths_to:
            for goal in goals.tolist():
                self.walls.check_place(goal, "a goal")
            fields = [whole.paths(self.steps_from(whole, goal)).cost.astype(np.float32) for goal in goals]
            self._lengths_to = {key: np.stack(fields, axis=-1)}
        near = self.places_near(points)
        first_steps = length(whole.places[near] - points[:, None])
        return (self._lengths_to[key][near] + first_steps[..., None]).min(axis=1)

    def places_near(self, points: Points) -> Ints:
        """(points, 9): the nearest place and its neighbours."""
        on_lattice = np.nan_to_num(self.walls.in_cells(points)) / self._cells
        row = _nearest_index(on_lattice.imag, self._rows)
        column = _nearest_index(on_lattice.real, self._columns)
        nearest = row * len(self._columns) + column
        return np.column_stack([nearest, self.whole.neighbours[nearest]])

    def connects(self, start: complex, goal: complex) -> bool:
        if start == goal:
            return True
        return bool(np.isin(self._components_next_to(start), self._components_next_to(goal)).any())

    def _components_next_to(self, point: complex) -> Ints:
        patch = self.around(point, NEXT_TO_PLACES)
        joined = self.steps_from(patch, point) < np.inf
        return self._component_of[self.whole.index_of(patch)[joined]]

    @cached_property
    def _component_of(self) -> Ints:
        """For each place. Two places have the same number if a robot can drive from one to the other."""
        whole = self.whole
        count = len(whole.places)
        start, side = np.nonzero(whole.lengths < np.inf)
        end = whole.neighbours[start, side]
        graph = sparse.csr_matrix((np.ones(len(start), dtype=bool), (start, end)), (count, count))
        _, components = csgraph.connected_components(graph, directed=False)
        return components
