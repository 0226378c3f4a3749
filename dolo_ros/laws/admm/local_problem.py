"""One agent's problem: the y in its set with the least cost(y) + l1 ‖y‖₁ + Σ_rows [g + J (y - x)]+² / 2w."""

from typing import NamedTuple

import numpy as np

from dolo_ros.common import arrays
from dolo_ros.common.arrays import (
    Bools,
    Floats,
    Ints,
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
# Both only keep a divisor from being 0. The first is larger, since its inverse is multiplied on.
FLAT = 1e-60
TINY = 1e-300


class PricedRows(NamedTuple):
    J: Floats
    g: Floats
    w: Floats
    lam: Floats  # the last multipliers, λ = [g + J (y - x)]+ / w

    @classmethod
    def none(cls, agents: int, dim: int) -> "PricedRows":
        empty = np.zeros((agents, 0))
        return cls(np.zeros((agents, 0, dim)), empty, empty, empty)

    def of(self, agents: Ints) -> "PricedRows":
        return PricedRows(*(each[agents] for each in self))


def minimise(
    cost: Quadratic, l1: float, space: Space, x: Floats, rows: PricedRows, lead: Floats
) -> tuple[Floats, Floats]:
    """The new y and λ. With a diagonal cost, y is the best reply to the price λ + lead, which has a closed form.

    Any other agent, and one for which that would be poor, is solved exactly.
    """
    slope = cost.gradient(x)
    blocks = cost.blocks()
    has_rows = rows.g.size > 0
    if not (has_rows or l1) and isinstance(space, Everywhere):
        newton_step = arrays.solve_definite(blocks, in_blocks(slope, blocks.shape[1]), RIDGE)
        return x - joined(newton_step), rows.lam
    diagonal = blocks.shape[-1] == 1
    if not diagonal or (has_rows and not space.separable):
        return _exactly(blocks, slope, l1, space, x, rows)

    give = 1 / (blocks[..., 0, 0] + FLAT)  # how far each coordinate moves for a unit of force
    wish = x - give * slope
    threshold = give * l1
    if has_rows:
        lam, poor = _secant_step(space, x, wish, give, threshold, rows)
        wish = wish - give * transpose_times(rows.J, positive(lam + lead))
    else:
        lam = rows.lam
        uneven = (give != give[:, :1]).any(axis=1)
        poor = uneven & (not space.separable)  # a projection on a ball or a simplex weighs all coordinates alike
    y = space.prox(wish, threshold)
    hard = poor.nonzero()[0]
    if len(hard):
        y[hard], lam[hard] = _exactly(blocks[hard], slope[hard], l1, space.of(hard), x[hard], rows.of(hard))
    return y, lam


def _secant_step(
    space: Space, x: Floats, wish: Floats, give: Floats, threshold: Floats, rows: PricedRows
) -> tuple[Floats, Bools]:
    """The λ that balances the rows, along the way to where they point. Also the agents for which that is poor."""
    J, g, w, lam = rows
    priced_wish = wish - give * transpose_times(J, lam)
    reply = space.prox(priced_wish, threshold)
    full_step = positive(g + times(J, reply - x)) / w - lam
    added_force = transpose_times(J, full_step)
    reply_after = space.prox(priced_wish - give * added_force, threshold)

    links_work = dot(w * full_step, full_step) + TINY
    own_work = dot(added_force, reply - reply_after)
    share = links_work / (links_work + own_work)
    poor = MILD * dot(added_force, give * added_force) > links_work
    return lam + share[:, None] * full_step, poor


def _exactly(
    blocks: Floats, slope: Floats, l1: float, space: Space, x: Floats, rows: PricedRows
) -> tuple[Floats, Floats]:
    """Within one orthant of the ℓ1 term. On a ball, whose edge is curved, it is a Newton step."""
    J, g, w, lam = rows
    agents, dim = x.shape
    end_of_prices = dim + g.shape[1]
    hessian = arrays.einsum("nbij,bc->nbicj", blocks, identity(blocks.shape[1])).reshape(agents, dim, dim)
    low = space.lower - x
    high = space.upper - x
    least_price = 0 * g
    force = slope + transpose_times(J, positive(g) / w) if g.size else slope
    if l1:
        leaves_zero = abs(force) > l1
        side = np.sign(np.where(x == 0, -force * leaves_zero, x))
        low = np.where(side < 0, low, np.maximum(low, -x))
        high = np.where(side > 0, high, np.minimum(high, -x))
        slope = slope + l1 * side
        force = abs(side) * (force + l1 * side)

    bend = norm(force)[:, None] / (space.sizes + FLAT)  # at an optimum on a ball's edge, that edge's multiplier
    rows_curvature = transpose_times(J * J, 1 / w) if g.size else 0
    scale = (hessian.diagonal(0, 1, 2) + rows_curvature).sum(axis=1, keepdims=True) + bend
    ridge = np.where(scale == 0, 1.0, RIDGE * scale)
    if isinstance(space, Ball):
        ridge = ridge + bend
    if not space.separable:  # the set's edge is one more row
        normal, excess, edge_least = space.edge(x)
        slack = RIDGE * space.size**2
        J = beside(J, normal[:, None])
        g = beside(g, excess)
        w = beside(w, slack / (scale + ridge))
        lam = beside(lam, excess > -slack)
        least_price = beside(least_price, edge_least + 0 * excess)

    matrix = saddle_matrix(hessian + ridge[..., None] * identity(dim), J, w)
    lower = beside(low, least_price)
    upper = beside(high, g + np.inf)
    solution = pivot(matrix, beside(slope, -g), lower, upper, beside(0 * x, lam))
    return space.project(x + solution[:, :dim]), solution[:, dim:end_of_prices]
