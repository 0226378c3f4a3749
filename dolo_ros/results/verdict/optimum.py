"""The optimum nearest to a round's decisions, found centrally after the fact."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, block_diagonal, dot, in_blocks, norm, positive, ratio
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Affine, Pairwise
from dolo_ros.optimization.problem.costs import INFEASIBLE, NoComparator, Quadratic
from dolo_ros.results.scores.comparators import MOST_VARIABLES, TOO_LARGE, inside_set
from dolo_ros.results.scores.solver import Unsolved, cvxpy_module, pairwise_conditions, solve
from dolo_ros.results.verdict.samples import Sample

TIE_BREAK = 1e-3  # of the stake: a pull towards the decisions, which picks the nearest of several optima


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
        task, x = scenario.task, sample.x
        try:
            own = task.cost(sample.data)
            cost = sample.remembered or own.as_quadratic() or own.model(x)
            if task.kind == "coupled":
                coupling = task.coupling(sample.data)
                return cls(scenario, sample, cost, coupling.value(x).sum(axis=0), coupling.jacobian(x))
            (i, j), edge = scenario.graph.edges, scenario.edge_constraint
            return cls(scenario, sample, cost, edge.own.value(x[i], x[j]), edge.jacobian(x[i], x[j]))
        except NotImplementedError:
            raise NoComparator("the task offers only values, and no gradients") from None

    def leverage(self) -> Floats:
        """How much each row changes if everyone in it moves by 1."""
        return norm(self.J).sum(axis=0) if self.g.ndim == 1 else norm(in_blocks(self.J, 2)).sum(axis=-1)

    @property
    def exact(self) -> bool:
        """Whether this is the problem itself, far from x too."""
        task, data = self.scenario.task, self.sample.data
        if task.kind == "coupled":
            return isinstance(task.coupling(data), Affine) and isinstance(task.cost(data), Quadratic)
        stated = type(self.scenario.edge_constraint.own).conditions is not Pairwise.conditions
        return stated and isinstance(task.cost(data), Quadratic)

    def room(self) -> Floats:
        """Each edge's slack if its two ends met halfway, which is a size of the constraint's own."""
        if self.g.ndim == 1:
            return 0 * self.g
        middle = np.mean([self.sample.x[end] for end in self.scenario.graph.edges], axis=0)
        return -self.scenario.edge_constraint.own.value(middle, middle)

    def paid(self, x: Floats, beside: Floats) -> float:
        """How much more the fleet pays at x, in a form that large coordinates do not round away."""
        regulariser, step = self.scenario.task.regulariser, x - beside
        smooth = dot(step, self.cost.gradient(beside) + self.cost.curved(step) / 2)
        return float(np.sum(smooth + regulariser.value(x) - regulariser.value(beside)))

    def stake(self, x: Floats, length: float) -> float:
        """How much the fleet's cost is bound to change if every agent moves by `length` from x."""
        regulariser, spectrum = self.scenario.task.regulariser, positive(self.cost.spectrum())
        slopes = norm(self.cost.gradient(x)).sum() + len(x) * regulariser.l1
        flattest = spectrum.min(axis=1) + 1e-6 * spectrum.max(axis=1) + regulariser.l2
        return float(length * slopes + length**2 * flattest.sum()) or 1.0

    def optimum(self, length: float, tie_break: float = TIE_BREAK) -> Floats:
        """Solved in steps from x, in units of `length`, so that the solver's tolerances mean the same everywhere."""
        task, x = self.scenario.task, self.sample.x
        if task.unique_optimum and (exact := task.optimum(self.sample.data[None])) is not None:
            return np.broadcast_to(exact[0], x.shape)
        if x.size > MOST_VARIABLES:
            raise NoComparator(TOO_LARGE)
        cvxpy = cvxpy_module()
        step = cvxpy.Variable(x.shape)
        y, cost = x + length * step, type(self.cost)(self.cost.A * length**2, self.cost.gradient(x) * length)
        objective = (cost.expression(step) + task.regulariser.expression(y)) * (len(x) / self.stake(x, length))
        conditions = task.space.conditions(y) + self._ties(y, step, length)
        problem = step, objective + tie_break * cvxpy.sum_squares(step), conditions, INFEASIBLE
        try:
            best = solve(*problem, precise=True)
        except Unsolved:
            best = solve(*problem)
        best = inside_set(self.scenario, x + length * best)
        # Where the cost is flat at a bound, the fleet can be nearer to the optimum than the solver gets.
        return x if np.all(self.g <= 0) and self.paid(x, best) <= 0 else best

    def _ties(self, y: Any, step: Any, length: float) -> list[Any]:
        """The constraints between agents: exact where the task says how, and otherwise linearised."""
        cvxpy, scale = cvxpy_module(), ratio(1.0, length * self.leverage(), 1.0)
        J = self.J * length * scale[..., None]
        if self.g.ndim == 1:
            return [np.hstack(list(J)) @ cvxpy.reshape(step, (step.size,), order="C") <= -self.g * scale]
        try:
            return pairwise_conditions(self.scenario, y)
        except NoComparator:
            i, j = self.scenario.graph.edges
            ends = cvxpy.reshape(cvxpy.hstack([step[i], step[j]]), (J.shape[0] * J.shape[2],), order="C")
            return [block_diagonal(J).tocsr() @ ends <= -(self.g * scale).ravel()]
