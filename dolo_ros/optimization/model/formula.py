"""CVXPY expressions, evaluated at many points at once. Their own `value` would take longer than a solve."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, multiply
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise
from scipy import sparse

from dolo_ros.common.arrays import Floats

Evaluate = Callable[[Floats], Floats]  # from (numbers, points) to the expression's shape, and then the points
ENTRY_BY_ENTRY = Elementwise | AddExpression | NegExpression | multiply | DivExpression


class Formula:
    """A point lists the entries of `leaves`, in order. The result lists those of `expressions`."""

    def __init__(self, expressions: Sequence[Any], leaves: Sequence[Any]) -> None:
        self._places: dict[int, slice] = {}  # in a point, by the leaf's id
        first = 0
        for leaf in leaves:
            self._places[leaf.id] = slice(first, first + leaf.size)
            first += leaf.size
        self._evaluators = [(self._evaluator(each), each.shape) for each in expressions]
        self.size = sum(each.size for each in expressions)

    def __call__(self, points: Floats) -> Floats:
        """Over any leading axes. Outside an expression's domain it is not finite."""
        columns = points.reshape(-1, points.shape[-1]).T
        count = columns.shape[1]
        results: list[Floats] = [np.zeros((0, count))]  # for a formula with no expressions
        with np.errstate(all="ignore"):
            for evaluate, shape in self._evaluators:
                values = np.broadcast_to(evaluate(columns), (*shape, count))
                results.append(values.reshape(-1, count))
        return np.concatenate(results).T.reshape(*points.shape[:-1], self.size)

    def _evaluator(self, node: Any) -> Evaluate:
        """Walks the expression's tree once, so that a call has only NumPy's work left to do."""
        shape = node.shape
        if not node.args and getattr(node, "id", None) in self._places:
            place = self._places[node.id]
            return lambda columns: columns[place].reshape(*shape, -1)
        if not node.variables() and not node.parameters():
            constant = _dense(node.value).reshape(*shape, 1)
            return lambda _: constant
        args = [self._evaluator(each) for each in node.args]
        if isinstance(node, Promote):  # a scalar, repeated to fill the shape
            return lambda columns: np.broadcast_to(args[0](columns).ravel(), (*shape, columns.shape[1]))

        def evaluate(columns: Floats) -> Floats:
            count = columns.shape[1]
            values = [np.broadcast_to(each(columns), (*arg.shape, count)) for each, arg in zip(args, node.args)]
            if isinstance(node, ENTRY_BY_ENTRY):
                return np.reshape(node.numeric(values), (*shape, count))
            each_point = [_dense(node.numeric([value[..., k] for value in values])).ravel() for k in range(count)]
            return np.array(each_point).T.reshape(*shape, count)

        return evaluate


def nodes(*expressions: Any) -> Iterator[Any]:
    """These, and all that they are made of."""
    left = list(expressions)
    while left:
        node = left.pop()
        yield node
        left += node.args


def _dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=float)
