"""The optimum nearest to a round's decisions, found centrally after the fact."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, block_diagonal, dot, in_blocks, norm, positive, ratio
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Affine, Pairwise
from dolo_ros.optimization.problem.costs import INFEASIBLE, NoComparator, Quadratic
from dolo_ros.results.scores.comparators import MOST_VARIABLES, TOO_LARGE, inside_set
from dolo_ros.results.scores.solver import Unsolved, cvxpy_module, flat, pairwise_conditions, solve
from dolo_ros.results.verdict.samples import Sample

TIE_BREAK = 1e-3  # of the stake: a pull towards the decisions, which picks the nearest of several optima
LEAST_CURVATURE = 1e-6  # of a cost's greatest, so that one flat direction does not make the stake 0


@dataclass(frozen=True)
class LocalProblem:
    """A round's problem near its decisions x. By convexity, x solves the problem only if it solves this."""

    scenario: Scenario
    sample: Sample
    cost: Quadratic
    g: Floats  # the fleet's rows, or each edge's
    J: Floats  # (agents, rows, dim), or (edges, rows, 2 dim)

    @classmethod
    def of(cls, scenario: Scenario, sample: Sample) -> "LocalProblem":
        task = scenario.task
        x = sample.x
        try:
            own = task.cost(sample.data)
            cost = sample.remembered or own.as_quadratic() or own.model(x)
            if task.kind == "coupled":
                coupling = task.coupling(sample.data)
                return cls(scenario, sample, cost, coupling.value(x).sum(axis=0), coupling.jacobian(x))
            i, j = scenario.graph.edges
            edge = scenario.edge_constraint
            return cls(scenario, sample, cost, edge.own.value(x[i], x[j]), edge.jacobian(x[i], x[j]))
        except NotImplementedError:
            raise NoComparator("the task offers only values, and no gradients") from None

    @property
    def coupled(self) -> bool:
        return self.scenario.task.kind == "coupled"

    @property
    def exact(self) -> bool:
        """Whether this is the problem itself, far from x too."""
        task = self.scenario.task
        if self.coupled:
            exact_ties = isinstance(task.coupling(self.sample.data), Affine)
        else:
            exact_ties = type(self.scenario.edge_constraint.own).conditions is not Pairwise.conditions
        return exact_ties and isinstance(task.cost(self.sample.data), Quadratic)

    def leverage(self) -> Floats:
        """How much each row changes if everyone in it moves by 1."""
        if self.coupled:
            return norm(self.J).sum(axis=0)
        of_each_end = norm(in_blocks(self.J, 2))
        return of_each_end.sum(axis=-1)

    def room(self) -> Floats:
        """Each edge's slack if its two ends met halfway, which is a size of the constraint's own."""
        if self.coupled:
            return np.zeros_like(self.g)
        middle = np.mean([self.sample.x[end] for end in self.scenario.graph.edges], axis=0)
        return -self.scenario.edge_constraint.own.value(middle, middle)

    def paid(self, x: Floats, beside: Floats) -> float:
        """How much more the fleet pays at x, in a form that large coordinates do not round away."""
        regulariser = self.scenario.task.regulariser
        step = x - beside
        smooth = dot(step, self.cost.gradient(beside) + self.cost.curved(step) / 2)
        return float(np.sum(smooth + regulariser.value(x) - regulariser.value(beside)))

    def stake(self, x: Floats, length: float) -> float:
        """How much the fleet's cost is bound to change if every agent moves by `length` from x."""
        regulariser = self.scenario.task.regulariser
        spectrum = positive(self.cost.spectrum())
        slopes = norm(self.cost.gradient(x)).sum() + len(x) * regulariser.l1
        flattest = spectrum.min(axis=1) + LEAST_CURVATURE * spectrum.max(axis=1) + regulariser.l2
        return float(length * slopes + length**2 * flattest.sum()) or 1.0

    def optimum(self, length: float, tie_break: float = TIE_BREAK) -> Floats:
        task = self.scenario.task
        x = self.sample.x
        closed_form = task.optimum(self.sample.data[None]) if task.unique_optimum else None
        if closed_form is not None:
            return np.broadcast_to(closed_form[0], x.shape)
        if x.size > MOST_VARIABLES:
            raise NoComparator(TOO_LARGE)
        best = inside_set(self.scenario, x + length * self._best_step(length, tie_break))
        # Where the cost is flat at a bound, the fleet can be nearer to the optimum than the solver gets.
        fleet_does_better = np.all(self.g <= 0) and self.paid(x, best) <= 0
        return x if fleet_does_better else best

    def _best_step(self, length: float, tie_break: float) -> Floats:
        """From x, in units of `length`, so that the solver's tolerances mean the same everywhere."""
        cvxpy = cvxpy_module()
        task = self.scenario.task
        x = self.sample.x
        step = cvxpy.Variable(x.shape)
        y = x + length * step
        cost_of_step = type(self.cost)(self.cost.A * length**2, self.cost.gradient(x) * length)
        per_stake = len(x) / self.stake(x, length)
        cost = (cost_of_step.expression(step) + task.regulariser.expression(y)) * per_stake
        objective = cost + tie_break * cvxpy.sum_squares(step)
        conditions = task.space.conditions(y) + self._ties(y, step, length)
        try:
            return solve(step, objective, conditions, INFEASIBLE, precise=True)
        except Unsolved:
            return solve(step, objective, conditions, INFEASIBLE)

    def _ties(self, y: Any, step: Any, length: float) -> list[Any]:
        """The constraints between agents: exact where the task says how, and otherwise linearised."""
        scale = ratio(1.0, length * self.leverage(), 1.0)
        J = self.J * length * scale[..., None]
        slack = -self.g * scale
        if self.coupled:
            return [np.hstack(list(J)) @ flat(step) <= slack]
        try:
            return pairwise_conditions(self.scenario, y)
        except NoComparator:
            i, j = self.scenario.graph.edges
            both_ends = cvxpy_module().hstack([step[i], step[j]])
            return [block_diagonal(J).tocsr() @ flat(both_ends) <= slack.ravel()]
