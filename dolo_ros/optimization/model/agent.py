"""The `agent` that a model's function is given, and what the function has said through it."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints.constraint import Constraint

from dolo_ros.common.errors import InputError
from dolo_ros.optimization.model.expressions import (
    Expression,
    need_convex,
    need_plain_numbers,
    note_if_slow,
    numbers_in,
)
from dolo_ros.optimization.model.inputs import SIGNS, Changing, Inputs, Shape
from dolo_ros.optimization.model.source import caller

POSITION = "agent.position"  # the name of the input that its robot fills

# For each word that bounds a share: the comparison, and what the term must be for the problem to be convex.
BOUNDS = {
    "at_most": (operator.le, "convex"),
    "at_least": (operator.ge, "concave"),
    "equals": (operator.eq, "affine"),
}


@dataclass(frozen=True)
class Requirement:
    constraint: Constraint
    where: str  # in the user's file


@dataclass(frozen=True)
class Tie(Requirement):
    neighbour: int


@dataclass(frozen=True)
class Share:
    term: Expression
    bounds: dict[str, Expression]  # by a word of BOUNDS
    where: str


@dataclass
class Statement:
    """One agent's part of the problem."""

    index: int
    decisions: dict[str, cp.Variable] = field(default_factory=dict)
    copies: dict[tuple[int, str], cp.Variable] = field(default_factory=dict)  # of neighbours' decisions
    asked_at: dict[tuple[int, str], str] = field(default_factory=dict)  # where each copy was first asked for
    parameters: dict[str, cp.Parameter] = field(default_factory=dict)  # the inputs that change
    sources: dict[str, Changing] = field(default_factory=dict)  # of each parameter but POSITION
    costs: list[Expression] = field(default_factory=list)
    own: list[Requirement] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    shares: dict[str, Share] = field(default_factory=dict)
    destination: Expression | None = None

    def copies_of(self, neighbour: int) -> dict[str, cp.Variable]:
        return {name: copy for (owner, name), copy in self.copies.items() if owner == neighbour}


class Neighbour:
    def __init__(self, index: int, statement: Statement) -> None:
        self.index = index
        self._statement = statement

    def decision(self, name: str, shape: Any = ()) -> cp.Variable:
        """Its decision of that name, for use in `require`."""
        key = (self.index, name)
        self._statement.asked_at.setdefault(key, caller())
        return _declare(self._statement.copies, key, name, shape)


