"""Drifting quadratic costs under quadratic edge constraints (Yan and Cao, section IV)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, block_diagonal, dot, times, transpose_times
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.settings import Settings, option
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Pairwise
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Ball
from dolo_ros.optimization.problem.walk import Walk
from dolo_ros.tasks.task import Task

DRIFT = 0.01  # the most that an entry of A or b moves in a round
LARGEST = 10.0  # of A's eigenvalues and b's entries, so that gradients stay bounded
ROOM = 0.1, 1.0  # the range of -q, which is positive so that the origin is strictly feasible


@dataclass(frozen=True)
class SymmetricQuadratic(Pairwise):
    """‖F (a + b)‖² + ‖G (a - b)‖² + hᵀ(a + b) + q: every convex quadratic that treats a and b alike."""

    F: Floats
    G: Floats
    h: Floats
    q: Floats

    def value(self, a: Floats, b: Floats) -> Floats:
        together = times(self.F, a + b)
        apart = times(self.G, a - b)
        return (dot(together, together) + dot(apart, apart) + dot(self.h, a + b) + self.q)[..., None]

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        together = times(self.F, a + b)
        apart = times(self.G, a - b)
        curved = transpose_times(self.F, together) + transpose_times(self.G, apart)
        return (2 * curved + self.h)[..., None, :]

    def conditions(self, a: Any, b: Any) -> list[Any]:
        import cvxpy

        rounds = a.shape[0] // len(self.q)

        def applied(matrices: Floats, x: Any) -> Any:
            """Each row of x, times its own link's matrix."""
            repeated = np.tile(matrices, (rounds, 1, 1))
            product = block_diagonal(repeated) @ cvxpy.reshape(x, (x.size,), order="C")
            return cvxpy.reshape(product, (x.shape[0], matrices.shape[1]), order="C")

        slack = -applied(self.h[:, None], a + b) - np.tile(self.q, rounds)[:, None]
        # ‖v‖² <= s is the cone ‖(2v, s - 1)‖ <= s + 1.
        cone = cvxpy.hstack([2 * applied(self.F, a + b), 2 * applied(self.G, a - b), slack - 1])
        return [cvxpy.SOC(slack[:, 0] + 1, cone, axis=1)]


class Qcqp(Task):
    """Cost ½ xᵀAx + bᵀx on a ball, where A and b take a small random step in every round."""

    class Options(Settings):
        agents: int = agents_option(30)
        dimensions: int = option(3, "of each decision", least=1, most=100)

    kind = "pairwise"
    defaults = Defaults(
        rounds=300,
        graph={"name": "erdos_renyi"},
        laws={"saddle_point": {"step": 0.02}, "async_saddle_point": {"step": 0.02}},
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self.dim = options.dimensions
        self.space = Ball(math.sqrt(self.dim))
        self.columns = Columns(A=(self.dim, self.dim), b=(self.dim,))
        self._drift = Draws(seed, "drift")
        self._costs = Walk(self._first_cost, self._drifted)

    def _first_cost(self, agents: Ints) -> Floats:
        d = self.dim
        normal = Draws(self.seed, "cost").normal(ONCE, agents, d * (d + 1))[0].reshape(-1, d + 1, d)
        mean, variance = np.split(Draws(self.seed, "moments").uniform(ONCE, agents, 2 * d)[0], 2, axis=-1)
        root = normal[:, 1:]
        A = root.swapaxes(1, 2) @ root
        b = mean + np.sqrt(variance) * normal[:, 0]
        return self._clipped(A, b)

    def _drifted(self, t: int, agents: Ints, data: Floats) -> Floats:
        moved = data + self._drift.uniform(np.array([t]), agents, data.shape[1], -DRIFT, DRIFT)[0]
        return self._clipped(self.columns.get(moved, "A"), self.columns.get(moved, "b"))

    def _clipped(self, A: Floats, b: Floats) -> Floats:
        values, vectors = np.linalg.eigh(A)  # reads one triangle, which keeps A symmetric
        A = (vectors * values.clip(0, LARGEST)[:, None]) @ vectors.swapaxes(1, 2)
        return self.columns.pack((len(b),), A=A, b=b.clip(-LARGEST, LARGEST))

    def start(self, agents: Ints) -> Floats:
        return self.space.project(Draws(self.seed, "start").normal(ONCE, agents, self.dim)[0])

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self._costs.at(rounds, agents)

    def cost(self, data: Floats) -> Quadratic:
        return Quadratic(self.columns.get(data, "A")[..., None, :, :], self.columns.get(data, "b"))

    def pairwise(self, i: Ints, j: Ints) -> SymmetricQuadratic:
        d = self.dim
        edge = np.minimum(i, j) * self.agents + np.maximum(i, j)  # the same from both ends
        normal = Draws(self.seed, "edges").normal(ONCE, edge, d * (2 * d + 1))[0].reshape(-1, 2 * d + 1, d)
        room = Draws(self.seed, "room").uniform(ONCE, edge, 1, *ROOM)[0, :, 0]
        F, G, h = np.split(normal / (2 * math.sqrt(d)), [d, 2 * d], axis=1)
        return SymmetricQuadratic(F, G, h[:, 0], -room)
