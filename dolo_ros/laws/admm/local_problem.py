"""One agent's problem: the y in its set with the least cost(y) + l1 ‖y‖₁ + Σ_rows [g + J (y - x)]+² / 2w."""

import numpy as np

from dolo_ros.common import arrays
from dolo_ros.common.arrays import (
    Floats,
    beside,
    dot,
    identity,
    in_blocks,
    joined,
    norm,
    positive,
    times,
    transpose_times,
)
from dolo_ros.laws.pivoting import RIDGE, pivot, saddle_matrix
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.optimization.problem.spaces import Ball, Everywhere, Space

MILD = 1 / 8  # the least share of a full step in λ at which a line search is as good as an exact answer
Rows = tuple[Floats, Floats, Floats, Floats]  # J, g, w, and the last multipliers λ = [g + J (y - x)]+ / w


def minimise(cost: Quadratic, l1: float, space: Space, x: Floats, rows: Rows, lead: Floats) -> tuple[Floats, Floats]:
    """The new y and λ. With a diagonal cost, the best reply to a price has a closed form: one secant step on λ
    balances the rows, and y replies to λ + lead. An agent for which that would be poor is solved exactly.
    """
    (J, g, w, lam), slope, blocks = rows, cost.gradient(x), cost.blocks()
    if not (g.size or l1) and isinstance(space, Everywhere):
        return x - joined(arrays.solve_definite(blocks, in_blocks(slope, blocks.shape[1]), RIDGE)), lam
    if blocks.shape[-1] > 1 or (g.size and not space.separable):
        return _exactly(blocks, slope, l1, space, x, rows)
    give = 1 / (blocks[..., 0, 0] + 1e-60)
    wish, threshold = x - give * slope, give * l1
    if g.size:
        priced = wish - give * transpose_times(J, lam)
        y = space.prox(priced, threshold)
        step = positive(g + times(J, y - x)) / w - lam
        rise, work = transpose_times(J, step), dot(w * step, step) + 1e-300
        lam = lam + (work / (work + dot(rise, y - space.prox(priced - give * rise, threshold))))[:, None] * step
        wish, poor = wish - give * transpose_times(J, positive(lam + lead)), MILD * dot(rise, give * rise) > work
    else:
        poor = (give != give[:, :1]).any(axis=1) & (not space.separable)
    y = space.prox(wish, threshold)
    if len(hard := poor.nonzero()[0]):
        some = J[hard], g[hard], w[hard], rows[3][hard]
        y[hard], lam[hard] = _exactly(blocks[hard], slope[hard], l1, space.of(hard), x[hard], some)
    return y, lam


def _exactly(A: Floats, slope: Floats, l1: float, space: Space, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Within one orthant of the ℓ1 term. On a ball, whose edge is curved, it is a Newton step."""
    (J, g, w, lam), (count, dim), last_row = rows, x.shape, x.shape[1] + rows[1].shape[1]
    H = arrays.einsum("nbij,bc->nbicj", A, identity(A.shape[1])).reshape(count, dim, dim)
    low, high, least = space.lower - x, space.upper - x, 0 * g
    force = slope + transpose_times(J, positive(g) / w) if g.size else slope
    if l1:
        side = np.sign(np.where(x == 0, -force * (abs(force) > l1), x))
        low, high = np.where(side < 0, low, np.maximum(low, -x)), np.where(side > 0, high, np.minimum(high, -x))
        slope, force = slope + l1 * side, abs(side) * (force + l1 * side)
    bend = norm(force)[:, None] / (space.sizes + 1e-60)  # at an optimum on a ball's edge, that edge's multiplier
    size = (H.diagonal(0, 1, 2) + (transpose_times(J * J, 1 / w) if g.size else 0)).sum(axis=1, keepdims=True) + bend
    ridge = RIDGE * size + (size == 0) + bend * isinstance(space, Ball)
    if not space.separable:
        (normal, excess, sign), slack = space.edge(x), RIDGE * space.size**2
        J, g, least = beside(J, normal[:, None]), beside(g, excess), beside(least, sign + 0 * excess)
        w, lam = beside(w, slack / (size + ridge)), beside(lam, excess > -slack)
    K = saddle_matrix(H + ridge[..., None] * identity(dim), J, w)
    y = pivot(K, beside(slope, -g), beside(low, least), beside(high, g + np.inf), beside(0 * x, lam))
    return space.project(x + y[:, :dim]), y[:, dim:last_row]
