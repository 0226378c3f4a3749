"""Robots settle among themselves who takes which goal."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Quadratic, Separable
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.optimization.problem.spaces import Simplex
from dolo_ros.parts.picture import Scene
from dolo_ros.robots.body import Robots
from dolo_ros.tasks.task import Task
from dolo_ros.tasks.travel import TravelOptions

# In typical path lengths:
CAUTION = 0.3  # what a change of mind costs, so that shares move no faster than the fleet can agree on prices
LOYALTY = 0.15  # what a robot would pay to keep a goal, or on a whim to have one. That turns a tie into a choice
WHIMS_PER_LOYALTY = 3  # a whim is weaker, so that it cannot undo a choice once made

SURE = 0.9  # the share of a goal at which a robot sets out
STAYING = 1.5  # the price of staying put, in longest paths, so that any goal is better
OUT_OF_REACH = 2  # the most that a goal costs, in prices of staying put, so that an unreachable one is finite


class Assignment(Task):
    """Robots share out the goals so that their paths are shortest in all.

    A decision is a robot's share of each goal, and of staying put, and no goal has shares of more than 1. The optimum
    has shares of only 0 and 1. Staying put costs more than any path, so a goal stays empty only if robots run out.
    """

    class Options(TravelOptions):
        pass

    body: Robots
    kind = "coupled"
    unique_optimum = False
    measures = {"arrived": "last"}
    defaults = Defaults(rounds=1000, rate=10.0, graph={"name": "complete"})

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.put_on_map(None)

    def put_on_map(self, floor: FloorMap | None) -> None:
        options = self.options
        starts, self.goals = options.starts_and_goals(self.seed, floor)
        if not 1 <= len(self.goals) <= len(starts):
            raise InputError(f"task.goals must list from 1 to {len(starts)} goals, at most one for each robot")
        self.agents = len(starts)
        self.dim = len(self.goals) + 1
        self.space = Simplex(self.dim)
        self.body = Robots(starts, options.step, options.separation, options.tolerance, options.safety)
        self.columns = Columns(position=(2,), price=(self.dim,), running=(1,))

    @cached_property
    def _first_paths(self) -> Floats:
        """(robots, goals): the lengths from the starts."""
        paths = self.body.path_lengths(self.body.starts[:, :2], self.goals)
        unreachable = np.flatnonzero(paths.min(axis=0) == np.inf)
        if len(unreachable):
            goal = unreachable[0]
            raise InputError(f"task.goals: no robot can reach goal {goal}, at {self.goals[goal].tolist()}")
        return paths

    @cached_property
    def _typical_length(self) -> float:
        return self._first_paths.min(axis=0).mean() + self.body.separation

    @cached_property
    def _price_of_staying(self) -> float:
        paths = self._first_paths
        return STAYING * paths[paths < np.inf].max() + self.body.separation

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.columns.pack((len(rounds), len(agents)), price=self._price_of_staying, running=self.agents)

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions
        paths = self.body.path_lengths(positions, self.goals)
        self.columns.get(data, "price")[:, :-1] = np.minimum(paths, OUT_OF_REACH * self._price_of_staying)

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None:
        self.columns.get(data, "running")[:, 0] = running

    def cost(self, data: Floats) -> Separable:
        price = self.columns.get(data, "price")
        return Separable(A=0 * price, b=price)

    def forecast(self, t: int, agents: Ints, data: Floats, x: Floats) -> Quadratic:
        """The prices, plus ½ CAUTION ‖y - x‖², less LOYALTY for each share that the robot has or fancies."""
        length = self._typical_length
        whim = Draws(self.seed, "whim").uniform(ONCE, agents, self.dim)[0]
        liking = x + whim / WHIMS_PER_LOYALTY
        curvature = 0 * x + length * CAUTION
        slope = -length * (CAUTION * x + LOYALTY * liking)
        return self.cost(data).plus(curvature, slope)

    def coupling(self, data: Floats) -> Affine:
        """Each robot that is still running brings an equal part of every goal's limit."""
        goals = len(self.goals)
        taken = np.broadcast_to(np.eye(goals, self.dim), (*data.shape[:-1], goals, self.dim))
        running = np.maximum(self.columns.get(data, "running"), 1)
        return Affine(taken, np.ones(goals) / running)

    def destination(self, data: Floats, x: Floats) -> Floats:
        sure = x[..., :-1] > SURE
        has_goal = sure.any(axis=-1, keepdims=True)
        return np.where(has_goal, sure @ self.goals, self.columns.get(data, "position"))

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        apart = np.linalg.norm(self.columns.get(data, "position")[..., None, :] - self.goals, axis=-1)
        occupied = (apart <= self.body.tolerance).any(axis=-2)
        return {"arrived": occupied.sum(axis=-1)}

    def facts(self) -> Mapping[str, float]:
        return {"goals": len(self.goals)}

    def scene(self, data: Floats, x: Floats) -> Scene:
        goals = np.broadcast_to(self.goals, (*x.shape[:-2], *self.goals.shape))
        return Scene(self.columns.get(data, "position"), goals)
