"""Convex programs for the comparators, through CVXPY and Clarabel."""

import warnings
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.costs import Cost, NoComparator

PRECISE = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}  # the error in x can be the square root of the gap
NEARLY_FEASIBLE = 1e-6  # the breach that is forgiven in a solve that stalled


class Unsolved(NoComparator):
    """The solver gave up, which says nothing about the problem."""


def cvxpy_module() -> Any:
    try:
        import cvxpy
    except ImportError:
        # Unpinned, pip would replace the NumPy that ROS's messages were compiled against.
        raise NoComparator(f"CVXPY is not installed: pip install cvxpy clarabel numpy=={np.__version__}") from None
    return cvxpy


def flat(x: Any) -> Any:
    """A CVXPY matrix as a vector, row by row."""
    return cvxpy_module().reshape(x, (x.size,), order="C")


def pairwise_conditions(scenario: Scenario, x: Any) -> list[Any]:
    """`x` has a row per agent, round after round."""
    i, j = scenario.graph.edges
    if scenario.task.kind != "pairwise" or not len(i):
        return []
    first_rows = np.arange(0, x.shape[0], scenario.agents)[:, None]
    one_end = x[(first_rows + i).ravel()]
    other_end = x[(first_rows + j).ravel()]
    return scenario.task.pairwise(i, j).conditions(one_end, other_end)


def size_of(cost: Cost) -> float:
    """The solver's tolerances are partly absolute, so objectives are divided by this."""
    quadratic = cost.as_quadratic()
    if quadratic is None:
        return 1.0
    return float(np.abs(quadratic.diagonal()).mean() or np.abs(quadratic.b).mean() or 1.0)


def solve(x: Any, objective: Any, conditions: list[Any], infeasible: str, precise: bool = False) -> Floats:
    cvxpy = cvxpy_module()
    problem = cvxpy.Problem(cvxpy.Minimize(objective), conditions)
    tolerances = PRECISE if precise else {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status below says the same
            problem.solve(solver=cvxpy.CLARABEL, **tolerances)
    except cvxpy.error.DCPError:
        raise NoComparator("the problem is not convex") from None
    except cvxpy.error.SolverError:
        raise Unsolved("the solver failed") from None
    if problem.status in (cvxpy.INFEASIBLE, cvxpy.INFEASIBLE_INACCURATE):
        raise NoComparator(infeasible)
    if problem.status in (cvxpy.UNBOUNDED, cvxpy.UNBOUNDED_INACCURATE):
        raise NoComparator("the cost falls without limit, or as far as a very distant bound")
    if problem.status != cvxpy.OPTIMAL and not _nearly_optimal(problem):
        raise Unsolved(f"the solver ended as {problem.status}")
    return np.asarray(x.value)


def _nearly_optimal(problem: Any) -> bool:
    """Clarabel may stall just short of 1e-8. Its "almost solved" has a gap below 5e-5; feasibility is checked here."""
    almost = problem.status == "optimal_inaccurate"
    return almost and all(np.max(condition.violation()) < NEARLY_FEASIBLE for condition in problem.constraints)
