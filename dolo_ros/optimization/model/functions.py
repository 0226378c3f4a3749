"""A model as the costs, constraints and sets that scores and gradient laws work on."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.optimization.model.slopes import jacobian
from dolo_ros.optimization.problem.constraints import Coupling, Pairwise
from dolo_ros.optimization.problem.costs import Cost
from dolo_ros.optimization.problem.spaces import Space

if TYPE_CHECKING:  # CVXPY takes a second to import, which a scenario with no model should not wait for
    from dolo_ros.optimization.model.fleet import FleetModel

ONLY_ROW = np.array([0])


@dataclass(frozen=True)
class ModelCost(Cost):
    fleet: "FleetModel"
    data: Floats

    def as_row(self, x: Floats) -> Floats:
        return self.fleet.evaluate(lambda part: (part.cost, ONLY_ROW), 1, self.data, x)

    def value(self, x: Floats) -> Floats:
        return self.as_row(x)[..., 0]

    def gradient(self, x: Floats) -> Floats:
        return jacobian(self.as_row, x)[..., 0, :]


@dataclass(frozen=True)
class ModelSums(Coupling):
    """An equality is two rows, and the second ones come last. A model with no shares has one row of zeros."""

    fleet: "FleetModel"
    data: Floats

    def value(self, x: Floats) -> Floats:
        equal = self.fleet.equal
        g = self.fleet.evaluate(lambda part: (part.terms, part.rows), len(equal) or 1, self.data, x)
        return np.concatenate([g, -g[..., np.flatnonzero(equal)]], axis=-1)

    def jacobian(self, x: Floats) -> Floats:
        return jacobian(self.value, x)


class ModelTies(Pairwise):
    def __init__(self, fleet: "FleetModel", i: Ints, j: Ints, data: Floats | None = None) -> None:
        self.edges = fleet.edges
        self.ends = list(zip(i.tolist(), j.tolist()))
        self.data = data
        self.rows = self.edges.rows

    def value(self, a: Floats, b: Floats) -> Floats:
        g = np.zeros((*a.shape[:-1], self.rows))
        for link, ends in enumerate(self.ends):
            g[..., link, :] = self.edges.value(*ends, a[..., link, :], b[..., link, :], self.data)
        return g

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        J = np.zeros((*a.shape[:-1], self.rows, a.shape[-1]))
        for link, ends in enumerate(self.ends):
            g_of_a = partial(self._value_on_edge, ends, b[..., link, None, :])
            J[..., link, :, :] = jacobian(g_of_a, a[..., link, :])
        return J

    def _value_on_edge(self, ends: tuple[int, int], b: Floats, a: Floats) -> Floats:
        return self.edges.value(*ends, a, np.broadcast_to(b, a.shape), self.data)


@dataclass(frozen=True)
class ModelSets(Space):
    """The agents' own constraints in round 1. They may have no interior, so nothing can probe inside them."""

    fleet: "FleetModel"
    agents: Ints
    inner_radius = 0.0
    size = np.inf
    lower, upper = -np.inf, np.inf

    def project(self, x: Floats) -> Floats:
        allowed, _ = nearest_allowed(self.fleet, self.fleet.first_rows(self.agents), x)
        return allowed

    def of(self, agents: Ints) -> Space:
        return replace(self, agents=agents)

    def shrunk(self, margin: float) -> Space:
        raise NotImplementedError("a model's sets are not probed")

    def conditions(self, x: Any) -> list[Any]:
        raise NotImplementedError("a model has comparators of its own")


def nearest_allowed(fleet: "FleetModel", data: Floats, x: Floats) -> tuple[Floats, Bools]:
    """Also says whose set is empty. Such an agent stays where it is."""
    allowed = np.zeros_like(x)
    empty = np.zeros(len(x), dtype=bool)
    for k, (row, wanted) in enumerate(zip(data, x)):
        part = fleet.part_of(row)
        nearest = part.project(row, wanted) if np.isfinite(wanted).all() else None
        if nearest is None:
            empty[k] = True
            nearest = wanted[: part.dim]
        allowed[k, : part.dim] = nearest
    return allowed, empty
