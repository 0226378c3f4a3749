"""What a law gets to see of a round: late, remembered, and with gradients or only with values."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, outer
from dolo_ros.common.draws import Draws
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.laws.law import Observation
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Cost, Quadratic
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.optimization.problem.spaces import Space

SMALLEST_PROBE = 1e-6  # below it, rounding would swamp the difference of two values


def probe_width(scenario: Scenario) -> int:
    """How many probed differences an agent records in a round: one of its cost, and one of each coupled row."""
    if scenario.law.options.feedback != "bandit":
        return 0
    return 1 + (scenario.rows if scenario.task.kind == "coupled" else 0)


def _modelled_exactly(problem: Problem, sample: Floats, remembers: bool) -> bool:
    """A problem with a memory or a forecast of its own answers for that model."""
    has_own_forecast = type(problem).forecast is not Problem.forecast
    exact_cost = remembers or has_own_forecast or isinstance(problem.cost(sample), Quadratic)
    return exact_cost and (problem.kind == "pairwise" or isinstance(problem.coupling(sample), Affine))


class Observer:
    def __init__(self, scenario: Scenario, agents: Ints, first_round: int) -> None:
        self.problem: Problem = scenario.task
        self.agents = agents
        self.probe_width = probe_width(scenario)
        self.bandit = self.probe_width > 0
        self.directions = Draws(scenario.seed, "probes")
        self.memory = self.problem.memory(agents)
        self.untied = scenario.law.alone and not self.problem.separate_terms
        self.modelled_exactly = _modelled_exactly(self.problem, scenario.sample, self.memory is not None)
        self.rounds = np.full(len(agents), first_round - 1)  # the latest that each agent has observed
        self._options = scenario.law.options
        self._first_round = first_round
        self._space = self.problem.space.of(agents)
        self._past = np.zeros((self.problem.max_lag + 1, len(agents), scenario.sample.shape[1]))

    def probe_radius(self, t: int) -> float:
        first = self._options.probe
        wanted = max(first * t**-self._options.probe_decay, min(SMALLEST_PROBE, first))
        return min(wanted, self.problem.space.inner_radius / 2)

    def space_after(self, x: Floats) -> Space:
        space = self.problem.space_after(x)
        return self._space if space is self.problem.space else space

    def probing_space(self, t: int, previous: Floats) -> Space:
        return self.space_after(previous).shrunk(self.probe_radius(t))

    def observe(self, t: int, data: Floats, x: Floats, recorded_probes: Floats | None) -> "GradientObservation":
        before = self.rounds
        if self.problem.max_lag:
            data = self._late_rows(t, data)
        else:
            self.rounds = before + 1
        if self.memory:
            self.memory.absorb(self.problem.cost(data), self.rounds > before, x)
        if self.bandit:
            return BanditObservation(self, t, data, self.probing_space(t + 1, x), recorded_probes)
        return GradientObservation(self, t, data, self.space_after(x))

    def _late_rows(self, t: int, data: Floats) -> Floats:
        """No agent goes back to an older round than it has seen, or to one before it started."""
        depth = len(self._past)
        self._past[t % depth] = data
        arrived = t - self.problem.lag(np.array([t]), self.agents)[0]
        self.rounds = np.maximum(np.maximum(self.rounds, arrived), self._first_round)
        return self._past[self.rounds % depth, np.arange(len(data))]


class GradientObservation(Observation):
    probes: Floats | None = None

    def __init__(self, observer: Observer, t: int, data: Floats, space: Space) -> None:
        self.rounds = observer.rounds
        self.data = data
        self.space = space
        self._observer = observer
        self._problem = observer.problem
        self._t = t

    def _cost(self) -> Cost:
        memory = self._observer.memory
        remembered = memory.mean() if memory else None
        return remembered or self._problem.cost(self.data)

    def gradient(self, x: Floats) -> Floats:
        return self._cost().gradient(x)

    def subgradient(self, x: Floats) -> Floats:
        regulariser = self._problem.regulariser
        if regulariser:
            return self.gradient(x) + regulariser.subgradient(x)
        return self.gradient(x)

    def constraint(self, x: Floats) -> tuple[Floats, Floats]:
        g, jacobian = self._constraint(x)
        if self._observer.untied:
            return np.zeros_like(g), np.zeros_like(jacobian)
        return g, jacobian

    def _constraint(self, x: Floats) -> tuple[Floats, Floats]:
        coupling = self._problem.coupling(self.data)
        return coupling.value(x), coupling.jacobian(x)

    def predict(self, x: Floats) -> Floats:
        return self.space.project(self._problem.predict(self._t, self._observer.agents, self.data, x))

    @property
    def modelled_exactly(self) -> bool:
        return self._observer.modelled_exactly

    def forecast(self, x: Floats) -> Quadratic:
        memory = self._observer.memory
        if memory:
            return memory.total()
        return self._problem.forecast(self._t, self._observer.agents, self.data, x)


class BanditObservation(GradientObservation):
    """Bandit feedback: ∇f ≈ d / 2ζ (f(x + ζu) - f(x - ζu)) u, and likewise ∇g with a direction of its own.

    A small ζ magnifies rounding, so a replay takes the differences as they were recorded.
    """

    probes: Floats

    def __init__(self, observer: Observer, t: int, data: Floats, space: Space, recorded: Floats | None):
        super().__init__(observer, t, data, space)
        self._replaying = recorded is not None
        self.probes = np.zeros((len(data), observer.probe_width)) if recorded is None else recorded
        normal = observer.directions.normal(np.array([t]), observer.agents, 2 * self._problem.dim)[0]
        self._directions, dimension = space.directions(normal.reshape(len(data), 2, -1))
        self._radius = observer.probe_radius(t)
        self._scale = dimension / (2 * self._radius)

    def gradient(self, x: Floats) -> Floats:
        u = self._directions[:, 0]
        if not self._replaying:
            cost = self._cost()
            self.probes[:, 0] = cost.value(x + self._radius * u) - cost.value(x - self._radius * u)
        return self._scale * self.probes[:, :1] * u

    def _constraint(self, x: Floats) -> tuple[Floats, Floats]:
        u = self._directions[:, 1]
        coupling = self._problem.coupling(self.data)
        if not self._replaying:
            self.probes[:, 1:] = coupling.value(x + self._radius * u) - coupling.value(x - self._radius * u)
        return coupling.value(x), self._scale * outer(self.probes[:, 1:], u)

    def forecast(self, x: Floats) -> Quadratic:
        raise NotImplementedError("bandit feedback offers no model of the cost")
