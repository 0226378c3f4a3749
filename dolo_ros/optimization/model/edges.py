"""The constraints between neighbours, each once, whichever end stated it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.part import Part, excess


@dataclass
class Stated:
    """What one agent requires of itself and one neighbour, as rows that are at most 0."""

    part: Part
    formula: Formula
    theirs: Ints  # the entries of the neighbour's decisions that it holds
    wheres: list[str]  # of each row, in the user's file
    kept: Any = field(default_factory=lambda: slice(None))

    def value(self, row: Floats, own: Floats, other: Floats) -> Floats:
        return self.formula(self.part.point(row, own, other[..., self.theirs]))[..., self.kept]


class Edges:
    def __init__(self, parts: Sequence[Part], first_rows: Floats, change: bool) -> None:
        self.first_rows = first_rows
        self.stated: dict[tuple[int, int], Stated] = {}
        for i, part in enumerate(parts):
            for j in dict.fromkeys(j for j, _, _ in part.said.ties):
                rows = [(row, where) for k, each, where in part.said.ties if k == j for row in excess(each)]
                copies = {name: copy for (k, name), copy in part.said.copies.items() if k == j}
                formula = part.formula([row for row, _ in rows], *copies.values())
                theirs = np.concatenate([parts[j].places[name] for name in copies])
                self.stated[i, j] = Stated(
                    part, formula, theirs, [where for row, where in rows for _ in range(row.size)]
                )
        dim = max(part.dim for part in parts)
        for i, j in self.stated:
            if i < j and (j, i) in self.stated and not change:
                self._drop_repeats(i, j, dim)
        self.rows = max((len(self.wheres(*ends)) for ends in self.stated), default=1)

    def _drop_repeats(self, i: int, j: int, dim: int) -> None:
        """A row is the same as another if it has the same values at some odd points, near and far."""
        a, b = np.array([[1.0], [0.01], [100], [-1]]) * (1.5 + np.sin(np.arange(8.0 * dim) ** 2).reshape(2, 4, dim))
        second = self.stated[j, i]
        first, again = self.stated[i, j].value(self.first_rows[i], a, b), second.value(self.first_rows[j], b, a)
        same = np.isclose(again[:, :, None], first[:, None], rtol=1e-9, atol=1e-12, equal_nan=True).all(axis=0)
        second.kept = np.flatnonzero(~np.any(same, axis=1))
        second.wheres = [second.wheres[row] for row in second.kept]

    def wheres(self, i: int, j: int) -> list[str]:
        return [where for ends in sorted({(i, j), (j, i)} & self.stated.keys()) for where in self.stated[ends].wheres]

    def value(self, i: int, j: int, a: Floats, b: Floats, data: Floats | None = None) -> Floats:
        """(..., rows), in the same order from both ends, and padded with zeros."""
        data, x = self.first_rows if data is None else data, {i: a, j: b}
        ends = (each for each in sorted([(i, j), (j, i)]) if each in self.stated)
        values = [self.stated[one, other].value(data[..., one, :], x[one], x[other]) for one, other in ends]
        padding = np.zeros((*a.shape[:-1], self.rows - sum(each.shape[-1] for each in values)))
        return np.concatenate([*values, padding], axis=-1)