class Agent:
    """One agent of `count`, with its `index` and its `neighbours` in the graph."""

    def __init__(
        self, statement: Statement, count: int, neighbours: list[int], inputs: Inputs, has_robot: bool
    ) -> None:
        self.index = statement.index
        self.count = count
        self.neighbours = [Neighbour(j, statement) for j in neighbours]
        self._statement = statement
        self._inputs = inputs
        self._has_robot = has_robot

    def decision(self, name: str, shape: Any = ()) -> cp.Variable:
        """Something that this agent decides in each round."""
        return _declare(self._statement.decisions, name, name, shape)

    def input(self, name: str, shape: Any = (), **attributes: Any) -> Any:
        """A NumPy value if it is constant, and otherwise a CVXPY parameter with these attributes."""
        signs = tuple(sign for sign in SIGNS if attributes.get(sign))
        source = self._inputs.find(name, self.index, _checked_shape(shape), signs)
        if not isinstance(source, Changing):
            return source

        self._statement.sources.setdefault(name, source)
        parameter = self._statement.parameters.setdefault(name, cp.Parameter(source.shape, name, **attributes))
        other_attributes = any(parameter.attributes[key] != value for key, value in attributes.items())
        if parameter.shape != source.shape or other_attributes:
            raise InputError(f"the input {name!r} was asked for before, with another shape or other attributes")
        return parameter

    @property
    def position(self) -> cp.Parameter:
        """Where its robot is, as x and y."""
        self._need_robot()
        return self._statement.parameters.setdefault(POSITION, cp.Parameter(2, POSITION))

    def go_to(self, place: Any) -> None:
        """Its robot drives to this x and y, which is usually one of its decisions."""
        self._need_robot()
        destination = self._own_expression(place, "go_to")
        if destination.shape != (2,):
            raise InputError(f"go_to takes an x and a y, of the shape (2,), not {destination.shape}")
        self._statement.destination = destination

    def minimize(self, cost: Any) -> None:
        """Any convex cost. Several calls add up."""
        cost = self._own_expression(cost, "minimize")
        if cost.size != 1:
            raise InputError(f"a cost is one number, and this has the shape {cost.shape}; add it up with cp.sum")
        need_convex(cost.is_convex(), "this cost is not convex", cost)
        note_if_slow(cp.Minimize(cp.sum(cost)))
        self._statement.costs.append(cp.sum(cost))

    def require(self, *constraints: Any) -> None:
        """Constraints on its own decisions, which then always hold, or on those and one neighbour's."""
        for constraint in constraints:
            if isinstance(constraint, list | tuple | Iterator):
                self.require(*constraint)
            elif isinstance(constraint, Constraint):
                self._constrain(constraint)
            elif isinstance(constraint, bool | np.bool_ | np.ndarray):
                if not np.all(constraint):
                    raise InputError("this constraint holds only constants, and is false")
            else:
                raise InputError(f"require takes constraints on decisions, such as x <= 1, not {constraint!r}")

    def share(self, name: str, term: Any, *, at_most: Any = None, at_least: Any = None, equals: Any = None) -> None:
        """Bound the sum, over the fleet, of the terms of this name. Several calls add up."""
        term = self._own_expression(term, "share")
        by_word = {"at_most": at_most, "at_least": at_least, "equals": equals}
        given = {word: bound for word, bound in by_word.items() if bound is not None}
        if not given or ("equals" in given and len(given) > 1):
            raise InputError("share takes at_most, at_least, both of these, or equals")
        bounds = {word: self._checked_bound(term, word, bound) for word, bound in given.items()}

        earlier = self._statement.shares.get(name)
        if earlier:
            if earlier.term.shape != term.shape or _written(earlier.bounds) != _written(bounds):
                raise InputError(f"the share {name!r} has another shape or other bounds at {earlier.where}")
            term = earlier.term + term
        self._statement.shares[name] = Share(term, bounds, caller())

    def _checked_bound(self, term: Expression, word: str, bound: Any) -> Expression:
        compare, curvature = BOUNDS[word]
        fits = getattr(term, f"is_{curvature}")()
        need_convex(fits, f"the problem is not convex: with {word}, a term must be {curvature}", term)
        bound = self._own_expression(bound, "a bound")
        if bound.variables() or bound.shape not in ((), term.shape):
            raise InputError(f"a share's bound is a number or an input, of the shape () or the term's {term.shape}")
        note_if_slow(compare(term, bound))
        return bound

    def _constrain(self, constraint: Constraint) -> None:
        neighbours = self._neighbours_in(constraint)
        need_plain_numbers(constraint)
        need_convex(constraint.is_dcp(), "this constraint is not convex", constraint)
        note_if_slow(constraint)
        if not neighbours:
            self._statement.own.append(Requirement(constraint, caller()))
            return
        if len(neighbours) > 1:
            raise InputError(
                f"a constraint may hold one neighbour's decisions, and this holds those of {sorted(neighbours)}"
            )
        if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            raise InputError("write a constraint with a neighbour with <=, >= or ==")
        self._statement.ties.append(Tie(constraint, caller(), neighbours.pop()))

    def _own_expression(self, given: Any, what: str) -> Expression:
        if given is None or isinstance(given, Constraint | cp.Minimize | cp.Maximize | str):
            raise InputError(f"{what} takes a CVXPY expression or a number, not this {type(given).__name__}")
        expression = given if isinstance(given, cp.Expression) else cp.Constant(np.asarray(given, dtype=float))
        need_plain_numbers(expression)
        if self._neighbours_in(expression):
            raise InputError(
                f"{what} takes only the agent's own decisions. To use a neighbour's, declare a decision of this "
                "agent's for it, and require the two to be equal"
            )
        return expression

    def _neighbours_in(self, expression: Expression) -> set[int]:
        statement = self._statement
        declared = (*statement.decisions.values(), *statement.copies.values(), *statement.parameters.values())
        used = (*expression.variables(), *expression.parameters())
        declared_ids = {leaf.id for leaf in declared}
        used_ids = {leaf.id for leaf in used}
        if not used_ids <= declared_ids:
            raise InputError("declare each variable with agent.decision, and each parameter with agent.input")
        return {owner for (owner, _), copy in statement.copies.items() if copy.id in used_ids}

    def _need_robot(self) -> None:
        if not self._has_robot:
            raise InputError("the scenario has no robots: give task.starts, with an x and a y for each")


def _declare(known: dict[Any, cp.Variable], key: Any, name: str, shape: Any) -> cp.Variable:
    """Asking again gives the same variable."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a decision's name must be text, not {name!r}")
    shape = _checked_shape(shape)
    variable = known.setdefault(key, cp.Variable(shape, name=name))
    if variable.shape != shape:
        raise InputError(f"the decision {name!r} has the shape {variable.shape} already, and now {shape}")
    return variable


def _checked_shape(shape: Any) -> Shape:
    sizes = shape if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, int | np.integer) and size > 0 for size in sizes):
        raise InputError(f"a shape is a positive whole number or a tuple of them, not {shape!r}")
    return tuple(int(size) for size in sizes)


def _written(bounds: dict[str, Expression]) -> dict[str, Any]:
    """For comparing bounds. CVXPY's own text is not enough, since it rounds the numbers."""
    return {word: (str(bound), [each.tolist() for each in numbers_in(bound)]) for word, bound in bounds.items()}
