"""Agents that can minimise their own cost exactly, with proximal terms added. A user's model is given to `admm` so."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.problem.problem import Problem

UNSOLVED = "unsolved"  # in the record: the agent's solver failed, so it plays its last good decision again


class Exposed(NamedTuple):
    """What ties agents together. All agents use the same places for the same things."""

    own: Floats  # (agents, m): the decisions that neighbours hold copies of
    copies: Floats  # (links, m): the receiver's copies of the sender's
    terms: Floats  # (agents, rows): each agent's term t >= g(x) of each sum, or t = g(x) for an equality


class Programs(ABC):
    """For a batch of agents."""

    lent: Bools  # (links, m): the sender holds a copy of this entry of the receiver's
    held: Bools  # (links, m): the receiver holds a copy of this entry of the sender's
    member: Bools  # (agents, rows)
    equal: Bools  # (rows,)

    @abstractmethod
    def own(self, x: Floats) -> Floats: ...

    @abstractmethod
    def scales(self, data: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The cost's typical curvature along `own`, and how far each term gives way to its price; 0 if unknown."""

    @abstractmethod
    def minimise(self, data: Floats, weights: Exposed, slopes: Exposed) -> tuple[Floats, Exposed, Bools]:
        """argmin of the cost + Σ ½ weight y² + slope y. Returns x, y, and which agents were solved."""


class ProgramProblem(Problem):
    @abstractmethod
    def programs(self, batch: Batch) -> Programs: ...
