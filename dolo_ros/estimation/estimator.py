"""What the law `relay` needs of a task."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.estimation.relay import Relay
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.problem import Problem

BELIEF = "belief"  # in the record: an estimator's `belief` as the round began


class Estimator(ABC):
    """Of a batch of agents. Each makes the most of the readings that it has heard of."""

    width: int  # of a reading's values
    per_round: list[int]  # for each channel: how many readings a source usually makes in a round
    estimate: Floats  # (agents, dim), for the start of the next round
    belief: Floats  # (agents, width of the task's Beliefs)

    @abstractmethod
    def readings(self, rounds: Ints, data: Floats) -> tuple[Ints, Floats]:
        """The tracks and the named rows, for a relay, of what the agents observed in these rounds."""

    @abstractmethod
    def update(self, t: int, known: Relay) -> None: ...


@dataclass(frozen=True)
class Beliefs:
    """What an agent knows besides its decision, which holds `things` positions or poses of `dims` numbers each."""

    things: int
    dims: int
    velocities: bool

    SURPRISE: ClassVar[float] = 12.0  # a squared miss in standard deviations that under 1% of sightings should reach

    @cached_property
    def columns(self) -> Columns:
        """Also the noise in its own bearings, and how many sightings came and surprised it in the round."""
        shape = self.things, self.dims
        velocity = {"velocity": shape, "velocity_covariance": (*shape, self.dims)} if self.velocities else {}
        return Columns(covariance=(*shape, self.dims), **velocity, noise=(1,), sighted=(1,), surprised=(1,))

    def get(self, belief: Floats, name: str) -> Floats:
        return self.columns.get(belief, name)

    def of_positions(self, belief: Floats) -> Floats:
        """(..., things, k, k): the covariances without a pose's yaw."""
        return self.get(belief, "covariance")[..., : self.places, : self.places]

    @property
    def places(self) -> int:
        return self.dims if self.velocities else 2

    def in_files(self, belief: Floats) -> dict[str, Floats]:
        covariances = self.get(belief, "covariance")
        if not self.velocities:
            return {"covariances": covariances[..., 0, :, :]}
        return {"covariances": covariances, "velocities": self.get(belief, "velocity")}


class EstimationProblem(Problem):
    beliefs: Beliefs | None = None  # None where nothing moves, and an estimator has nothing to add

    @abstractmethod
    def estimator(self, agents: Ints, horizon: int) -> Estimator: ...
