"""What decisions act on."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.optimization.problem.columns import Shapes
from dolo_ros.parts.part import ONLY_THE_BATCH, Part, Round
from dolo_ros.parts.record import Record

PLACE = "place"  # a plant that moves about has its x and y under this name, as a state or in the record


class Plant(Part):
    """Named states, each with a row for each agent of a batch, and a step. Without states it is no plant at all."""

    def __init__(self, **first_state: ArrayLike) -> None:
        self.state = {name: np.array(values, dtype=float) for name, values in first_state.items()}

    @cached_property
    def state_shapes(self) -> Shapes:
        """Of one agent's, as they were at the start."""
        return {name: np.shape(values)[1:] for name, values in self.state.items()}

    def check(self, agents: int) -> None:
        for name, values in self.state.items():
            if name not in self.state_shapes:
                raise InputError(f"the plant began with no state {name!r}: {suggestion(name, self.state_shapes)}")
            needed = (agents, *self.state_shapes[name])
            if np.shape(values) != needed:
                raise InputError(
                    f"the plant's state {name!r} has the shape {np.shape(values)}, and not {needed}. {ONLY_THE_BATCH}"
                )

    @property
    def moves_about(self) -> bool:
        return PLACE in self.state or PLACE in self.records

    def measure(self, record: Record) -> None:
        """Begin a round."""
        for name, values in self.state.items():
            record[name] = values

    def act(self, now: Round) -> None:
        """Step on a copy of the decisions, so that those which are sent and saved stay as they were played."""
        played = now.decision
        now.decision = played.copy()
        if self.step(now) is not None:  # type: ignore[func-returns-value]
            raise InputError(f"what {type(self).__name__}.step() returns is not used; assign to self.state[name]")
        now.decision = played
        self.check(len(played))

    def step(self, now: Round) -> None:
        """Act on `now.decision`, and assign the next round's `state`."""

    def resume(self, known: Mapping[str, Floats]) -> None:
        """Go on from an earlier life's states, in which NaN stands for what nobody knows."""
        for name, values in known.items():
            self.state[name] = np.where(np.isnan(values), self.state[name], values)
