"""An online problem: costs, sets and constraints, from rows of numbers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import Draws
from dolo_ros.common.limits import MAX_AGENTS, MAX_DELAY
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.problem.constraints import Coupling, Pairwise
from dolo_ros.optimization.problem.costs import Cost, Quadratic, Regulariser
from dolo_ros.optimization.problem.memory import Memory
from dolo_ros.optimization.problem.spaces import Everywhere, Space

Kind = Literal["pairwise", "coupled", "mixed"]  # only a model has both
Summing = Literal["min", "max", "last"]  # how a measure of each round is summed up over a run


def agents_option(default: int | None, least: int = 1, most: int = MAX_AGENTS) -> Any:
    return option(default, "number of agents", least=least, most=most, common=True)


def lag_option() -> Any:
    return option(0, "observations are up to this many rounds late", least=0, most=MAX_DELAY)


@dataclass(frozen=True)
class Defaults:
    """What a scenario gets where it says nothing."""

    rounds: int = 500
    rate: float = 20.0
    graph: Mapping[str, Any] = field(default_factory=lambda: {"name": "ring"})
    laws: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # options, by the law's name
    law: str = "admm"  # where it does not fit, the first published law that does


@dataclass(frozen=True)
class LawTraits:
    """What a problem may ask about a law, to say whether the two fit."""

    bandit: bool  # it is to run on cost values alone
    solves_programs: bool
    needs_fixed_constraints: bool


class Problem(ABC):
    """A problem for a fleet.

    `sense` gives each agent a flat row of numbers for each round, and the other methods turn rows into
    costs and constraints. Rows may also come from sensors or a recording, so those methods use nothing
    but the rows, and accept any leading axes.
    """

    class Options(Settings):
        pass

    kind: Kind
    agents: int
    dim: int
    defaults = Defaults()
    space: Space = Everywhere()
    regulariser = Regulariser()
    gradients = True  # false if the task offers only values
    unique_optimum = True  # each round's optimum is one point, so distance to it means something
    separate_terms = True  # an agent's term of a coupled constraint makes sense without the others'
    last_round: int | None = None  # where the data end
    max_lag = 0
    no_regret: Mapping[str, str] = {}  # "static" or "dynamic": why there is no such comparator
    measures: Mapping[str, Summing] = {}  # the names that `measure` gives values for
    targets: tuple[str, ...] = ()  # labels, if a decision holds one position for each target
    labels: tuple[str, ...] = ()  # of the agents, if an input file has its own names for them
    scores_only: tuple[str, ...] = ()  # options that no agent depends on, so nodes may differ in them
    revision = 1  # as a law's

    def __init__(self, options: Any, seed: int) -> None:
        self.options = options
        self.seed = seed

    @abstractmethod
    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        """(rounds, agents, width). An agent's rows must not depend on who else is asked for."""

    @abstractmethod
    def cost(self, data: Floats) -> Cost: ...

    def coupling(self, data: Floats) -> Coupling:
        raise NotImplementedError("a coupled task defines coupling()")

    def pairwise(self, i: Ints, j: Ints) -> Pairwise:
        raise NotImplementedError("a pairwise task defines pairwise()")

    def pairwise_in_rounds(self, i: Ints, j: Ints, data: Floats) -> Pairwise | None:
        """For the scores: the edges' constraints, if they depend on the whole fleet's rows."""
        return None

    def observed_pairwise(self, batch: Batch, data: Floats) -> Pairwise | None:
        """For a law: the constraints on the batch's links, if they follow from what its agents have just observed."""
        return None

    def misfit_of_law(self, law: LawTraits) -> str | None:
        """Why such a law cannot solve this problem, if it cannot."""
        return None

    def start(self, agents: Ints) -> Floats:
        return self.space.of(agents).project(np.zeros((len(agents), self.dim)))

    def space_after(self, x: Floats) -> Space:
        """The set of the decision that follows x."""
        return self.space

    def carry_decision(self, before: Floats, data: Floats, x: Floats) -> Floats:
        """x was chosen from the rows `before`. Returns what it means now that the round's own rows are in."""
        return x

    def lag(self, rounds: Ints, agents: Ints) -> Ints:
        """(rounds, agents): how many rounds late each observation is, up to `max_lag`."""
        return Draws(self.seed, "lag").integers(rounds, agents, 1, 0, self.max_lag)[..., 0]

    def predict(self, t: int, agents: Ints, data: Floats, x: Floats) -> Floats:
        """Φ: where a decision that was best in round t will be best in the next."""
        return x

    def forecast(self, t: int, agents: Ints, data: Floats, x: Floats) -> Quadratic:
        """A model, near x, of the next round's cost."""
        model = self.cost(data).model(x)
        predicted = self.predict(t, agents, data, x)
        return model if predicted is x else model.shifted(predicted - x)

    def memory(self, agents: Ints) -> Memory | None:
        """What these agents keep of their past costs. Its total then stands in for `forecast`."""
        return None

    def optimum(self, data: Floats) -> Floats | None:
        """Each round's constrained optimum on a connected graph, if it has a closed form."""
        return None

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        """A value per round for each name in `measures`. An absent agent's decisions are NaN."""
        return {}

    def facts(self) -> Mapping[str, float | None]:
        """Limits that belong beside the measures in a summary."""
        return {}
