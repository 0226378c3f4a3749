"""Agents follow targets' trajectories under shared resource limits (Yi, Li, Xie and Johansson, section V)."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, times
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import Settings, option
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Regulariser, Separable
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Box
from dolo_ros.optimization.problem.walk import Walk
from dolo_ros.tasks.task import Task

PRICE_WEIGHT = 1.0  # ζ₁
TRACKING_WEIGHT = 30.0  # ζ₂
WIDTH = 5.0  # of the box
HIGHEST_PRICE = 10  # an entry of π is a whole number up to this. One of D has as many values, centred on 0
NUMBERS_DRAWN_AHEAD = 4096  # drawing for one small round at a time would cost more than the round
SETTLED_BY = 150  # rounds of mixing, after which a target's coordinates are equal to rounding


class Tracking(Task):
    """Cost ζ₁ <π, x> + ζ₂ ‖x - ξ‖² + r(x), built so that a moving point x⁰ is the optimum."""

    class Options(Settings):
        agents: int = agents_option(50)
        dimensions: int | list[int] = option(6, "of each decision; agents take a list's in turn", least=1, most=1000)
        rows: int = option(5, "shared resources", least=1, most=1000)
        scarcity: float = option(0.0, "how much each agent's share of every budget shrinks", least=0)
        moves: float | None = option(
            None, "targets jump T^moves times in T rounds; by default they soon come to rest", above=0, most=1
        )

        def check(self) -> None:
            if self.dimensions == []:
                raise InputError("task.dimensions must list at least one size")

    kind = "coupled"
    space = Box(0.0, WIDTH)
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
        self.agents = options.agents
        self.rows = options.rows
        sizes = np.resize(options.dimensions, self.agents)
        self.dim = int(sizes.max())
        self._own = np.arange(self.dim) < sizes[:, None]  # a shorter decision is padded with zeros, which stay zero
        if not self._own.all():
            self.space = Box(0.0, WIDTH * self._own)
        self.columns = Columns(b=(self.dim,), c=(), D=(self.rows, self.dim), e=(self.rows,))
        self._market = Draws(seed, "prices and usage")
        self._mixing = Draws(seed, "mixing")
        settled_by = np.inf if options.moves else SETTLED_BY
        self._targets = Walk(lambda agents: self._anywhere("target", agents), self._moved, settled_by)
        self._drawn: tuple[object, Ints] = (None, np.zeros(0, dtype=np.int64))  # for what, and the shuffles
        self._stiffness = 2 * (TRACKING_WEIGHT + self.regulariser.l2)

    def _anywhere(self, purpose: str, agents: Ints) -> Floats:
        return Draws(self.seed, purpose).uniform(ONCE, agents, self.dim, 0, WIDTH)[0] * self._own[agents]

    def _moved(self, t: int, agents: Ints, x: Floats) -> Floats:
        """A x. Of the doubly stochastic matrices, only a permutation never draws the coordinates together."""
        moves = self.options.moves
        if moves is None:
            return (x + self._shuffled(t, agents, x)) / 2
        jumps_now = int((t + 1) ** moves) > int(t**moves)
        return self._shuffled(t, agents, x) if jumps_now else x

    def _shuffled(self, t: int, agents: Ints, x: Floats) -> Floats:
        rounds_in_block = max(1, NUMBERS_DRAWN_AHEAD // x.size)
        block, in_block = divmod(t, rounds_in_block)
        wanted = (block, agents.tobytes())
        drawn_for, shuffles = self._drawn  # read and written whole, since the monitor has two threads
        if drawn_for != wanted:
            shuffles = self._draw_shuffles(t - in_block + np.arange(rounds_in_block), agents)
            self._drawn = (wanted, shuffles)
        return x.take(shuffles[in_block])

    def _draw_shuffles(self, rounds: Ints, agents: Ints) -> Ints:
        """(rounds, agents, dim): indices into the flattened decisions."""
        keys = self._mixing.uniform(rounds, agents, self.dim)
        padding_last = np.where(self._own[agents], keys, 1 + np.arange(self.dim))
        first_of_agent = self.dim * np.arange(len(agents))[:, None]
        return np.argsort(padding_last, axis=-1) + first_of_agent

    def start(self, agents: Ints) -> Floats:
        return self._anywhere("start", agents)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        target = self._targets.at(rounds, agents)
        digits = self._market.digits(rounds, agents, (self.rows + 1) * self.dim, base=HIGHEST_PRICE + 1)
        price = digits[..., : self.dim]
        usage = np.subtract(digits[..., self.dim :], HIGHEST_PRICE / 2)
        usage = usage.reshape(*target.shape[:2], self.rows, self.dim)

        # ξ is chosen so that the cost's gradient is 0 at the target.
        pull = self._stiffness * target + self.regulariser.l1
        scaled_aim = (pull + PRICE_WEIGHT * price) * self._own[agents]  # 2 ζ₂ ξ
        constant = dot(scaled_aim, scaled_aim) / (4 * TRACKING_WEIGHT)
        budget = times(usage, target) - self.options.scarcity
        return self.columns.pack(target.shape[:2], b=-pull, c=constant, D=usage, e=budget)

    def cost(self, data: Floats) -> Separable:
        b = self.columns.get(data, "b")
        return Separable(np.full(b.shape, 2 * TRACKING_WEIGHT), b, self.columns.get(data, "c"))

    def coupling(self, data: Floats) -> Affine:
        return Affine(self.columns.get(data, "D"), self.columns.get(data, "e"))

    def predict(self, t: int, agents: Ints, data: Floats, x: Floats) -> Floats:
        return self._moved(t, agents, x)

    def optimum(self, data: Floats) -> Floats | None:
        if self.options.scarcity:
            return None
        return -(self.columns.get(data, "b") + self.regulariser.l1) / self._stiffness
