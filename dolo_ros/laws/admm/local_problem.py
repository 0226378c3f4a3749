"""One agent's small convex problem: the least of cost(y) + l1 ‖y‖₁ + Σ_rows [g + J (y - x)]+² / 2w over its set.

The multipliers of the answer are λ = [g + J (y - x)]+ / w. Under pairwise constraints there are no rows.
"""

from typing import NamedTuple

import numpy as np

from dolo_ros.arrays import (
    Floats,
    dot,
    in_blocks,
    joined,
    norm,
    positive,
    ratio,
    solve_definite,
    times,
    transpose_times,
)
from dolo_ros.laws.pivoting import RIDGE, pivot, saddle_matrix
from dolo_ros.problem.costs import Quadratic
from dolo_ros.problem.spaces import Ball, Everywhere, Space

MILD = 0.1  # the least share of a full step in λ at which a line search is as good as an exact answer


class Rows(NamedTuple):
    J: Floats
    g: Floats
    w: Floats
    multipliers: Floats  # the last ones
    lead: Floats | float  # how far they will have moved by the time that the fleet has answered them


def minimise(cost: Quadratic, l1: float, space: Space, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """The decisions and the multipliers, each agent's by the cheapest method that is right for it."""
    slope, blocks = cost.gradient(x), cost.blocks()
    if not (rows.g.size or l1) and isinstance(space, Everywhere):
        return x - joined(solve_definite(blocks, in_blocks(slope, blocks.shape[1]), RIDGE)), rows.multipliers
    if blocks.shape[-1] > 1:
        return _by_pivoting(blocks, slope, l1, space, x, rows)
    A = cost.diagonal()
    y, multipliers = _by_prices(A, slope, l1, space, x, rows)
    mild = MILD * times(rows.J**2, 1 / A) < rows.w if space.separable else A[:, :1] == A + rows.g.size
    if not (mild.all() and A.all()):
        hard = np.flatnonzero(~mild.all(axis=1) | ~A.all(axis=1))
        some = Rows(rows.J[hard], rows.g[hard], rows.w[hard], rows.multipliers[hard], 0.0)
        y[hard], multipliers[hard] = _by_pivoting(blocks[hard], slope[hard], l1, space.of(hard), x[hard], some)
    return y, multipliers


def _by_prices(A: Floats, slope: Floats, l1: float, space: Space, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """With a diagonal A, the best reply to any λ has a closed form. One secant step on λ then balances the rows."""
    J, g, w, lam, lead = rows
    selfish, threshold = x - slope / A, l1 / A

    def reply(price: Floats) -> Floats:
        wish = selfish - price / A
        return space.prox(wish, threshold) if l1 else space.project(wish)

    if not g.size:
        return reply(0 * x), lam
    price = transpose_times(J, lam)
    y = reply(price)
    step = positive(g + times(J, y - x)) / w - lam
    rise, work = transpose_times(J, step), dot(w * step, step) + 1e-300
    lam = lam + (work / (work + dot(rise, y - reply(price + rise))))[:, None] * step
    return reply(transpose_times(J, positive(lam + lead))), lam


def _by_pivoting(A: Floats, slope: Floats, l1: float, space: Space, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Exact on a box or a simplex, within one orthant of the ℓ1 term. On a ball it is a Newton step."""
    (J, g, w, lam, _), (count, dim) = rows, x.shape
    H = np.einsum("nbij,bc->nbicj", A, np.eye(A.shape[1])).reshape(count, dim, dim)
    lower, upper, least = space.lower + 0 * x, space.upper + 0 * x, 0 * g
    force = slope + transpose_times(J, positive(g) / w)
    if l1:
        side = np.sign(np.where(x == 0, -force * (abs(force) > l1), x))
        lower, upper = np.where(side < 0, lower, positive(lower)), np.where(side > 0, upper, np.minimum(upper, 0))
        slope, force = slope + l1 * side, abs(side) * (force + l1 * side)
    bend = ratio(norm(force)[:, None], np.asarray(space.sizes))  # on a ball's edge, its multiplier at the optimum
    size = np.diagonal(H, axis1=1, axis2=2) + transpose_times(J * J, 1 / w) + bend
    ridge = RIDGE * size + (size == 0) + bend * isinstance(space, Ball)
    if not space.separable:
        normal, excess, sign = space.edge(x)
        give = RIDGE * space.size**2 / (size + ridge).sum(axis=1, keepdims=True)
        J, g, w = np.hstack([J, normal[:, None]]), np.hstack([g, excess]), np.hstack([w, give])
        least, lam = np.hstack([least, sign + 0 * excess]), np.hstack([lam, excess > -RIDGE * space.size**2])
    K = saddle_matrix(H + ridge[..., None] * np.eye(dim), J, w)
    low, high = np.hstack([lower - x, least]), np.hstack([upper - x, g + np.inf])
    answer = pivot(K, np.hstack([slope, -g]), low, high, np.hstack([0 * x, lam]))
    y = np.where(
        answer[:, :dim] == high[:, :dim], upper, np.where(answer[:, :dim] == low[:, :dim], lower, x + answer[:, :dim])
    )
    return space.project(y), answer[:, dim : dim + rows.g.shape[1]]
