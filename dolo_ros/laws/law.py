"""What a law is, what it is told at the start, and what it observes in each round."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.columns import Shapes
from dolo_ros.optimization.problem.constraints import Pairwise
from dolo_ros.optimization.problem.costs import Quadratic, Regulariser
from dolo_ros.optimization.problem.problem import Kind, Problem
from dolo_ros.optimization.problem.spaces import Space


class Observation(ABC):
    """What a batch of agents learns after playing. Under bandit feedback, derivatives are estimates."""

    rounds: Ints  # s(t): the round whose cost each agent has now
    data: Floats  # the rows, which only `Brief.solver` can read
    space: Space  # where the next decision must lie

    @abstractmethod
    def gradient(self, x: Floats) -> Floats:
        """∇f, without the regulariser."""

    @abstractmethod
    def subgradient(self, x: Floats) -> Floats:
        """∇f plus a subgradient of the regulariser."""

    @abstractmethod
    def constraint(self, x: Floats) -> tuple[Floats, Floats]:
        """The agent's term of a coupled constraint: g (agents, rows) and ∇g (agents, rows, dim)."""

    @abstractmethod
    def predict(self, x: Floats) -> Floats:
        """Φ(x), inside the set."""

    @abstractmethod
    def forecast(self, x: Floats) -> Quadratic:
        """A model of the coming cost near x, from the task's memory and prediction."""

    @property
    @abstractmethod
    def modelled_exactly(self) -> bool:
        """Whether `forecast` and the linearised `constraint` hold far from x too."""


@dataclass(frozen=True)
class Brief:
    """What agents know before their first round. It holds no cost, so that none can leak."""

    kind: Kind
    start: Floats  # the first decisions
    first_round: int  # above 1 for an agent that joins a running fleet
    horizon: int  # the number of rounds in the run
    rows: int  # of the coupled constraint, or of each edge's
    pairwise: Pairwise  # g_ij on the batch's links, with the receiver as i
    mirrored: Pairwise  # g_ji on the same links
    regulariser: Regulariser
    max_lag: int
    send_every: int
    solver: Any = None  # what the law's own `solver_for` made of the problem


class Law(ABC):
    """Holds the decisions `x`, of shape (agents, dim). Assign new arrays to it; never write into it."""

    class Options(Settings):
        feedback: Literal["gradient", "bandit"] = option("gradient", "bandit: cost values only", common=True)
        probe: float = option(0.1, "bandit probe radius ζ in round 1", above=0, common=True)
        probe_decay: float = option(1.0, "ζ falls as t to minus this power", least=0, most=2, common=True)

    kinds: tuple[Kind, ...] = ("pairwise", "coupled")
    one_way_links = False
    bandit = True
    centralised = False  # sees every agent's data, so runs in the simulator only
    on_average = False  # it promises to keep the constraints only on average over the rounds
    uses_constraints = True
    needs_fixed_constraints = False  # it reads the edges' constraints once, when it starts
    solves_programs = False
    revision = 1  # raised when the law's numbers change, so that a replay can pick the one that made its folder
    advice = "try a smaller law.step"  # when it diverges

    def __init__(self, options: Any, batch: Batch, brief: Brief) -> None:
        self.options = options
        self.batch = batch
        self.brief = brief
        self.x = brief.start

    @classmethod
    def suited(cls, defaults: Mapping[str, Any], given: Mapping[str, Any], task: Problem) -> Mapping[str, Any]:
        """The task's defaults for this law, adapted to the task and to the options given, which override them."""
        return defaults

    @classmethod
    def misfit(cls, options: Any, task: Problem, graph: Graph) -> str | None:
        """Why the law cannot run here, if it cannot."""
        if task.kind not in cls.kinds:
            return f"it needs {cls.kinds[0]} constraints, and the task's are {task.kind}"
        if graph.one_way and not cls.one_way_links:
            return "it needs two-way links, and the graph has one-way ones"
        if options.feedback == "bandit" and not cls.bandit:
            return "it needs gradients, so it cannot use bandit feedback"
        return None

    @classmethod
    def variant_for(cls, problem: Problem) -> "type[Law]":
        """The class that runs under this law's name on this problem."""
        return cls

    @classmethod
    def solver_for(cls, problem: Problem, batch: Batch) -> Any:
        """For a law that needs more of a problem than gradients. It comes back as `brief.solver`."""
        return None

    @classmethod
    def record_shapes(cls, problem: Problem) -> Shapes:
        """What the law notes for each agent in each round, for the scores."""
        return {}

    def record_values(self) -> Mapping[str, Floats]:
        return {}

    def message(self, t: int) -> Message:
        """What to send in round t, from the state at its start. By default, the decision."""
        return Message()

    @abstractmethod
    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        """Move from round t's state to the next."""

    def per_agent(self, name: str) -> Floats | float:
        """This batch's values of an option that was declared with `per_agent=True`."""
        value = getattr(self.options, name)
        return np.array(value)[self.batch.agents, None] if isinstance(value, list) else value
