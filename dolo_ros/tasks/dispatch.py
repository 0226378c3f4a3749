"""Generators meet a changing demand at least cost (Inoue, Hayashi and Takai, section 5)."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.settings import Settings, option
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Separable
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Box
from dolo_ros.parts.picture import Style
from dolo_ros.tasks.task import Task

LEAST_PRICES = np.array([0.025, 15.0, 25.0])  # c1, c2, c3
MOST_PRICES = np.array([0.03, 20.0, 30.0])
LOWEST, HIGHEST = 50.0, 80.0  # a generator's output
UP_AND_DOWN = np.array([[1.0], [-1.0]])  # the constraint's rows: at most the band's top, and at least its bottom
BAND = 0.5  # per generator, either side of a drifting demand
REDRAWN_BAND = 0.1, 20.1  # the range that each side of the whole fleet's band is drawn from

# A drifting price, as a share of its range. It swings about a mean that leaves it room to.
PRICE_SWING = 0.1
MEAN_PRICE_SPAN = 1 - 2 * PRICE_SWING

DEAREST = 100.0  # a price at which every generator runs at its highest
BISECTIONS = 56  # which leave less of that than a float can tell


class Dispatch(Task):
    """Cost c1 x² + c2 x + c3 on [50, 80]; total output must lie in a band round the demand."""

    class Options(Settings):
        agents: int = agents_option(20)
        demand: float = option(65.0, "mean demand per generator", above=0)
        swing: float = option(5.0, "how far the demand drifts either way", least=0)
        period: float = option(1000.0, "rounds for one cycle of demand and prices", above=0)
        redraw: bool = option(False, "draw prices and band afresh in every round, as the paper does")

    picture_style = Style(decision="Generator output")
    kind = "coupled"
    dim = 1
    space = Box(LOWEST, HIGHEST)
    columns = Columns(prices=(3,), limits=(2,))
    defaults = Defaults(
        rounds=1000,
        rate=25.0,
        graph={"name": "regular"},
        laws={
            "mirror_descent": {"c": 0.0, "sigma": 0.2},
            "push_sum": {"step": 2.0, "damping": 0.15},
            "centralised": {"step": 5.0},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self._prices = Draws(seed, "prices")

    def start(self, agents: Ints) -> Floats:
        return Draws(self.seed, "start").uniform(ONCE, agents, 1, LOWEST, HIGHEST)[0]

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        cycle = 2 * np.pi * rounds[:, None, None] / self.options.period
        band: Floats | float = BAND
        if self.options.redraw:
            level = self._prices.uniform(rounds, agents, 3)
            band = Draws(self.seed, "band").uniform(rounds, ONCE, 2, *REDRAWN_BAND) / self.agents
        else:
            mean, phase = np.split(self._prices.uniform(ONCE, agents, 6), 2, axis=-1)
            level = PRICE_SWING + MEAN_PRICE_SPAN * mean + PRICE_SWING * np.sin(cycle + 2 * np.pi * phase)
        demand = self.options.demand + self.options.swing * np.sin(cycle)
        prices = LEAST_PRICES + level * (MOST_PRICES - LEAST_PRICES)
        limits = demand * UP_AND_DOWN[:, 0] + band
        return self.columns.pack(prices.shape[:2], prices=prices, limits=limits)

    def cost(self, data: Floats) -> Separable:
        prices = self.columns.get(data, "prices")
        return Separable(A=2 * prices[..., :1], b=prices[..., 1:2], c=prices[..., 2])

    def coupling(self, data: Floats) -> Affine:
        D = np.empty((*data.shape[:-1], 2, 1))
        D[...] = UP_AND_DOWN
        return Affine(D, self.columns.get(data, "limits"))

    def optimum(self, data: Floats) -> Floats | None:
        """Output costs money, so it sits at the band's lower edge: bisect on the price that gets it there."""
        cost = self.cost(data)
        limits = self.columns.get(data, "limits").mean(axis=-2, keepdims=True)
        most = limits[..., :1]
        least = -limits[..., 1:]
        if np.any(least > HIGHEST) or np.any(most < LOWEST):
            return None
        low = np.zeros_like(least)
        high = np.full_like(least, DEAREST)
        for _ in range(BISECTIONS):
            price = (low + high) / 2
            x = self.space.project((price - cost.b) / cost.A)
            short = x.mean(axis=-2, keepdims=True) < least
            low = np.where(short, price, low)
            high = np.where(short, high, price)
        return x
