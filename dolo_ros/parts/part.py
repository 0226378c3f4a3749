"""The round as its parts see it, and the parts that sense and that constrain."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.network.inbox import Inbox
from dolo_ros.network.message import Arrivals, MessagePart
from dolo_ros.optimization.problem.columns import Columns, Shapes
from dolo_ros.parts.record import Record

ONLY_THE_BATCH = "Arrays need a row for each of batch.agents, which may be fewer than the fleet's"


@dataclass(slots=True)
class Round:
    """The round that a batch of agents is playing. Each array has a row for each agent."""

    t: int
    data: Floats  # what the agents observe. Sensors write into it
    record: Record  # each part writes its own names into it
    inbox: Inbox  # what had arrived by the end of the round before
    held: Bools  # the agents that must stand still
    decision: Floats  # guards may change it
    command: Any = None  # what a guard tells its plant, where the decision does not say enough

    def hold(self, who: Bools) -> None:
        self.held = self.held | who

    def pass_through(self, guard: "Guard") -> None:
        """A guard that returned its result, or a shape that only broadcasts, would be wrong in silence."""
        shape = self.decision.shape
        if guard.constrain(self) is not None:  # type: ignore[func-returns-value]
            raise InputError(f"what {type(guard).__name__}.constrain() returns is not used; assign to now.decision")
        if np.shape(self.decision) != shape:
            raise InputError(
                f"{type(guard).__name__}.constrain() turned decisions of the shape {shape} into "
                f"{np.shape(self.decision)}. {ONLY_THE_BATCH}"
            )


class Part:
    """Of a batch of agents. It alone writes the names that it declares in the record and in the message."""

    records: Shapes = {}
    sends: Sequence[MessagePart] = ()

    def send(self, now: Round) -> Mapping[str, Floats]:
        """Its parts of this round's message."""
        return {}

    def hear(self, t: int, fresh: Bools, arrivals: Arrivals) -> None:
        """Ends round t of a part that sends. `fresh` marks the links on which a newer message has come."""

    def recall(self, messages: Sequence[Mapping[str, Floats]]) -> Mapping[str, Floats]:
        """What the neighbours' messages say of the plant's states, for agents that have restarted."""
        return {}

    def troubles(self, t: int) -> Iterable[tuple[int, str]]:
        """What a user should be told, each with the row of the agent that it concerns."""
        return ()


class Sensor(Part, ABC):
    closes_loop = False  # what it reads depends on earlier decisions, so it cannot be known ahead

    def check(self, states: Shapes) -> None:
        """Before the run: raise an InputError if it cannot read a plant with these states."""

    @abstractmethod
    def read(self, now: Round) -> None:
        """Write into `now.data`. The plant's states are already in `now.record`."""


class StateSensor(Sensor):
    """Copies these states of the plant into the columns of the same names."""

    closes_loop = True

    def __init__(self, columns: Columns, *names: str) -> None:
        for name in names:
            if name not in columns.shapes:
                raise InputError(f"the task's rows have no column {name!r}: {suggestion(name, columns.shapes)}")
        self._columns = columns
        self._names = names

    def check(self, states: Shapes) -> None:
        for name in self._names:
            if name not in states:
                raise InputError(f"the plant has no state {name!r}: {suggestion(name, states)}")
            column = self._columns.shapes[name]
            if column != states[name]:
                raise InputError(f"an agent's state {name!r} has the shape {states[name]}, and its column has {column}")

    def read(self, now: Round) -> None:
        for name in self._names:
            self._columns.get(now.data, name)[...] = now.record[name]


class Guard(Part, ABC):
    """Keeps something that must hold in every round, whatever the law decides and whatever is lost."""

    hides_optimum = True  # it keeps a limit that the problem may not state, so the optimum may be out of reach

    @abstractmethod
    def constrain(self, now: Round) -> None:
        """Change `now.decision` only as far as safety needs, hold agents, or set `now.command`."""
