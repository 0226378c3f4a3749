"""One agent's part of a model, ready to be evaluated and solved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.optimization.model.agent import Statement
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.program import Conic, Program, ProximalSolver
from dolo_ros.optimization.problem.spaces import FAR


@dataclass(frozen=True)
class Sum:
    """One bound on one share, as rows of Σ_i g_i <= 0, or = 0."""

    name: str
    word: str  # at_most, at_least or equals
    shape: tuple[int, ...]
    rows: Ints
    members: int  # who each take an equal part of the bound


def places_of(leaves: dict[Any, Any]) -> dict[Any, Ints]:
    """Where each one's entries are, when all are listed in order."""
    ends = np.cumsum([0, *(leaf.size for leaf in leaves.values())])
    return {key: np.arange(start, end) for key, start, end in zip(leaves, ends, ends[1:])}


def excess(constraint: Any) -> list[Any]:
    """Expressions that are at most 0 where it holds."""
    return [constraint.expr, *[-constraint.expr] * isinstance(constraint, cp.constraints.Equality)]


class Part:
    """A row of data holds the agent's index, and then its changing inputs. Its x may be padded.

    Its program has the variables x, its copies of neighbours' decisions, and a t >= g for its terms of the sums.
    """

    def __init__(self, said: Statement, name: str, sums: Sequence[Sum]) -> None:
        self.said, self.name = said, name
        self.parameters = [parameter for parameter, _ in said.parameters.values()]
        self.places = places_of(said.decisions)
        self.input_places = {key: 1 + at for key, at in places_of(dict(zip(said.parameters, self.parameters))).items()}
        self.dim, self.width = (sum(map(len, each.values())) for each in (self.places, self.input_places))
        self.sums = [each for each in sums if each.name in said.shares]
        self.rows = np.array([row for each in self.sums for row in each.rows], dtype=np.int64)
        self.set_changes = any(constraint.parameters() for constraint, _ in said.own)
        self.topics = [source for _, source in said.parameters.values() if source and source.topic]
        self._bounds_of: tuple[Conic, Floats, Floats] | None = None

    def point(self, data: Floats, x: Floats, *more: Floats) -> Floats:
        """For a formula. The data are broadcast over x's leading axes."""
        inputs = np.broadcast_to(data[..., 1 : 1 + self.width], (*x.shape[:-1], self.width))
        return np.concatenate([x[..., : self.dim], inputs, *more], axis=-1)

    def formula(self, expressions: Sequence[Any], *more_leaves: Any) -> Formula:
        return Formula(expressions, [*self.said.decisions.values(), *self.parameters, *more_leaves])

    @cached_property
    def cost(self) -> Formula:
        return self.formula([sum(self.said.costs, cp.Constant(0.0))])

    @cached_property
    def terms(self) -> Formula:
        return self.formula([self._term(each) for each in self.sums])

    @cached_property
    def destination(self) -> Formula:
        return self.formula([self.said.destination])

    def _term(self, bounded: Sum) -> Any:
        share = self.said.shares[bounded.name]
        beyond = share.term - share.bounds[bounded.word] / bounded.members
        return -beyond if bounded.word == "at_least" else beyond

    @cached_property
    def _program(self) -> Program:
        said, ts = self.said, [cp.Variable(each.shape) for each in self.sums]
        sums = [
            self._term(each) == t if each.word == "equals" else self._term(each) <= t for each, t in zip(self.sums, ts)
        ]
        constraints = [*(each for each, _ in said.own), *(each for _, each, _ in said.ties), *sums]
        variables = [*said.decisions.values(), *said.copies.values(), *ts]
        try:
            return Program(sum(said.costs), constraints, variables, self.parameters)
        except Exception as error:
            raise InputError(f"CVXPY cannot compile the model of {self.name}: {' '.join(str(error).split())}") from None

    def conic(self, row: Floats) -> Conic:
        return self._program.at(row[1 : 1 + self.width])

    def bounds(self, row: Floats) -> tuple[Floats, Floats]:
        """Of x, as far as its constraints are plain bounds."""
        if self._bounds_of is None or (self.set_changes and self._bounds_of[0] is not self.conic(row)):
            conic = self.conic(row)
            lower, upper = conic.bounds()
            self._bounds_of = conic, lower[: self.dim], upper[: self.dim]
        return self._bounds_of[1:]

    def project(self, row: Floats, x: Floats) -> Floats | None:
        """The nearest decisions that keep its own constraints; None if there are none."""
        conic, x, (lower, upper) = self.conic(row), x[: self.dim], self.bounds(row)
        if self._is_box:
            return np.clip(x, lower, upper) if np.all(lower <= upper) else None
        weights, slopes = np.zeros((2, len(conic.columns)))
        weights[: self.dim], slopes[: self.dim] = 1, -x
        found, y = ProximalSolver().solve(conic, weights, slopes, own_cost=0.0)
        if found == "failed":  # with no cost, nothing holds the other variables, and the solver can lose its way
            found, y = ProximalSolver().solve(self._own_set.at(row[1 : 1 + self.width]), np.ones(self.dim), -x)
        return np.clip(y[: self.dim], lower, upper) if found == "solved" else None

    @cached_property
    def _own_set(self) -> Program:
        constraints = [*(each for each, _ in self.said.own), *(each for each in self._domains if each.is_dcp())]
        return Program(0, constraints, list(self.said.decisions.values()), self.parameters)

    @property
    def _domains(self) -> list[Any]:
        functions = [*self.said.costs, *(each.term for each in self.said.shares.values())]
        return [constraint for each in functions for constraint in each.domain]

    @cached_property
    def _is_box(self) -> bool:
        """Whether each constraint has a decision alone on one side, and no cost or term has a domain of its own."""

        def is_bound(constraint: Any) -> bool:
            kinds = sorted((isinstance(side, cp.Variable), not side.variables()) for side in constraint.args)
            return isinstance(constraint, cp.constraints.Inequality) and kinds == [(False, True), (True, False)]

        return all(is_bound(each) for each, _ in self.said.own) and not self._domains

    def half_widths(self, row: Floats) -> Floats:
        """Of its own set, along each decision; infinite where that is unbounded, or one point."""
        conic, ends = self.conic(row), np.array(self.bounds(row))
        for side, entry in np.argwhere(np.isinf(ends) & (not self._is_box)).tolist():
            weights, slopes = np.zeros((2, len(conic.columns)))
            slopes[entry] = 1 - 2 * side
            found, y = ProximalSolver().solve(conic, weights, slopes, own_cost=0.0)
            ends[side, entry] = y[entry] if found == "solved" else ends[side, entry]
        width = ends[1] - ends[0]
        return np.where((width > 1e-8 * np.abs(ends).max(axis=0)) & (width < FAR), width / 2, np.inf)

    def start(self, row: Floats, robot_at: Floats | None) -> Floats:
        """The decisions nearest to zero; or, with a robot, to those that leave it standing where it is."""
        wanted = np.zeros(self.dim)
        if robot_at is not None:
            places = self.destination(self.point(row, np.vstack([wanted, np.eye(self.dim)])))
            places[~np.isfinite(places)] = 0
            wanted = np.linalg.lstsq((places[1:] - places[0]).T, robot_at - places[0], rcond=None)[0]
        if (x := self.project(row, wanted)) is None:
            raise InputError(
                f"{self._first_too_many(row)}: no decisions of {self.name} keep its constraints up to here"
            )
        return x

    def _first_too_many(self, row: Floats) -> str:
        for key, parameter in zip(self.input_places, self.parameters):
            parameter.value = row[self.input_places[key]].reshape(parameter.shape)
        stated = [*self.said.own, *((constraint, where) for _, constraint, where in self.said.ties)]
        for count, (_, where) in enumerate(stated, 1):
            if cp.Problem(cp.Minimize(0), [each for each, _ in stated[:count]]).solve(cp.CLARABEL) == np.inf:
                return where
        return stated[-1][1] if stated else "the model"
