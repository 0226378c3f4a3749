"""The whole fleet's optimum, for regret and the verdict: the agents' programs, stacked and tied together."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.model.fleet import FleetModel
from dolo_ros.optimization.model.program import Conic, solve_or_retry, solver_settings
from dolo_ros.optimization.problem.costs import INFEASIBLE, NoComparator

MOST_PROGRAMS = 20_000  # in one problem, which bounds the time and memory that a score may take
REASONS = {
    "infeasible": INFEASIBLE,
    "unbounded": "the cost falls without limit",
    "failed": "the solver failed, as it can on numbers far from 1; try other units",
}


def optimum(
    model: FleetModel, data: Floats, weights: Floats, pull: tuple[Floats, Floats] | None = None, precise: bool = True
) -> Floats:
    """(agents, dim): the decisions that are feasible in all of these rounds, at the least weighted cost.

    `pull` adds ½ stiffness (x - point)², which picks one of several optima.
    """
    parts = model.parts
    conics = [part.conic(row) for rows in data for part, row in zip(parts, rows)]  # round after round
    sizes = [len(conic.q) for conic in conics]
    first_columns = np.cumsum([0, *sizes])
    size = first_columns[-1]
    columns = [first + conic.columns for first, conic in zip(first_columns, conics)]
    # An agent's decisions in the first round stand for those in all.
    columns_of_x = [own[: part.dim] for part, own in zip(parts, columns)]
    x = np.concatenate(columns_of_x)
    unpadded = np.arange(model.dim) < np.array([[part.dim] for part in parts])

    weight_of_program = np.repeat(weights / weights.sum(), len(parts))
    weight_of_column = np.repeat(weight_of_program, sizes)
    P = _block_diagonal([conic.P for conic in conics]) @ sparse.diags(weight_of_column)
    q = weight_of_column * np.concatenate([conic.q for conic in conics])
    if pull is not None:
        stiffness, point = (each[unpadded] for each in pull)
        P = P + sparse.csc_matrix((stiffness, (x, x)), (size, size))
        q[x] -= stiffness * point

    ties = _ties(model, columns, columns_of_x, size)
    y = _minimise(sparse.csc_matrix(P), q, _constraints(conics, ties), precise)

    best = np.zeros(unpadded.shape)
    best[unpadded] = y[x]
    for part, own, row in zip(parts, best, data[0]):
        own[: part.dim] = np.clip(own[: part.dim], *part.bounds(row))
    return best


def _ties(model: FleetModel, columns: list[Ints], columns_of_x: list[Ints], size: int) -> Any:
    """Rows that must be 0: each copy of a decision less its original, and then each round's sums of the terms."""
    parts = model.parts
    rows_in_round = len(model.equal)
    originals = []
    copies = []
    sum_rows = []
    terms = []
    for program, own in enumerate(columns):
        round_index, agent = divmod(program, len(parts))
        part = parts[agent]
        first_term = len(own) - len(part.rows)
        if round_index > 0:
            originals.append(columns_of_x[agent])
            copies.append(own[: part.dim])
        originals += [columns_of_x[owner][parts[owner].places[name]] for owner, name in part.statement.copies]
        copies.append(own[part.dim : first_term])
        sum_rows.append(round_index * rows_in_round + part.rows)
        terms.append(own[first_term:])

    pairs = sum(len(each) for each in copies)
    pair_rows = np.arange(pairs)
    rows = np.concatenate([pair_rows, pair_rows, pairs + np.concatenate(sum_rows)])
    values = np.ones(len(rows))
    values[pairs : 2 * pairs] = -1  # the copies
    rounds = len(columns) // len(parts)
    shape = (pairs + rounds * rows_in_round, size)
    return sparse.csc_matrix((values, (rows, np.concatenate(originals + copies + terms))), shape)


def _constraints(conics: list[Conic], ties: Any) -> tuple[Any, Floats, list[Any]]:
    """A, b and the cones."""
    tie_rows = ties.shape[0]
    A = sparse.vstack([_block_diagonal([conic.A for conic in conics]), ties], format="csc")
    b = np.concatenate([*(conic.b for conic in conics), np.zeros(tie_rows)])
    cones = [cone for conic in conics for cone in conic.cones]
    return A, b, [*cones, clarabel.ZeroConeT(tie_rows)]


def _minimise(P: Any, q: Floats, constraints: tuple[Any, ...], precise: bool) -> Floats:
    outcome, y = _solve(P, q, *constraints, precise=precise)
    if outcome == "infeasible":  # very large costs can make the solver say so, so ask again without them
        without_costs, _ = _solve(0 * P, 0 * q, *constraints)
        if without_costs != "infeasible":
            outcome = "failed"
    if outcome != "solved":
        raise NoComparator(REASONS[outcome])
    return y


def _solve(*problem: object, precise: bool = True) -> tuple[str, Floats]:
    solver = clarabel.DefaultSolver(*problem, solver_settings(precise))
    return solve_or_retry(solver, *problem)


def _block_diagonal(blocks: list[sparse.csc_matrix]) -> sparse.csc_matrix:
    """As `sparse.block_diag`, which takes far longer for each block than a small program does to solve."""
    first_rows = np.cumsum([0, *(block.shape[0] for block in blocks)])
    first_entries = np.cumsum([0, *(block.nnz for block in blocks)])
    values = np.concatenate([block.data for block in blocks])
    rows = np.concatenate([block.indices + first for block, first in zip(blocks, first_rows)])
    column_ends = [block.indptr[1:] + first for block, first in zip(blocks, first_entries)]
    indptr = np.concatenate([[0], *column_ends])
    return sparse.csc_matrix((values, rows, indptr), (first_rows[-1], len(indptr) - 1))


def best_each_round(model: FleetModel, data: Floats) -> Floats:
    """Solves only the rounds whose data differ from the round before."""
    changed = np.append(True, (data[1:] != data[:-1]).any(axis=(1, 2)))
    optima = np.array([optimum(model, rows[None], np.ones(1)) for rows in data[changed]])
    latest_change = np.cumsum(changed) - 1
    return optima[latest_change]


def best_fixed(model: FleetModel, blocks: Iterable[Floats]) -> Floats:
    """Rounds with the same data count as one, with more weight."""
    counts: Counter[bytes] = Counter()
    for block in blocks:
        for rows in block:
            counts[rows.tobytes()] += 1
            if len(counts) * len(model.parts) > MOST_PROGRAMS:
                raise NoComparator("the inputs take too many different values for the solver")
    if not counts:
        raise NoComparator("no round was recorded whole")
    data = np.array([np.frombuffer(rows).reshape(len(model.parts), -1) for rows in counts])
    return optimum(model, data, np.array(list(counts.values()), dtype=float))
