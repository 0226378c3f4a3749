"""Sensors on a grid estimate a correlated field (Bedi, Koppel and Rajawat, section V-A)."""

import math
from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, norm
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.geometry import rms_distance
from dolo_ros.common.settings import Settings, option
from dolo_ros.optimization.problem.constraints import Proximity
from dolo_ros.optimization.problem.costs import Separable, squared_distance
from dolo_ros.optimization.problem.memory import Memory, SummedModels
from dolo_ros.optimization.problem.problem import Defaults, agents_option, lag_option
from dolo_ros.optimization.problem.spaces import Box
from dolo_ros.parts.picture import Style
from dolo_ros.tasks.task import Task

DECAY = 2.2  # of the correlation, per side of the unit square
MEAN = 5.0  # of the field, whose variance is 1
WAVES = 64  # that make up the field: the more there are, the nearer it is to Gaussian


class Field(Task):
    """Cost (x - reading)², with ½ (x_i - x_j)² <= exp(-2.2 distance) between neighbours."""

    class Options(Settings):
        agents: int = agents_option(20)
        variance: float = option(50.0, "of the noise in each reading", least=0)
        lag: int = lag_option()
        fixed_lag: bool = option(False, "each sensor draws its lag once, and so uses every reading")
        spread: float = option(0.0, "first estimates are drawn up to this far from zero", least=0, most=50)

    picture_style = Style(decision="Estimate of the field")
    kind = "pairwise"
    dim = 1
    space = Box(-50.0, 50.0)
    measures = {"error": "last"}
    defaults = Defaults(
        rounds=600,
        graph={"name": "grid"},
        laws={
            "saddle_point": {"step": 0.01},
            "async_saddle_point": {"step": 0.01},
            "centralised": {"step": 0.5, "decay": 1},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self.max_lag = options.lag
        side = math.ceil(math.sqrt(self.agents))
        self.places = np.column_stack(np.divmod(np.arange(self.agents), side)) / max(side - 1, 1)
        self.truth = self._draw_field()

    def _draw_field(self) -> Floats:
        """Waves with Cauchy wave vectors add up to a field whose correlation falls exponentially."""
        normal = Draws(self.seed, "waves").normal(ONCE, np.arange(WAVES), 5)[0]
        wave_vectors = DECAY * normal[:, :2] / np.abs(normal[:, 2:3])
        phases = np.arctan2(normal[:, 3], normal[:, 4])
        ripples = sum(np.cos(self.places @ vector + phase) for vector, phase in zip(wave_vectors, phases))
        return np.reshape(MEAN + math.sqrt(2 / WAVES) * ripples, (-1, 1))

    def start(self, agents: Ints) -> Floats:
        return Draws(self.seed, "start").uniform(ONCE, agents, 1, -self.options.spread, self.options.spread)[0]

    def lag(self, rounds: Ints, agents: Ints) -> Ints:
        drawn_in = np.zeros_like(rounds) if self.options.fixed_lag else rounds
        return super().lag(drawn_in, agents)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        noise = Draws(self.seed, "noise").normal(rounds, agents, 1)
        return self.truth[agents] + math.sqrt(self.options.variance) * noise

    def cost(self, data: Floats) -> Separable:
        return squared_distance(data)

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        distance = norm(self.places[i] - self.places[j])
        return Proximity(np.exp(-DECAY * distance))

    def memory(self, agents: Ints) -> Memory:
        return SummedModels()

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        return {"error": rms_distance(x, self.truth)}
