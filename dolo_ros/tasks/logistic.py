"""Related classifiers, learnt from one example per round (Yan and Cao, section IV)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, outer, times
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.settings import Settings, option
from dolo_ros.optimization.problem.constraints import Proximity
from dolo_ros.optimization.problem.costs import Cost, Quadratic
from dolo_ros.optimization.problem.memory import Memory, SummedModels
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Ball
from dolo_ros.parts.picture import Style
from dolo_ros.tasks.task import Task

# The lengths of the two parts of an agent's true classifier. The shared one is longer, so that neighbours help.
SHARED_WEIGHT = 2.0
OWN_WEIGHT = 1.0
EDGE_BOUNDS = 0.2, 0.6  # the range of b_ij: small beside the unit ball, so that they can bind


def _sigmoid(z: Floats) -> Floats:
    return (1 + np.tanh(z / 2)) / 2


@dataclass(frozen=True)
class LogLoss(Cost):
    """log(1 + exp(-xᵀa)), where a is the features times the label."""

    a: Floats

    def value(self, x: Floats) -> Floats:
        return np.logaddexp(0, -dot(self.a, x))

    def gradient(self, x: Floats) -> Floats:
        return -_sigmoid(-dot(self.a, x))[..., None] * self.a

    def model(self, x: Floats) -> Quadratic:
        p = _sigmoid(dot(self.a, x))
        hessian = (p * (1 - p))[..., None, None] * outer(self.a, self.a)
        return Quadratic(hessian[..., None, :, :], self.gradient(x) - times(hessian, x))

    def expression(self, x: Any) -> Any:
        import cvxpy

        return cvxpy.sum(cvxpy.logistic(-cvxpy.sum(cvxpy.multiply(self.a.reshape(x.shape), x), axis=1)))


class SquaredGap(Proximity):
    """‖a - b‖² - 2 gamma: the same set as its parent's, with twice the value."""

    def value(self, a: Floats, b: Floats) -> Floats:
        return 2 * super().value(a, b)

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        return 2 * super().jacobian(a, b)

    def pull(self, a: Floats, b: Floats, multipliers: Floats) -> Floats:
        return 2 * super().pull(a, b, multipliers)


class Logistic(Task):
    """Logistic loss on the unit ball, with ‖x_i - x_j‖ <= b_ij between neighbours."""

    class Options(Settings):
        agents: int = agents_option(30)
        dimensions: int = option(3, "number of features", least=1, most=1000)
        random_start: bool = option(False, "start anywhere in the ball, as the paper does, and not at its centre")
        halved: bool = option(True, "the constraint is half of the paper's ‖x_i - x_j‖² - b²")

    picture_style = Style(decision="Classifier weight")
    kind = "pairwise"
    space = Ball(1.0)
    defaults = Defaults(rounds=300, graph={"name": "erdos_renyi"})

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self.dim = options.dimensions

    def start(self, agents: Ints) -> Floats:
        if not self.options.random_start:
            return super().start(agents)
        radius = Draws(self.seed, "start radius").uniform(ONCE, agents, 1)[0] ** (1 / self.dim)
        return radius * Draws(self.seed, "start").directions(ONCE, agents, self.dim)[0]

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        shared = Draws(self.seed, "shared").directions(ONCE, ONCE, self.dim)
        own = Draws(self.seed, "own").directions(ONCE, agents, self.dim)
        truth = SHARED_WEIGHT * shared + OWN_WEIGHT * own
        features = Draws(self.seed, "features").normal(rounds, agents, self.dim)
        chance = _sigmoid(dot(features, truth))[..., None]
        is_positive = Draws(self.seed, "labels").uniform(rounds, agents, 1) < chance
        return np.where(is_positive, features, -features)

    def cost(self, data: Floats) -> LogLoss:
        return LogLoss(data)

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        edge = np.minimum(i, j) * self.agents + np.maximum(i, j)  # the same from both ends
        bound = Draws(self.seed, "bounds").uniform(ONCE, edge, 1, *EDGE_BOUNDS)[0, :, 0]
        gamma = bound**2 / 2
        return Proximity(gamma) if self.options.halved else SquaredGap(gamma)

    def memory(self, agents: Ints) -> Memory:
        return SummedModels()
