"""One agent's small convex problem, solved in a fixed amount of work."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.arrays import Floats, in_blocks, joined, positive, ratio, solve_definite, times, transpose_times
from dolo_ros.problem.costs import Quadratic, Separable
from dolo_ros.problem.spaces import Everywhere, Space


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


def _newton_step(cost: Quadratic, x: Floats) -> Floats:
    blocks = cost.blocks()
    # The ridge keeps the value of directions that the cost says nothing about.
    return x - joined(solve_definite(blocks, in_blocks(cost.gradient(x), blocks.shape[-3]), ridge=1e-6))
