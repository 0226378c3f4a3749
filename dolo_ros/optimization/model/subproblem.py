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
from dolo_ros.optimization.model.expressions import Expression
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.program import Conic, Program, ProximalSolver
from dolo_ros.optimization.problem.spaces import FAR

FIRST_INPUT = 1  # its column in a row of data, after the agent's index
ONE_POINT = 1e-8  # of its ends: a narrower range is only the solver's error
LOWER, UPPER = 0, 1


@dataclass(frozen=True)
class Sum:
    """One bound on one share, as rows of Σ_i g_i <= 0, or = 0."""

    name: str
    word: str  # at_most, at_least or equals
    shape: tuple[int, ...]
    rows: Ints
    members: int  # who each take an equal part of the bound


def places_of(leaves: dict[Any, Any], first: int = 0) -> dict[Any, Ints]:
    """Where each one's entries are, when all are listed in order."""
    places = {}
    for key, leaf in leaves.items():
        places[key] = np.arange(first, first + leaf.size)
        first += leaf.size
    return places


class Subproblem:
    """A row of data holds the agent's index, and then its changing inputs. Its x may be padded.

    Its program has the variables x, its copies of neighbours' decisions, and a t >= g for its terms of the sums.
    """

    def __init__(self, statement: Statement, name: str, sums: Sequence[Sum]) -> None:
        self.statement = statement
        self.name = name
        self.index = statement.index

        self.places = places_of(statement.decisions)
        self.dim = sum(each.size for each in statement.decisions.values())

        self.parameters = list(statement.parameters.values())
        self.input_places = places_of(statement.parameters, FIRST_INPUT)
        self.width = sum(each.size for each in self.parameters)
        self.topics = [source for source in statement.sources.values() if source.topic]

        self.sums = [each for each in sums if each.name in statement.shares]
        self.rows = np.array([row for each in self.sums for row in each.rows], dtype=np.int64)

        self._own_constraints = [each.constraint for each in statement.own]
        self.set_changes = any(each.parameters() for each in self._own_constraints)
        self._last_bounds: tuple[Conic, Floats, Floats] | None = None

    def _inputs(self, data: Floats) -> Floats:
        return data[..., FIRST_INPUT : FIRST_INPUT + self.width]

    # Formulas, for the scores and for laws that follow gradients.

    def formula(self, expressions: Sequence[Expression], *more_leaves: Expression) -> Formula:
        return Formula(expressions, [*self.statement.decisions.values(), *self.parameters, *more_leaves])

    def point(self, data: Floats, x: Floats, *more: Floats) -> Floats:
        """For a formula. The data are broadcast over x's leading axes."""
        inputs = np.broadcast_to(self._inputs(data), (*x.shape[:-1], self.width))
        return np.concatenate([x[..., : self.dim], inputs, *more], axis=-1)

    @cached_property
    def cost(self) -> Formula:
        return self.formula([sum(self.statement.costs, cp.Constant(0.0))])

    @cached_property
    def terms(self) -> Formula:
        return self.formula([self._term(each) for each in self.sums])

    @cached_property
    def destination(self) -> Formula:
        return self.formula([self.statement.destination])

    def bound_of(self, bounded: Sum) -> Expression:
        return self.statement.shares[bounded.name].bounds[bounded.word]

    def _term(self, bounded: Sum) -> Expression:
        """g_i: by how much the agent passes its equal part of the bound."""
        beyond = self.statement.shares[bounded.name].term - self.bound_of(bounded) / bounded.members
        return -beyond if bounded.word == "at_least" else beyond

    # The program, for `admm` and for the fleet's optimum.

    def conic(self, row: Floats) -> Conic:
        return self._program.at(self._inputs(row))

    @cached_property
    def _program(self) -> Program:
        statement = self.statement
        variables = [*statement.decisions.values(), *statement.copies.values()]
        constraints = [*self._own_constraints, *(tie.constraint for tie in statement.ties)]
        for bounded in self.sums:
            t = cp.Variable(bounded.shape)
            g = self._term(bounded)
            variables.append(t)
            constraints.append(g == t if bounded.word == "equals" else g <= t)
        try:
            return Program(sum(statement.costs), constraints, variables, self.parameters)
        except Exception as error:
            reason = " ".join(str(error).split())
            raise InputError(f"CVXPY cannot compile the model of {self.name}: {reason}") from None

    # The agent's own set.

    def bounds(self, row: Floats) -> tuple[Floats, Floats]:
        """Of x, as far as its constraints are plain bounds."""
        if self._last_bounds is None or (self.set_changes and self._last_bounds[0] is not self.conic(row)):
            conic = self.conic(row)
            lower, upper = conic.bounds()
            self._last_bounds = (conic, lower[: self.dim], upper[: self.dim])
        return self._last_bounds[1:]

    def project(self, row: Floats, x: Floats) -> Floats | None:
        """The nearest decisions that keep its own constraints; None if there are none."""
        x = x[: self.dim]
        conic = self.conic(row)
        lower, upper = self.bounds(row)
        if self._is_box:
            return np.clip(x, lower, upper) if np.all(lower <= upper) else None

        # ½ ‖y - x‖² is ½ y² - x y, and a constant.
        weights, slopes = np.zeros((2, len(conic.columns)))
        weights[: self.dim] = 1
        slopes[: self.dim] = -x
        outcome, y = ProximalSolver().solve(conic, weights, slopes, own_cost=0.0)
        if outcome == "failed":  # with no cost, nothing holds the other variables, and the solver can lose its way
            own_set = self._own_set.at(self._inputs(row))
            outcome, y = ProximalSolver().solve(own_set, np.ones(self.dim), -x)
        if outcome != "solved":
            return None
        return np.clip(y[: self.dim], lower, upper)

    @cached_property
    def _own_set(self) -> Program:
        domains = [each for each in self._domains if each.is_dcp()]
        decisions = list(self.statement.decisions.values())
        return Program(0, [*self._own_constraints, *domains], decisions, self.parameters)

    @property
    def _domains(self) -> list[Any]:
        """The constraints that its costs and terms imply, as log x implies x >= 0."""
        terms = [share.term for share in self.statement.shares.values()]
        return [constraint for function in (*self.statement.costs, *terms) for constraint in function.domain]

    @cached_property
    def _is_box(self) -> bool:
        return all(_is_plain_bound(each) for each in self._own_constraints) and not self._domains

    def half_widths(self, row: Floats) -> Floats:
        """Of its own set, along each decision; infinite where that is unbounded, or one point."""
        conic = self.conic(row)
        ends = np.array(self.bounds(row))
        if not self._is_box:  # other constraints may still close a side that has no plain bound
            for side, entry in np.argwhere(np.isinf(ends)).tolist():
                weights, slopes = np.zeros((2, len(conic.columns)))
                slopes[entry] = 1 if side == LOWER else -1
                outcome, furthest = ProximalSolver().solve(conic, weights, slopes, own_cost=0.0)
                if outcome == "solved":
                    ends[side, entry] = furthest[entry]
        width = ends[UPPER] - ends[LOWER]
        has_room = width > ONE_POINT * np.abs(ends).max(axis=0)
        return np.where(has_room & (width < FAR), width / 2, np.inf)

    # The first decision.

    def start(self, row: Floats, robot_at: Floats | None) -> Floats:
        """The decisions nearest to zero; or, with a robot, to those that leave it standing where it is."""
        wanted = np.zeros(self.dim) if robot_at is None else self._standing_at(row, robot_at)
        x = self.project(row, wanted)
        if x is None:
            where = self._where_infeasible(row)
            raise InputError(f"{where}: no decisions of {self.name} keep its constraints up to here")
        return x

    def _standing_at(self, row: Floats, position: Floats) -> Floats:
        """By least squares, as if the destination were affine in the decisions."""
        origin_and_axes = np.vstack([np.zeros(self.dim), np.eye(self.dim)])
        destinations = self.destination(self.point(row, origin_and_axes))
        destinations[~np.isfinite(destinations)] = 0
        at_origin = destinations[0]
        jacobian = (destinations[1:] - at_origin).T
        return np.linalg.lstsq(jacobian, position - at_origin, rcond=None)[0]

    def _where_infeasible(self, row: Floats) -> str:
        """The place of the first constraint that cannot hold with those before it."""
        for name, parameter in self.statement.parameters.items():
            parameter.value = row[self.input_places[name]].reshape(parameter.shape)
        where = "the model"
        so_far = []
        for requirement in (*self.statement.own, *self.statement.ties):
            where = requirement.where
            so_far.append(requirement.constraint)
            if cp.Problem(cp.Minimize(0), so_far).solve(cp.CLARABEL) == np.inf:
                break
        return where


def _is_plain_bound(constraint: Any) -> bool:
    """An inequality with a decision alone on one side, and none on the other."""
    if not isinstance(constraint, cp.constraints.Inequality):
        return False
    left, right = constraint.args
    is_upper_bound = isinstance(left, cp.Variable) and not right.variables()
    is_lower_bound = isinstance(right, cp.Variable) and not left.variables()
    return is_upper_bound or is_lower_bound
