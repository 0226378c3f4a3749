"""Robots settle among themselves who takes which goal."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import Draws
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
SURE = 0.9  # the share of a goal at which a robot sets out


class Assignment(Task):
    """Robots share out the goals so that their paths are shortest in all.

    A decision is a robot's share of each goal, and of staying put, and no goal has shares of more than 1. The optimum
    has shares of only 0 and 1. Staying put costs more than any path, so a goal stays empty only if robots run out.
    """

    class Options(TravelOptions):
        pass

    body: Robots
    kind, unique_optimum, measures = "coupled", False, {"arrived": "last"}
    defaults = Defaults(rounds=1000, rate=10.0, graph={"name": "complete"})

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.put_on_map(None)

    def put_on_map(self, floor: FloorMap | None) -> None:
        options = self.options
        starts, self.goals = options.starts_and_goals(self.seed, floor)
        if not 1 <= len(self.goals) <= len(starts):
            raise InputError(f"task.goals must list from 1 to {len(starts)} goals, at most one for each robot")
        self.agents, self.dim, self.space = len(starts), len(self.goals) + 1, Simplex(len(self.goals) + 1)
        self.body = Robots(starts, options.step, options.separation, options.tolerance, options.safety)
        self.columns = Columns(position=(2,), price=(self.dim,), running=(1,))

    @cached_property
    def lengths(self) -> tuple[float, float]:
        """A typical path's, and more than any path's."""
        paths = self.body.path_lengths(self.body.starts[:, :2], self.goals)
        if len(lost := np.flatnonzero(paths.min(axis=0) == np.inf)):
            raise InputError(f"task.goals: no robot can reach goal {lost[0]}, at {self.goals[lost[0]].tolist()}")
        return paths.min(axis=0).mean() + self.body.separation, 1.5 * paths[paths < np.inf].max() + self.body.separation

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.columns.pack((len(rounds), len(agents)), price=self.lengths[1], running=self.agents)

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions
        paths = self.body.path_lengths(positions, self.goals)
        self.columns.get(data, "price")[:, :-1] = np.minimum(paths, 2 * self.lengths[1])

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None:
        self.columns.get(data, "running")[:, 0] = running

    def cost(self, data: Floats) -> Separable:
        price = self.columns.get(data, "price")
        return Separable(0 * price, price)

    def forecast(self, t: int, agents: Ints, data: Floats, x: Floats) -> Quadratic:
        whim, typical = Draws(self.seed, "whim").uniform(np.zeros(1, dtype=int), agents, self.dim)[0], self.lengths[0]
        return self.cost(data).plus(0 * x + typical * CAUTION, -typical * (CAUTION * x + LOYALTY * (x + whim / 3)))

    def coupling(self, data: Floats) -> Affine:
        """Each robot that is still running brings an equal part of every goal's limit."""
        taken = np.broadcast_to(np.eye(self.dim - 1, self.dim), (*data.shape[:-1], self.dim - 1, self.dim))
        return Affine(taken, np.ones(self.dim - 1) / np.maximum(self.columns.get(data, "running"), 1))

    def destination(self, data: Floats, x: Floats) -> Floats:
        sure = x[..., :-1] > SURE
        return np.where(sure.any(axis=-1, keepdims=True), sure @ self.goals, self.columns.get(data, "position"))

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        apart = np.linalg.norm(self.columns.get(data, "position")[..., None, :] - self.goals, axis=-1)
        return {"arrived": (apart <= self.body.tolerance).any(axis=-2).sum(axis=-1)}

    def facts(self) -> Mapping[str, float]:
        return {"goals": len(self.goals)}

    def scene(self, data: Floats, x: Floats) -> Scene:
        return Scene(self.columns.get(data, "position"), np.broadcast_to(self.goals, (*x.shape[:-2], self.dim - 1, 2)))
