"""The constraints between neighbours, each once, whichever end stated it."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.model.expressions import Expression
from dolo_ros.optimization.model.subproblem import Subproblem
from dolo_ros.optimization.problem.constraints import SAME_VALUE, odd_numbers

PROBE_SCALES = np.array([[1.0], [0.01], [100], [-1]])  # rows that agree at one size or sign may part at another
NEAR_ZERO = 1e-12  # values that differ by less are the same, however small they are


class EdgeEnd:
    """What one agent requires of itself and one neighbour, as rows that are at most 0."""

    def __init__(self, part: Subproblem, neighbour: Subproblem) -> None:
        self._part = part
        self.wheres: list[str] = []  # of each row, in the user's file
        expressions = []
        for tie in part.statement.ties:
            if tie.neighbour == neighbour.index:
                for excess in _excesses(tie.constraint):
                    expressions.append(excess)
                    self.wheres.extend(tie.where for _ in range(excess.size))

        copies = part.statement.copies_of(neighbour.index)
        self._formula = part.formula(expressions, *copies.values())
        self._copied_entries = np.concatenate([neighbour.places[name] for name in copies])
        self._kept_rows: Ints | slice = slice(None)

    def value(self, row: Floats, own: Floats, other: Floats) -> Floats:
        point = self._part.point(row, own, other[..., self._copied_entries])
        return self._formula(point)[..., self._kept_rows]

    def keep_only(self, rows: Ints) -> None:
        self._kept_rows = rows
        self.wheres = [self.wheres[row] for row in rows]


def _excesses(constraint: Any) -> list[Expression]:
    """Expressions that are at most 0 where it holds."""
    if isinstance(constraint, cp.constraints.Equality):
        return [constraint.expr, -constraint.expr]
    return [constraint.expr]


class Edges:
    def __init__(self, parts: Sequence[Subproblem], first_rows: Floats, ties_change: bool) -> None:
        self._first_rows = first_rows
        self._ends: dict[tuple[int, int], EdgeEnd] = {}  # by the agent that states it, and its neighbour
        for i, part in enumerate(parts):
            for j in dict.fromkeys(tie.neighbour for tie in part.statement.ties):
                self._ends[i, j] = EdgeEnd(part, parts[j])

        if not ties_change:  # with inputs in them, rows that are alike in round 1 may differ later
            dim = max(part.dim for part in parts)
            for i, j in self._ends:
                if i < j and (j, i) in self._ends:
                    self._drop_repeats(i, j, dim)
        self.rows = max((len(self.wheres(i, j)) for i, j in self._ends), default=1)

    def _drop_repeats(self, i: int, j: int, dim: int) -> None:
        """A row of j's repeats one of i's if it has the same values at some odd points, near and far."""
        x_i, x_j = PROBE_SCALES * odd_numbers(2, len(PROBE_SCALES), dim)
        of_i = self._ends[i, j].value(self._first_rows[i], x_i, x_j)
        of_j = self._ends[j, i].value(self._first_rows[j], x_j, x_i)
        close = np.isclose(of_j[:, :, None], of_i[:, None], rtol=SAME_VALUE, atol=NEAR_ZERO, equal_nan=True)
        repeats = np.any(close.all(axis=0), axis=1)
        self._ends[j, i].keep_only(np.flatnonzero(~repeats))

    def _stated_ends(self, i: int, j: int) -> list[tuple[int, int]]:
        return [end for end in sorted([(i, j), (j, i)]) if end in self._ends]

    def wheres(self, i: int, j: int) -> list[str]:
        return [where for end in self._stated_ends(i, j) for where in self._ends[end].wheres]

    def value(self, i: int, j: int, a: Floats, b: Floats, data: Floats | None = None) -> Floats:
        """(..., rows), in the same order from both ends, and padded with zeros."""
        if data is None:
            data = self._first_rows
        x = {i: a, j: b}
        values = [
            self._ends[one, other].value(data[..., one, :], x[one], x[other]) for one, other in self._stated_ends(i, j)
        ]
        filled = sum(each.shape[-1] for each in values)
        padding = np.zeros((*a.shape[:-1], self.rows - filled))
        return np.concatenate([*values, padding], axis=-1)
