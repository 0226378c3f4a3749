"""The programs of a batch of agents, as `admm` solves them."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, ratio, times
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.model.fleet import FleetModel
from dolo_ros.optimization.model.functions import ModelCost, ModelSums
from dolo_ros.optimization.model.program import ProximalSolver
from dolo_ros.optimization.model.slopes import slopes, steepest
from dolo_ros.optimization.problem.programs import Exposed, Programs


class ModelPrograms(Programs):
    """Every array of `Exposed`, flattened, makes one long vector. Each agent's variables have their places in it."""

    def __init__(self, fleet: FleetModel, batch: Batch) -> None:
        self.fleet, self.equal = fleet, fleet.equal
        self.parts = [fleet.parts[agent] for agent in batch.agents.tolist()]
        agents, links, m, rows = len(self.parts), len(batch.links), sum(map(len, fleet.lent.values())), len(self.equal)
        self._shapes, self._ends = (
            [(agents, m), (links, m), (agents, rows)],
            np.cumsum([agents * m, links * m, agents * rows]),
        )
        own, copies, terms = self._split(np.arange(self._ends[-1]))
        self.lent, self.held = np.zeros((2, links, m), dtype=bool)
        self.member = np.zeros((agents, rows), dtype=bool)
        link_of = {ends: link for link, ends in enumerate(zip(batch.receiver.tolist(), batch.sender.tolist()))}
        for (row, j), link in link_of.items():
            for name, place in fleet.lent.items():
                for mask, holder, owner in (
                    (self.held, self.parts[row], j),
                    (self.lent, fleet.parts[j], self.parts[row].said.index),
                ):
                    if (owner, name) in holder.said.copies:
                        mask[link, place[: holder.said.copies[owner, name].size]] = True
        nowhere = self._ends[-1]  # a spare place, for variables with no spring
        self._own, self._places = np.full((agents, fleet.dim), nowhere), []
        for row, part in enumerate(self.parts):
            for name in fleet.lent.keys() & part.places.keys():
                size = min(len(part.places[name]), len(fleet.lent[name]))
                self._own[row, part.places[name][:size]] = own[row, fleet.lent[name][:size]]
            held = (
                copies[link_of[row, j], fleet.lent[name][: copy.size]]
                if (row, j) in link_of
                else np.full(copy.size, nowhere)
                for (j, name), copy in part.said.copies.items()
            )
            self._places.append(np.concatenate([self._own[row, : part.dim], *held, terms[row, part.rows]]))
            self.member[row, part.rows] = True
        self._half_widths = fleet.half_widths(fleet.rows(np.ones(1, dtype=np.int64), batch.agents)[0])
        self._solvers = [ProximalSolver() for _ in self.parts]

    def _split(self, long: Floats) -> Exposed:
        return Exposed(*(part.reshape(shape) for part, shape in zip(np.split(long, self._ends), self._shapes)))

    def own(self, x: Floats) -> Floats:
        long = np.zeros(self._ends[-1] + 1)
        long[self._own] = x
        return self._split(long).own

    def scales(self, data: Floats, x: Floats) -> tuple[Floats, Floats]:
        half = self._half_widths
        step = np.where(half < np.inf, half, np.abs(x).max(axis=1, keepdims=True) + 1) / 4
        left, right = (each[:, 0] for each in slopes(ModelCost(self.fleet, data).as_row, x, step))
        curvature = np.maximum(right - left - 1e-9 * np.abs(left), 0) / step + np.abs(left + right) / 2 / half
        leverage = steepest(ModelSums(self.fleet, data).value, x, step)[:, : len(self.equal)]
        return self.own(curvature), times(leverage**2, ratio(1.0, curvature))

    def minimise(self, data: Floats, weights: Exposed, slopes: Exposed) -> tuple[Floats, Exposed, Bools]:
        stiff, pulled = (np.concatenate([*(each.ravel() for each in part), [0.0]]) for part in (weights, slopes))
        x, y, solved = np.zeros(self._own.shape), np.zeros(len(stiff)), np.zeros(len(data), dtype=bool)
        for k, (part, row, places, solver) in enumerate(zip(self.parts, data, self._places, self._solvers)):
            found, values = solver.solve(part.conic(row), stiff[places], pulled[places])
            if found == "solved":
                lower, upper = part.bounds(row)
                x[k, : part.dim], y[places] = np.minimum(np.maximum(values[: part.dim], lower), upper), values
                solved[k] = True
        return x, self._split(y), solved
