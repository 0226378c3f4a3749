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
from dolo_ros.robots.floor.walls import Walls
from dolo_ros.robots.plane import TINY, Points, length

PLACES_PER_SEPARATION = 3
COMFORT = 1.35  # radii: nearer to a wall than this, a metre counts for more
NEXT_TO = 2.3  # spacings: a point off the lattice is joined to the places this near
STEPS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])  # to the neighbours, in columns + i rows


@lru_cache(maxsize=32)
def _neighbours(rows: int, columns: int) -> Ints:
    """(places, 8). Where a neighbour would lie outside, the place stands in for it."""
    row, column = np.divmod(np.arange(rows * columns, dtype=np.int32)[:, None], columns)
    to_row, to_column = row + STEPS.imag.astype(np.int32), column + STEPS.real.astype(np.int32)
    inside = (to_row >= 0) & (to_row < rows) & (to_column >= 0) & (to_column < columns)
    return np.where(inside, to_row * columns + to_column, row * columns + column)


@dataclass(frozen=True)
class Paths:
    """The cheapest way from each place of a patch to any of some ends."""

    cost: Floats
    onward: Ints  # the next place, or -1 at an end

    def from_place(self, place: int, most: int = MAX_PLACES) -> list[int]:
        path = [place]
        while len(path) < most and (place := self.onward.item(place)) >= 0:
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
        return np.flatnonzero((self.neighbours == np.arange(len(self.places))[:, None]).any(axis=1))

    def index_of(self, inner: "Patch") -> Ints:
        row, column = np.array(inner.rows) - self.rows.start, np.array(inner.columns) - self.columns.start
        return (row[:, None] * len(self.columns) + column).ravel()

    def holds(self, inner: "Patch") -> bool:
        sides = (inner.rows, self.rows), (inner.columns, self.columns)
        return all(outer.start <= part.start and part.stop <= outer.stop for part, outer in sides)

    def paths(self, end_costs: Floats, penalties: Floats | None = None) -> Paths:
        """`end_costs` is inf but at the ends. A metre at a place counts as 1 + its penalty."""
        neighbours, count = self.neighbours, len(self.places)
        weights = (
            self.lengths if penalties is None else self.lengths * (1 + (penalties[:, None] + penalties[neighbours]) / 2)
        )
        # One more node, with an edge to each end, makes it a search from a single source.
        ends = np.flatnonzero(end_costs < np.inf).astype(np.int32)
        first_edge = np.append(np.arange(count + 1, dtype=np.int32) * 8, np.int32(8 * count + len(ends)))
        edges = np.append(weights, end_costs[ends] + TINY), np.append(neighbours, ends), first_edge
        cost = csgraph.dijkstra(sparse.csr_matrix(edges, (count + 1, count + 1)), indices=count, limit=1e300)[:-1]
        # SciPy's own predecessors break ties differently from one version to the next.
        through = cost[neighbours] + weights
        best = np.arange(count), through.argmin(axis=1)
        return Paths(cost, np.where(through[best] < end_costs, neighbours[best], -1))


