"""What the parts of a task note in each round, for the scores and for replay."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.optimization.problem.columns import Columns, Shapes


class RecordLayout(Columns):
    """The plant's states come first, and then what each part notes. Every name has one owner."""

    def __init__(self, states: Shapes, others: Iterable[Shapes] = ()) -> None:
        shapes = dict(states)
        for owned in others:
            if taken := shapes.keys() & owned.keys():
                raise InputError(f"two parts of the task record {min(taken)!r}; give one of them another name")
            shapes |= owned
        super().__init__(**shapes)
        self.states = Columns(**states)

    def __contains__(self, name: str) -> bool:
        return name in self.shapes

    def blank(self, *leading: int) -> "Record":
        return Record(self, np.zeros((*leading, self.width)))


@dataclass(slots=True)
class Record:
    """Named arrays over any leading axes, which are agents, or rounds and agents. An absent agent's are NaN."""

    layout: RecordLayout
    values: Floats

    def __contains__(self, name: str) -> bool:
        return name in self.layout

    def __getitem__(self, name: str) -> Floats:
        """A copy, so that a part may change what it has read."""
        try:
            return self.layout.get(self.values, name).copy()
        except KeyError:
            raise InputError(f"the record has no {name!r}: {suggestion(name, self.layout.shapes)}") from None

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.layout.get(self.values, name)[...] = values

    def at(self, index: Any) -> "Record":
        """Indexed along the leading axes."""
        return Record(self.layout, self.values[index])

    @property
    def states(self) -> Floats:
        """The plant's states as the round began, side by side."""
        return self.values[..., : self.layout.states.width]
