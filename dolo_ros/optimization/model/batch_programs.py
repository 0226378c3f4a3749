"""The programs of a batch of agents, as `admm` solves them."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, ratio, times
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.model.fleet import FleetModel
from dolo_ros.optimization.model.functions import ModelCost, ModelSums
from dolo_ros.optimization.model.program import ProximalSolver
from dolo_ros.optimization.model.slopes import slopes, steepest
from dolo_ros.optimization.model.subproblem import Subproblem
from dolo_ros.optimization.problem.programs import Exposed, Programs

SECANT_SPAN = 1 / 4  # of a set's half width: wide, so that a kink nearby counts as curvature
ROUNDING = 1e-9  # of a slope: a smaller change in it is no curvature


class ModelPrograms(Programs):
    """Every array of `Exposed`, flattened, makes one long vector. Each agent's variables have their places in it.

    The vector ends in one spare place, for all the variables that are tied to nothing.
    """

    def __init__(self, fleet: FleetModel, batch: Batch) -> None:
        self.fleet = fleet
        self.equal = fleet.equal
        self.parts = [fleet.parts[agent] for agent in batch.agents.tolist()]

        agents = len(self.parts)
        links = len(batch.links)
        lent_entries = sum(len(places) for places in fleet.lent.values())
        rows = len(fleet.equal)
        self._shapes = [(agents, lent_entries), (links, lent_entries), (agents, rows)]
        self._ends = np.cumsum([height * width for height, width in self._shapes])
        self._spare = self._ends[-1]

        link_ends = list(zip(batch.receiver.tolist(), batch.sender.tolist()))
        self.held = np.zeros((links, lent_entries), dtype=bool)
        self.lent = np.zeros((links, lent_entries), dtype=bool)
        for link, (k, sender) in enumerate(link_ends):
            receiver = self.parts[k]
            self.held[link, self._copied(receiver, owner=sender)] = True
            self.lent[link, self._copied(fleet.parts[sender], owner=receiver.index)] = True

        self.member = np.zeros((agents, rows), dtype=bool)
        for k, part in enumerate(self.parts):
            self.member[k, part.rows] = True

        places = self._split(np.arange(self._spare))
        link_of = {ends: link for link, ends in enumerate(link_ends)}
        self._places_of_x = self._place_decisions(places.own)
        self._places = [self._place_variables(k, places, link_of) for k in range(agents)]

        self._half_widths = fleet.half_widths(fleet.first_rows(batch.agents))
        self._solvers = [ProximalSolver() for _ in self.parts]

    def _copied(self, holder: Subproblem, owner: int) -> list[int]:
        """The lent entries of the owner's that the holder has copies of."""
        copies = holder.statement.copies_of(owner)
        return [entry for name, copy in copies.items() for entry in self.fleet.lent[name][: copy.size]]

    def _place_decisions(self, own: Ints) -> Ints:
        """(agents, dim): where each entry of x is in the long vector."""
        lent = self.fleet.lent
        places = np.full((len(self.parts), self.fleet.dim), self._spare)
        for k, part in enumerate(self.parts):
            for name in lent.keys() & part.places.keys():
                size = min(len(part.places[name]), len(lent[name]))
                places[k, part.places[name][:size]] = own[k, lent[name][:size]]
        return places

    def _place_variables(self, k: int, places: Exposed, link_of: dict[tuple[int, int], int]) -> Ints:
        """Where the variables of the batch's agent k are, in its program's order: x, copies, terms."""
        part = self.parts[k]
        of_copies = []
        for (owner, name), copy in part.statement.copies.items():
            if (k, owner) in link_of:
                entries = self.fleet.lent[name][: copy.size]
                of_copies.append(places.copies[link_of[k, owner], entries])
            else:
                of_copies.append(np.full(copy.size, self._spare))
        return np.concatenate([self._places_of_x[k, : part.dim], *of_copies, places.terms[k, part.rows]])

    def _split(self, long: Floats) -> Exposed:
        pieces = np.split(long, self._ends)
        return Exposed(*(piece.reshape(shape) for piece, shape in zip(pieces, self._shapes)))

    def own(self, x: Floats) -> Floats:
        long = np.zeros(self._spare + 1)
        long[self._places_of_x] = x
        return self._split(long).own

    def scales(self, data: Floats, x: Floats) -> tuple[Floats, Floats]:
        half_width = self._half_widths
        size_of_x = np.abs(x).max(axis=1, keepdims=True) + 1
        step = SECANT_SPAN * np.where(half_width < np.inf, half_width, size_of_x)

        left, right = (secant[:, 0] for secant in slopes(ModelCost(self.fleet, data).as_row, x, step))
        bend = np.maximum(right - left - ROUNDING * np.abs(left), 0) / step
        slope = np.abs(left + right) / 2
        curvature = bend + slope / half_width  # a slope counts as the curvature that would undo it across the set

        leverage = steepest(ModelSums(self.fleet, data).value, x, step)[:, : len(self.equal)]
        give = times(leverage**2, ratio(1.0, curvature))
        return self.own(curvature), give

    def minimise(self, data: Floats, weights: Exposed, slopes: Exposed) -> tuple[Floats, Exposed, Bools]:
        all_weights = _long_vector(weights)
        all_slopes = _long_vector(slopes)
        x = np.zeros(self._places_of_x.shape)
        y = np.zeros(len(all_weights))
        solved = np.zeros(len(data), dtype=bool)
        for k, (part, row) in enumerate(zip(self.parts, data)):
            places = self._places[k]
            outcome, values = self._solvers[k].solve(part.conic(row), all_weights[places], all_slopes[places])
            if outcome == "solved":
                lower, upper = part.bounds(row)  # which the solver keeps only to its tolerance
                x[k, : part.dim] = np.minimum(np.maximum(values[: part.dim], lower), upper)
                y[places] = values
                solved[k] = True
        return x, self._split(y), solved


def _long_vector(exposed: Exposed) -> Floats:
    spare = [0.0]
    return np.concatenate([exposed.own.ravel(), exposed.copies.ravel(), exposed.terms.ravel(), spare])
