"""The decisions that regret is measured against."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, block_diagonal, in_blocks, joined
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import NoComparator, Quadratic
from dolo_ros.results.scores.solver import Unsolved, cvxpy_module, flat, pairwise_conditions, size_of, solve

AllRows = Callable[[], Iterator[Floats]]  # each call goes through the run's rows again, a block at a time

VARIABLES_PER_SOLVE = 6000  # rounds are solved many at once, since CVXPY's cost per problem is high
MOST_VARIABLES = 300_000  # this and the next bound the solver's time and memory
MOST_CUT_ENTRIES = 3_000_000
FEWEST_CUTS = 50  # that a pass through the run may add, since each pass reads every round
NEWTON_STEPS = 30  # far more than a smooth convex cost needs

# Shares of the size of the decisions, or of a constraint's terms.
SOLVER_TOLERANCE = 1e-8  # Clarabel's own
OUTSIDE_SET = 1e-5  # well beyond that tolerance
NEWTON_SETTLED = 1e-4  # a step this short leaves an error of about its square

SHORTEST_ROW = 1e-12  # stands for the length of a row of zeros, which is divided by
TOO_LARGE = "the problem is too large for the solver"


def best_each_round(scenario: Scenario, data: Floats) -> Floats:
    """(rounds, agents, dim): each round's constrained optimum."""
    task = scenario.task
    if scenario.model:
        return _central().best_each_round(scenario.model.fleet, data)
    if task.kind == "coupled" or scenario.graph.pieces == 1:
        exact = task.optimum(data)
        if exact is not None:
            return np.broadcast_to(exact, (*data.shape[:2], task.dim))
    if len(data) > 1 and np.all(data == data[0]):
        return best_each_round(scenario, data[:1]).repeat(len(data), axis=0)
    best, settled = _unconstrained(scenario, data)
    unsettled = np.flatnonzero(~settled)
    rounds_per_solve = max(1, VARIABLES_PER_SOLVE // (task.agents * task.dim))
    for first in range(0, len(unsettled), rounds_per_solve):
        rounds = unsettled[first : first + rounds_per_solve]
        best[rounds] = _solve_rounds(scenario, data[rounds])
    return best


def _central() -> Any:
    """Imported late, since only a model needs CVXPY for certain."""
    return import_module("dolo_ros.optimization.model.central")


def _unconstrained(scenario: Scenario, data: Floats) -> tuple[Floats, Bools]:
    """Each agent's own optimum, and the rounds in which that breaks nothing, and so needs no solver."""
    task = scenario.task
    cost = task.cost(data).as_quadratic()
    if task.kind != "coupled" or task.regulariser or cost is None or cost.spectrum().min() <= 0:
        return np.zeros((*data.shape[:2], task.dim)), np.zeros(len(data), dtype=bool)
    blocks = cost.blocks()
    slopes = in_blocks(cost.b, blocks.shape[-3])
    x = -joined(np.linalg.solve(blocks, slopes[..., None])[..., 0])
    terms = task.coupling(data).value(x)
    rows_met = terms.sum(axis=1) <= SOLVER_TOLERANCE * np.abs(terms).sum(axis=1)
    inside = (task.space.project(x) == x).all(axis=(1, 2))
    return x, rows_met.all(axis=1) & inside


def _solve_rounds(scenario: Scenario, data: Floats) -> Floats:
    try:
        return _solve_stacked(scenario, data)
    except Unsolved:
        if len(data) == 1:
            raise
        return np.concatenate([_solve_rounds(scenario, half) for half in np.array_split(data, 2)])


def _solve_stacked(scenario: Scenario, data: Floats) -> Floats:
    task = scenario.task
    cost = task.cost(data)
    x = _variable(scenario, len(data))
    conditions = task.space.conditions(x) + pairwise_conditions(scenario, x)
    if task.kind == "coupled":
        matrices, limits = _fleet_rows(scenario, data)
        stacked = block_diagonal(matrices).tocsr()
        stacked.eliminate_zeros()
        conditions.append(stacked @ flat(x) <= limits.ravel())
    objective = (cost.expression(x) + task.regulariser.expression(x)) / size_of(cost)
    best = solve(x, objective, conditions, "in some round no decisions are feasible")
    return inside_set(scenario, best.reshape(*data.shape[:2], -1))


def best_fixed(scenario: Scenario, all_rows: AllRows) -> Floats:
    """(agents, dim): the best decisions that are feasible in every round. Memory is flat in rounds.

    A cost that is not quadratic is minimised by Newton's method. Of the coupled rows, only those that
    a trial solution breaks are given to the solver.
    """
    task = scenario.task
    if scenario.model:
        return _central().best_fixed(scenario.model.fleet, all_rows())
    x = task.start(np.arange(task.agents))
    quadratic = task.cost(scenario.sample).as_quadratic() is not None
    if not quadratic and not task.gradients:
        raise NoComparator("the task gives no convex form of its cost")
    cuts = np.zeros((0, x.size + 1))
    for _ in range(NEWTON_STEPS):
        model, rounds = _summed_model(scenario, all_rows, x)
        last = x
        x, cuts = _solve_with_cuts(scenario, all_rows, model, rounds, cuts)
        if quadratic or np.abs(x - last).max() <= NEWTON_SETTLED * _size(x):
            return x
    raise NoComparator("Newton's method did not settle on the summed cost")


def _summed_model(scenario: Scenario, all_rows: AllRows, x: Floats) -> tuple[Quadratic, int]:
    """The sum of every round's cost, as a quadratic near x, and the number of those rounds."""
    total = None
    rounds = 0
    for data in all_rows():
        cost = scenario.task.cost(data)
        each_round = cost.as_quadratic() or cost.model(np.broadcast_to(x, (len(data), *x.shape)))
        block = each_round.summed()
        total = block if total is None else total + block
        rounds += len(data)
    if total is None:
        raise NoComparator("no round was recorded whole")
    return total, rounds


def _solve_with_cuts(
    scenario: Scenario, all_rows: AllRows, model: Quadratic, rounds: int, cuts: Floats
) -> tuple[Floats, Floats]:
    """Adds the coupled rows that the solution breaks to the cuts, until it breaks none. Returns both."""
    while True:
        x = _solve_fixed(scenario, model, rounds, cuts)
        if scenario.task.kind != "coupled":
            return x, cuts
        broken = _most_broken_rows(scenario, all_rows, x, cuts)
        if not len(broken):
            return x, cuts
        cuts = np.vstack([cuts, broken])


def _solve_fixed(scenario: Scenario, model: Quadratic, rounds: int, cuts: Floats) -> Floats:
    task = scenario.task
    x = _variable(scenario, rounds=1)
    conditions = task.space.conditions(x) + pairwise_conditions(scenario, x)
    if len(cuts):
        conditions.append(cuts[:, :-1] @ flat(x) <= cuts[:, -1])
    objective = (model.expression(x) + rounds * task.regulariser.expression(x)) / size_of(model)
    best = solve(x, objective, conditions, "no fixed decisions are feasible in every round")
    return inside_set(scenario, best)


def inside_set(scenario: Scenario, x: Floats) -> Floats:
    """The solver is not told of very distant bounds."""
    if np.abs(scenario.task.space.project(x) - x).max() > OUTSIDE_SET * _size(x):
        raise NoComparator("the optimum lies on a bound too distant for the solver; use larger units")
    return x


def _size(x: Floats) -> float:
    """At least 1, so that a tolerance does not vanish at the origin."""
    return 1 + np.abs(x).max()


def _most_broken_rows(scenario: Scenario, all_rows: AllRows, x: Floats, cuts: Floats) -> Floats:
    """[matrix | limit], with each row scaled to unit length."""
    wanted = max(FEWEST_CUTS, x.size, len(cuts))
    worst = cuts[:0]
    for data in all_rows():
        matrices, limits = _fleet_rows(scenario, data)
        rows = np.column_stack([matrices.reshape(-1, x.size), limits.ravel()])
        rows /= np.maximum(np.linalg.norm(rows[:, :-1], axis=1, keepdims=True), SHORTEST_ROW)
        worst = np.vstack([worst, rows])
        excess = worst[:, :-1] @ x.ravel() - worst[:, -1]
        order = np.argsort(-excess)[:wanted]
        broken = excess[order] > SOLVER_TOLERANCE * _size(x)
        worst = worst[order[broken]]
        if worst.size + cuts.size > MOST_CUT_ENTRIES:
            raise NoComparator(TOO_LARGE)
    known = {row.tobytes() for row in cuts}
    return worst[[row.tobytes() not in known for row in worst]]


def _fleet_rows(scenario: Scenario, data: Floats) -> tuple[Floats, Floats]:
    """Each round's coupled constraint as matrix (rounds, rows, agents dim) and limits (rounds, rows)."""
    coupling = scenario.task.coupling(data)
    if not isinstance(coupling, Affine):
        raise NoComparator("the task gives no convex form of its constraint")
    matrices = coupling.D.swapaxes(1, 2).reshape(len(data), scenario.rows, -1)
    return matrices, coupling.e.sum(axis=1)


def _variable(scenario: Scenario, rounds: int) -> Any:
    if scenario.agents * scenario.task.dim > MOST_VARIABLES:
        raise NoComparator(TOO_LARGE)
    return cvxpy_module().Variable((rounds * scenario.agents, scenario.task.dim))