class OpenFloor:
    """A square lattice without end."""

    walls: Walls | None = None

    def __init__(self, separation: float) -> None:
        self.spacing = separation / PLACES_PER_SEPARATION

    def around(self, point: complex, places: int) -> Patch:
        row, column = round(point.imag / self.spacing), round(point.real / self.spacing)
        rows, columns = range(row - places, row + places + 1), range(column - places, column + places + 1)
        points = self.spacing * (np.array(columns) + 1j * np.array(rows)[:, None]).ravel()
        return Patch(rows, columns, points, np.broadcast_to(self.spacing * length(STEPS), (len(points), 8)))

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

    walls: Walls

    def __init__(self, separation: float, walls: Walls) -> None:
        super().__init__(separation)
        self.walls, free = walls, ~walls.floor.blocked
        self._cells = self.spacing / walls.floor.resolution  # between two places
        self._lengths_to: dict[bytes, Floats] = {}  # from every place, to the goals that were last asked for
        self._spans = [
            range(math.floor(used[0] / self._cells), math.ceil((used[-1] + 1) / self._cells) + 1)
            for used in (np.flatnonzero(free.any(axis=1)), np.flatnonzero(free.any(axis=0)))
        ]
        if len(self._spans[0]) * len(self._spans[1]) > MAX_PLACES:
            height, width = (len(span) * self.spacing for span in self._spans)
            raise InputError(
                f"the map's free floor spans {width:.0f} m by {height:.0f} m, and with a separation of "
                f"{separation:g} m the limit is {MAX_PLACES * self.spacing**2:,.0f} m². Crop the map"
            )

    def penalty(self, clearance: Floats) -> Floats:
        return np.maximum(COMFORT - clearance / self.walls.radius, 0) / (COMFORT - 1)

    @cached_property
    def whole(self) -> Patch:
        walls, (rows, columns) = self.walls, self._spans
        places = walls.in_world(self._cells * (np.array(columns) + 1j * np.array(rows)[:, None]).ravel())
        clearance, free = np.zeros(len(places)), np.flatnonzero(~walls.inside(places))
        places[free], clearance[free] = self._shifted(places[free])
        neighbours, lengths = _neighbours(len(rows), len(columns)), np.full((len(places), 8), np.inf)
        roomy, penalty = np.flatnonzero(clearance >= walls.radius), self.penalty(clearance)
        for side in range(4):
            to = neighbours[roomy, side]
            a, b = (ends[(to != roomy) & (clearance[to] >= walls.radius)] for ends in (roomy, to))
            way = length(places[a] - places[b])
            passable = np.minimum(clearance[a], clearance[b]) ** 2 >= walls.radius**2 + way**2 / 4
            passable[~passable] = walls.passable(places[a[~passable]], places[b[~passable]])
            felt = way * (1 + (penalty[a] + penalty[b]) / 2) + self.spacing * 1e-6
            lengths[a, side] = lengths[b, side + 4] = np.where(passable, felt, np.inf)
        return Patch(rows, columns, places, lengths)

    def _shifted(self, places: Points) -> tuple[Points, Floats]:
        """In ever shorter steps away from the nearest wall, which close in on the middle of a narrow passage."""
        comfort = COMFORT * self.walls.radius
        best, (most, wall) = places.copy(), self.walls.nearest(places, comfort)
        near = np.flatnonzero((most < comfort * (1 - 1e-9)) & (most > self.walls.radius - self.spacing / 2))
        places, clearance, wall = places[near], most[near], wall[near]
        for halving in range(2, 7):
            stride = np.minimum(self.spacing / 2**halving, comfort - clearance)
            places = places + (places - wall) * (stride / length(places - wall))
            clearance, wall = self.walls.nearest(places, comfort)
            better = clearance > most[near]
            best[near[better]], most[near[better]] = places[better], clearance[better]
        return best, most

    def around(self, point: complex, places: int) -> Patch:
        whole, cell = self.whole, complex(self.walls.in_cells(np.array(point))) / self._cells
        spans = []
        for span, at in zip(self._spans, (cell.imag, cell.real)):
            middle = round(min(max(at, span.start), span.stop - 1))
            spans.append(range(max(middle - places, span.start), min(middle + places + 1, span.stop)))
        index = whole.index_of(Patch(spans[0], spans[1], whole.places, whole.lengths))
        return Patch(spans[0], spans[1], whole.places[index], whole.lengths[index])

    def path_lengths(self, points: Points, goals: Points) -> Floats:
        whole, key = self.whole, goals.tobytes()
        if key not in self._lengths_to:
            for goal in goals.tolist():
                self.walls.check_place(goal, "a goal")
            fields = [whole.paths(self.steps_from(whole, goal)).cost.astype(np.float32) for goal in goals]
            self._lengths_to = {key: np.stack(fields, axis=-1)}
        near = self.places_near(points)
        return (self._lengths_to[key][near] + length(whole.places[near] - points[:, None])[..., None]).min(axis=1)

    def places_near(self, points: Points) -> Ints:
        """(points, 9): the nearest place and its neighbours."""
        cells = np.nan_to_num(self.walls.in_cells(points)) / self._cells
        row, column = (
            np.clip(np.round(at).astype(int), span.start, span.stop - 1) - span.start
            for at, span in zip((cells.imag, cells.real), self._spans)
        )
        nearest = row * len(self.whole.columns) + column
        return np.column_stack([nearest, self.whole.neighbours[nearest]])

    def connects(self, start: complex, goal: complex) -> bool:
        patches = [(self.around(point, 3), point) for point in (start, goal)]
        near = [self.whole.index_of(patch)[self.steps_from(patch, point) < np.inf] for patch, point in patches]
        return start == goal or bool(np.isin(self._piece_of[near[0]], self._piece_of[near[1]]).any())

    @cached_property
    def _piece_of(self) -> Ints:
        place, side = np.nonzero(self.whole.lengths < np.inf)
        ways = np.ones(len(place), dtype=bool), (place, self.whole.neighbours[place, side])
        return csgraph.connected_components(sparse.csr_matrix(ways, (len(self.whole.places),) * 2), directed=False)[1]
