"""The `agent` that a model's function is given, and what the function has said through it."""

import operator
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression
from scipy import sparse

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.optimization.model.formula import nodes
from dolo_ros.optimization.model.hints import BRANCH, NO_VALUE, PRODUCT
from dolo_ros.optimization.model.inputs import SIGNS, Changing, Inputs, Shape
from dolo_ros.optimization.model.source import caller

Expression = Any  # CVXPY's
BOUNDS = {"at_most": operator.le, "at_least": operator.ge, "equals": operator.eq}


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
    parameters: dict[str, tuple[cp.Parameter, Changing | None]] = field(default_factory=dict)  # None: its position
    costs: list[Expression] = field(default_factory=list)
    own: list[tuple[Any, str]] = field(default_factory=list)  # constraints, each with its place in the user's file
    ties: list[tuple[int, Any, str]] = field(default_factory=list)  # likewise, each with one neighbour
    shares: dict[str, Share] = field(default_factory=dict)
    destination: Expression | None = None
    asked_at: dict[tuple[int, str], str] = field(default_factory=dict)  # where each copy was first asked for


POSITION = "agent.position"


@contextmanager
def no_silent_slips(file: str) -> Iterator[None]:
    """CVXPY takes any expression for true, and `*` for a matrix product. Either would quietly change the problem."""

    def truth(_: Expression) -> bool:
        if sys._getframe(1).f_code.co_filename == file:
            raise InputError(BRANCH)
        return True

    ours = not hasattr(cp.Expression, "__bool__")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", PRODUCT)
        if ours:
            cp.Expression.__bool__ = truth
        try:
            yield
        finally:
            if ours:
                del cp.Expression.__bool__


def _shape(shape: Any) -> Shape:
    sizes = (shape,) if isinstance(shape, int | np.integer) else shape
    if not isinstance(sizes, tuple | list) or not all(
        isinstance(size, int | np.integer) and size > 0 for size in sizes
    ):
        raise InputError(f"a shape is a positive whole number or a tuple of them, not {shape!r}")
    return tuple(map(int, sizes))


def _variable(known: dict[Any, cp.Variable], key: Any, name: str, shape: Any) -> cp.Variable:
    if not isinstance(name, str) or not name:
        raise InputError(f"a decision's name must be text, not {name!r}")
    variable = known.setdefault(key, cp.Variable(_shape(shape), name=name))
    if variable.shape != _shape(shape):
        raise InputError(f"the decision {name!r} has the shape {variable.shape} already, and now {_shape(shape)}")
    return variable


def _numbers_in(expression: Any) -> list[Any]:
    values = (each.value for each in expression.constants())
    return [each.data if sparse.issparse(each) else np.asarray(each) for each in values]


def _written(bounds: dict[str, Expression]) -> dict[str, Any]:
    """CVXPY's own text rounds the numbers."""
    return {word: (str(bound), [each.tolist() for each in _numbers_in(bound)]) for word, bound in bounds.items()}


def _need_plain_numbers(expression: Any) -> None:
    if not all(np.isfinite(each).all() for each in _numbers_in(expression)):
        hint = f"Where there is no bound, leave it out. {NO_VALUE}, so do not use its `value`"
        raise InputError(f"this holds a number that is NaN or infinite. {hint}")
    settings = (each for node in nodes(expression) for each in node.get_data() or ())
    if inputs := [leaf for each in settings if isinstance(each, cp.Expression) for leaf in each.parameters()]:
        raise InputError(
            f"the input {inputs[0].name()!r} changes, so it cannot be an exponent, or a setting such as cp.huber's M. "
            "Make it a constant, or give the whole power as an input"
        )


def _note_if_slow(expression: Any) -> None:
    """The answer is still right, so this is not one of the warnings that the verdict counts."""
    if expression.parameters() and not expression.is_dpp():
        text = (
            f"{caller()}: this is compiled again whenever an input changes, which is slow. To keep CVXPY's DPP rules, "
            "give a product, quotient or power of changing inputs as one input, and write w * cp.square(x - a) as "
            "w * cp.square(x) - 2 * wa * x"
        )
        warnings.warn(text, InputWarning, stacklevel=1)


