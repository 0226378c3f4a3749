"""The whole fleet's optimum, for regret and the verdict: the agents' programs, stacked and tied together."""

from collections.abc import Iterable

import clarabel
import numpy as np
from scipy import sparse

from dolo_ros.common.arrays import Floats
from dolo_ros.optimization.model.fleet import FleetModel
from dolo_ros.optimization.model.program import solved_anyhow, solver_settings
from dolo_ros.optimization.problem.costs import INFEASIBLE, NoComparator

MOST_PROGRAMS = 20_000  # in one problem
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
    conics = [[part.conic(row) for part, row in zip(parts, rows)] for rows in data]
    firsts = np.cumsum([0, *(len(conic.q) for each in conics for conic in each)])
    columns = iter(
        [first + conic.columns for first, conic in zip(firsts, (conic for each in conics for conic in each))]
    )
    equal: list[tuple[np.ndarray, np.ndarray]] = []  # pairs of columns
    x: list[np.ndarray] = []
    sums = []
    for k in range(len(data)):
        own = [next(columns) for _ in parts]
        x = x or [at[: part.dim] for part, at in zip(parts, own)]
        for part, at, first in zip(parts, own, x):
            copied = [x[j][parts[j].places[name]] for j, name in part.said.copies]
            held = np.concatenate([first, *copied])[0 if k else part.dim :]
            equal.append((held, at[0 if k else part.dim : len(at) - len(part.rows)]))
            sums.append((k * len(model.equal) + part.rows, at[len(at) - len(part.rows) :]))
    (left, right), (row, column) = (map(np.concatenate, zip(*each)) for each in (equal, sums))
    pairs, size = np.arange(len(left)), firsts[-1]
    entries = np.r_[np.ones(len(left)), -np.ones(len(left)), np.ones(len(row))]
    places = np.r_[pairs, pairs, len(left) + row], np.r_[left, right, column]
    ties = sparse.csc_matrix((entries, places), (len(left) + len(data) * len(model.equal), size))

    weighted = [(weight / weights.sum(), conic) for weight, each in zip(weights, conics) for conic in each]
    scale = np.repeat([weight for weight, _ in weighted], np.diff(firsts))
    P = _stacked(conic.P for _, conic in weighted) @ sparse.diags(scale)
    q, at = scale * np.concatenate([conic.q for _, conic in weighted]), np.concatenate(x)
    real = np.arange(model.dim) < np.array([[part.dim] for part in parts])
    if pull is not None:
        stiffness, point = (each[real] for each in pull)
        P, q[at] = P + sparse.csc_matrix((stiffness, (at, at)), (size, size)), q[at] - stiffness * point
    A = sparse.vstack([_stacked(conic.A for _, conic in weighted), ties], format="csc")
    b = np.concatenate([*(conic.b for _, conic in weighted), np.zeros(ties.shape[0])])
    cones = [*(cone for _, conic in weighted for cone in conic.cones), clarabel.ZeroConeT(ties.shape[0])]
    P = sparse.csc_matrix(P)
    found, y = _solve(P, q, A, b, cones, precise=precise)
    if found == "infeasible":  # very large costs can make the solver say so, so ask again without them
        again, _ = _solve(0 * P, 0 * q, A, b, cones)
        found = found if again == "infeasible" else "failed"
    if found != "solved":
        raise NoComparator(REASONS[found])
    best = np.zeros(real.shape)
    best[real] = y[at]
    for part, own, row in zip(parts, best, data[0]):
        own[: part.dim] = np.clip(own[: part.dim], *part.bounds(row))
    return best


def _solve(*problem: object, precise: bool = True) -> tuple[str, Floats]:
    return solved_anyhow(clarabel.DefaultSolver(*problem, solver_settings(precise)).solve(), *problem)


def _stacked(blocks: Iterable[sparse.csc_matrix]) -> sparse.csc_matrix:
    """As `sparse.block_diag`, which takes far longer for each block than a small program does to solve."""
    blocks = list(blocks)
    rows, stored = np.cumsum([(0, 0), *((each.shape[0], each.nnz) for each in blocks)], axis=0).T
    indices = np.concatenate([each.indices + first for each, first in zip(blocks, rows)])
    starts = np.concatenate([[0], *(each.indptr[1:] + first for each, first in zip(blocks, stored))])
    return sparse.csc_matrix(
        (np.concatenate([each.data for each in blocks]), indices, starts), (rows[-1], len(starts) - 1)
    )


def best_each_round(model: FleetModel, data: Floats) -> Floats:
    changes = np.append(True, (data[1:] != data[:-1]).any(axis=(1, 2)))
    return np.array([optimum(model, rows[None], np.ones(1)) for rows in data[changes]])[np.cumsum(changes) - 1]


def best_fixed(model: FleetModel, blocks: Iterable[Floats]) -> Floats:
    counts: dict[bytes, int] = {}
    for rows in (rows for block in blocks for rows in block):
        counts[rows.tobytes()] = counts.get(rows.tobytes(), 0) + 1
        if len(counts) * len(model.parts) > MOST_PROGRAMS:
            raise NoComparator("the inputs take too many different values for the solver")
    if not counts:
        raise NoComparator("no round was recorded whole")
    data = np.array([np.frombuffer(rows).reshape(len(model.parts), -1) for rows in counts])
    return optimum(model, data, np.array(list(counts.values()), dtype=float))
