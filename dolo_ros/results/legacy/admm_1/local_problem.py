"""One agent's small convex problem, solved in a fixed amount of work."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import (
    Floats,
    dot,
    in_blocks,
    joined,
    positive,
    ratio,
    solve_definite,
    times,
    transpose_times,
)
from dolo_ros.optimization.problem.costs import Quadratic, Separable
from dolo_ros.optimization.problem.spaces import Everywhere, Space


@dataclass(frozen=True)
class Hinge:
    """½ Σ_rows weight [D x + offset]+²."""

    D: Floats
    offset: Floats
    weight: Floats

    def multiplier(self, x: Floats) -> Floats:
        return self.weight * positive(times(self.D, x) + self.offset)

    def gradient(self, x: Floats) -> Floats:
        return transpose_times(self.D, self.multiplier(x))

    def curvature_bound(self) -> Floats:
        size = np.abs(self.D)
        return transpose_times(size, self.weight * size.sum(axis=-1))


def minimise(cost: Quadratic, x: Floats, space: Space, l1: float, steps: int, hinge: Hinge | None = None) -> Floats:
    """argmin over the set of cost + l1 ‖x‖₁ + hinge.

    Where that has no closed form, accelerated proximal steps start from the last answer. They leave the
    exact answer where it is, so over the rounds nothing is lost by stopping early.
    """
    if hinge is None and not l1 and isinstance(space, Everywhere):
        return _newton_step(cost, x)
    if hinge is not None and not l1 and x.shape[-1] == 1:
        return space.project(_root_of_slope(cost, hinge, x))
    if hinge is None and space.separable and isinstance(cost, Separable):
        steps = 1
    bound = joined(np.abs(cost.blocks()).sum(axis=-1)) + (hinge.curvature_bound() if hinge else 0)  # Gershgorin
    step = ratio(1.0, bound if space.separable else bound.max(axis=-1, keepdims=True))
    ahead, threshold = x, step * l1
    for k in range(steps):
        moved = ahead - step * (cost.gradient(ahead) + hinge.gradient(ahead) if hinge else cost.gradient(ahead))
        last, x = x, space.prox(moved, threshold) if l1 else space.project(moved)
        ahead = x + k / (k + 3) * (x - last)
    return x


def _root_of_slope(cost: Quadratic, hinge: Hinge, x: Floats) -> Floats:
    """For a single number. The slope rises, so its sign at a row's kink tells whether that row binds at the root."""
    d = hinge.D[..., 0]
    wd, excess = hinge.weight * d, d * x + hinge.offset
    slope, curvature = cost.gradient(x), cost.diagonal() + 1e-9 * dot(wd, d)[..., None]  # a flat cost stays near x
    to_kinks = ratio(-d * excess, d * d)
    excess_at_kinks = positive(to_kinks[..., None] * d[..., None, :] + excess[..., None, :])
    binding = wd * (d * (slope + curvature * to_kinks + times(excess_at_kinks, wd)) < 0)
    return x - ratio(slope + dot(binding, excess)[..., None], curvature + dot(binding, d)[..., None])


def _newton_step(cost: Quadratic, x: Floats) -> Floats:
    blocks = cost.blocks()
    # The ridge keeps the value of directions that the cost says nothing about.
    return x - joined(solve_definite(blocks, in_blocks(cost.gradient(x), blocks.shape[-3]), ridge=1e-6))
