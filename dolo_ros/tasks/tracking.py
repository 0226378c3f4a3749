"""Agents follow targets' trajectories under shared resource limits (Yi, Li, Xie and Johansson, section V)."""

import numpy as np

from dolo_ros.arrays import Floats, Ints, dot, times
from dolo_ros.draws import ONCE, Draws
from dolo_ros.problem.columns import Columns
from dolo_ros.problem.constraints import Affine
from dolo_ros.problem.costs import Regulariser, Separable
from dolo_ros.problem.problem import Defaults, agents_option
from dolo_ros.problem.spaces import Box
from dolo_ros.problem.walk import Walk
from dolo_ros.settings import Settings, option
from dolo_ros.tasks.task import Task

PRICE_WEIGHT, TRACKING_WEIGHT = 1.0, 30.0  # ζ₁ and ζ₂
NUMBERS_DRAWN_AHEAD = 4096  # drawing for one small round at a time would cost more than the round
SETTLED_BY = 150  # rounds of mixing, after which a target's coordinates are equal to rounding


class Tracking(Task):
    """Cost ζ₁ <π, x> + ζ₂ ‖x - ξ‖² + r(x), built so that a moving point x⁰ is the optimum."""

    class Options(Settings):
        agents: int = agents_option(50)
        dimensions: int = option(6, "of each decision", least=1, most=1000)
        rows: int = option(5, "shared resources", least=1, most=1000)
        scarcity: float = option(0.0, "how much each agent's share of every budget shrinks", least=0)

    kind = "coupled"
    space = Box(0.0, 5.0)
    regulariser = Regulariser(l1=1.0, l2=30.0)
    defaults = Defaults(
        rounds=400,
        law="mirror_descent",
        laws={
            "mirror_descent": {"sigma": 10.0},
            "push_sum": {"step": 0.02},
            "centralised": {"step": 0.005},
            "chen": {"step": 0.003},
            "virtual_queue": {"weight": 100.0},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents, self.dim, self.rows = options.agents, options.dimensions, options.rows
        self.columns = Columns(b=(self.dim,), c=(), D=(self.rows, self.dim), e=(self.rows,))
        self._market, self._mixing = Draws(seed, "prices and usage"), Draws(seed, "mixing")
        self._targets = Walk(lambda agents: self._anywhere("target", agents), self._mixed, SETTLED_BY)
        self._drawn: tuple[object, Ints] = None, np.zeros(0, dtype=np.int64)
        self._stiffness = 2 * (TRACKING_WEIGHT + self.regulariser.l2)

    def _anywhere(self, purpose: str, agents: Ints) -> Floats:
        return Draws(self.seed, purpose).uniform(ONCE, agents, self.dim, 0, 5)[0]

    def _mixed(self, t: int, agents: Ints, x: Floats) -> Floats:
        """A x, with A = (I + a random permutation) / 2."""
        count, drawn = max(1, NUMBERS_DRAWN_AHEAD // x.size), self._drawn  # the monitor has two threads
        if drawn[0] != (key := (t // count, agents.tobytes())):
            order = np.argsort(self._mixing.uniform(t - t % count + np.arange(count), agents, self.dim), axis=-1)
            self._drawn = drawn = key, order + self.dim * np.arange(len(x))[:, None]
        return (x + x.take(drawn[1][t % count])) / 2

    def start(self, agents: Ints) -> Floats:
        return self._anywhere("start", agents)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        target = self._targets.at(rounds, agents)
        digits = self._market.digits(rounds, agents, (self.rows + 1) * self.dim, base=11)
        usage = np.subtract(digits[..., self.dim :], 5.0).reshape(*target.shape[:2], self.rows, self.dim)
        pull = self._stiffness * target + self.regulariser.l1
        scaled_aim = pull + PRICE_WEIGHT * digits[..., : self.dim]  # 2 ζ₂ ξ
        constant = dot(scaled_aim, scaled_aim) / (4 * TRACKING_WEIGHT)
        budget = times(usage, target) - self.options.scarcity
        return self.columns.pack(target.shape[:2], b=-pull, c=constant, D=usage, e=budget)

    def cost(self, data: Floats) -> Separable:
        b = self.columns.get(data, "b")
        return Separable(np.full(b.shape, 2 * TRACKING_WEIGHT), b, self.columns.get(data, "c"))

    def coupling(self, data: Floats) -> Affine:
        return Affine(self.columns.get(data, "D"), self.columns.get(data, "e"))

    def predict(self, t: int, agents: Ints, data: Floats, x: Floats) -> Floats:
        return self._mixed(t, agents, x)

    def optimum(self, data: Floats) -> Floats | None:
        if self.options.scarcity:
            return None
        return -(self.columns.get(data, "b") + self.regulariser.l1) / self._stiffness