def _rewrite(expression: Any) -> str:
    """For the usual ways in which a convex function is written so that CVXPY cannot tell."""
    for node in nodes(expression):
        if isinstance(node, MulExpression) and all(each.variables() for each in node.args):
            return (
                ". Decisions cannot multiply each other; for a square, write cp.square, cp.sum_squares or cp.quad_form"
            )
        if isinstance(node, type(cp.sqrt(1))) and not node.args[0].is_affine() and node.args[0].is_convex():
            return ". For a length, write cp.norm"
    unsigned = [each.name() for each in expression.parameters() if not (each.is_nonneg() or each.is_nonpos())]
    return f". If the input {unsigned[0]!r} is never negative, ask for it with nonneg=True" if unsigned else ""


class Neighbour:
    def __init__(self, index: int, said: Statement) -> None:
        self.index, self._said = index, said

    def decision(self, name: str, shape: Any = ()) -> cp.Variable:
        """Its decision of that name, for use in `require`."""
        self._said.asked_at.setdefault((self.index, name), caller())
        return _variable(self._said.copies, (self.index, name), name, shape)


class Agent:
    """One agent of `count`, with its `index` and its `neighbours` in the graph."""

    def __init__(self, said: Statement, count: int, neighbours: list[int], inputs: Inputs, has_robot: bool) -> None:
        self.index, self.count, self.neighbours = said.index, count, [Neighbour(j, said) for j in neighbours]
        self._said, self._inputs, self._has_robot = said, inputs, has_robot

    def decision(self, name: str, shape: Any = ()) -> cp.Variable:
        """Something that this agent decides in each round."""
        return _variable(self._said.decisions, name, name, shape)

    def input(self, name: str, shape: Any = (), **attributes: Any) -> Any:
        """A NumPy value if it is constant, and otherwise a CVXPY parameter with these attributes."""
        found = self._inputs.find(name, self.index, _shape(shape), tuple(key for key in SIGNS if attributes.get(key)))
        if not isinstance(found, Changing):
            return found
        parameter, _ = self._said.parameters.setdefault(name, (cp.Parameter(found.shape, name, **attributes), found))
        if parameter.shape != found.shape or any(parameter.attributes[key] != on for key, on in attributes.items()):
            raise InputError(f"the input {name!r} was asked for before, with another shape or other attributes")
        return parameter

    @property
    def position(self) -> cp.Parameter:
        """Where its robot is, as x and y."""
        self._need_robot()
        return self._said.parameters.setdefault(POSITION, (cp.Parameter(2, POSITION), None))[0]

    def go_to(self, place: Any) -> None:
        """Its robot drives to this x and y, which is usually one of its decisions."""
        self._need_robot()
        self._said.destination = self._own_expression(place, "go_to")
        if self._said.destination.shape != (2,):
            raise InputError(f"go_to takes an x and a y, of the shape (2,), not {self._said.destination.shape}")

    def minimize(self, cost: Any) -> None:
        """Any convex cost. Several calls add up."""
        cost = self._own_expression(cost, "minimize")
        if cost.size != 1:
            raise InputError(f"a cost is one number, and this has the shape {cost.shape}; add it up with cp.sum")
        self._need(cost.is_convex(), "this cost is not convex", cost)
        _note_if_slow(cp.Minimize(cp.sum(cost)))
        self._said.costs.append(cp.sum(cost))

    def require(self, *constraints: Any) -> None:
        """Constraints on its own decisions, which then always hold, or on those and one neighbour's."""
        for constraint in constraints:
            if isinstance(constraint, list | tuple | Iterator):
                self.require(*constraint)
            elif not isinstance(constraint, cp.constraints.constraint.Constraint):
                if not isinstance(constraint, bool | np.bool_ | np.ndarray):
                    raise InputError(f"require takes constraints on decisions, such as x <= 1, not {constraint!r}")
                if not np.all(constraint):
                    raise InputError("this constraint holds only constants, and is false")
            else:
                self._constrain(constraint)

    def share(self, name: str, term: Any, *, at_most: Any = None, at_least: Any = None, equals: Any = None) -> None:
        """Bound the sum, over the fleet, of the terms of this name. Several calls add up."""
        term, given = self._own_expression(term, "share"), dict(zip(BOUNDS, (at_most, at_least, equals)))
        bounds = {word: bound for word, bound in given.items() if bound is not None}
        if not bounds or ("equals" in bounds and len(bounds) > 1):
            raise InputError("share takes at_most, at_least, both of these, or equals")
        for word, bound in bounds.items():
            fits = {"at_most": term.is_convex, "at_least": term.is_concave, "equals": term.is_affine}[word]()
            wanted = {"at_most": "convex", "at_least": "concave", "equals": "affine"}[word]
            self._need(fits, f"the problem is not convex: with {word}, a term must be {wanted}", term)
            bounds[word] = self._bound(bound, term.shape)
            _note_if_slow(BOUNDS[word](term, bounds[word]))
        earlier = self._said.shares.get(name)
        if earlier and (earlier.term.shape, _written(earlier.bounds)) != (term.shape, _written(bounds)):
            raise InputError(f"the share {name!r} has another shape or other bounds at {earlier.where}")
        self._said.shares[name] = Share(earlier.term + term if earlier else term, bounds, caller())

    def _bound(self, bound: Any, shape: Shape) -> Expression:
        bound = self._own_expression(bound, "a bound")
        if bound.variables() or bound.shape not in ((), shape):
            raise InputError(f"a share's bound is a number or an input, of the shape () or the term's {shape}")
        return bound

    def _constrain(self, constraint: Any) -> None:
        others = self._neighbours_in(constraint)
        _need_plain_numbers(constraint)
        self._need(constraint.is_dcp(), "this constraint is not convex", constraint)
        _note_if_slow(constraint)
        if not others:
            self._said.own.append((constraint, caller()))
        elif len(others) > 1:
            raise InputError(
                f"a constraint may hold one neighbour's decisions, and this holds those of {sorted(others)}"
            )
        elif not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            raise InputError("write a constraint with a neighbour with <=, >= or ==")
        else:
            self._said.ties.append((others.pop(), constraint, caller()))

    def _own_expression(self, given: Any, what: str) -> Expression:
        if isinstance(given, cp.constraints.constraint.Constraint | cp.Minimize | cp.Maximize | str) or given is None:
            raise InputError(f"{what} takes a CVXPY expression or a number, not this {type(given).__name__}")
        expression = given if isinstance(given, cp.Expression) else cp.Constant(np.asarray(given, dtype=float))
        _need_plain_numbers(expression)
        if self._neighbours_in(expression):
            raise InputError(
                f"{what} takes only the agent's own decisions. To use a neighbour's, declare a decision of this "
                "agent's for it, and require the two to be equal"
            )
        return expression

    def _neighbours_in(self, expression: Any) -> set[int]:
        said = self._said
        owners = {variable.id: j for (j, _), variable in said.copies.items()}
        known = {*owners, *(each.id for each in said.decisions.values()), *(p.id for p, _ in said.parameters.values())}
        if any(leaf.id not in known for leaf in (*expression.variables(), *expression.parameters())):
            raise InputError("declare each variable with agent.decision, and each parameter with agent.input")
        return {owners[variable.id] for variable in expression.variables() if variable.id in owners}

    def _need(self, convex: bool, complaint: str, expression: Any) -> None:
        if not convex:
            raise InputError(f"{complaint}, by CVXPY's rules: {str(expression)[:200]}{_rewrite(expression)}")

    def _need_robot(self) -> None:
        if not self._has_robot:
            raise InputError("the scenario has no robots: give task.starts, with an x and a y for each")
