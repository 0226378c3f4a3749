"""What decisions act on."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Floats
from dolo_ros.optimization.problem.columns import Shapes
from dolo_ros.parts.part import Part, Round
from dolo_ros.parts.record import Record

PLACE = "place"  # a plant that moves about has its x and y under this name, as a state or in the record


class Plant(Part):
    """Named states, each with a row for each agent of a batch, and a step. Without states it is no plant at all."""

    def __init__(self, **first_state: ArrayLike) -> None:
        self.state = {name: np.array(values, dtype=float) for name, values in first_state.items()}

    @property
    def state_shapes(self) -> Shapes:
        return {name: values.shape[1:] for name, values in self.state.items()}

    @property
    def moves_about(self) -> bool:
        return PLACE in self.state or PLACE in self.records

    def measure(self, record: Record) -> None:
        """Begin a round."""
        for name, values in self.state.items():
            record[name] = values

    def step(self, now: Round) -> None:
        """Act on `now.decision`, and assign the next round's `state`."""

    def resume(self, known: Mapping[str, Floats]) -> None:
        """Go on from an earlier life's states, in which NaN stands for what nobody knows."""
        for name, values in known.items():
            self.state[name] = np.where(np.isnan(values), self.state[name], values)
