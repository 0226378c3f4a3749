"""What an agent keeps of its own past costs."""

from abc import ABC, abstractmethod

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.optimization.problem.costs import Cost, Quadratic


class Memory(ABC):
    @abstractmethod
    def absorb(self, cost: Cost, new: Bools, x: Floats) -> None:
        """Take in the costs of the agents marked `new`, while they play x."""

    @abstractmethod
    def total(self) -> Quadratic:
        """The summed cost, in which an agent that has seen more counts for more."""

    def mean(self) -> Quadratic | None:
        """What gradient laws act on in place of the round's own cost, if anything."""
        return None


class SummedModels(Memory):
    """For costs that are samples of one distribution: all past rounds together describe the next."""

    def __init__(self) -> None:
        self.sum: Quadratic | None = None

    def absorb(self, cost: Cost, new: Bools, x: Floats) -> None:
        model = cost.model(x)
        per_agent = (-1,) + (1,) * (model.A.ndim - 1)
        counted = type(model)(model.A * np.reshape(new, per_agent), model.b * new[:, None])
        self.sum = counted if self.sum is None else self.sum + counted

    def total(self) -> Quadratic:
        assert self.sum is not None
        return self.sum
