"""Robots reach their goals and keep apart (Yan and Cao, appendix)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, norm, unit
from dolo_ros.common.errors import InputError
from dolo_ros.common.geometry import rms_distance
from dolo_ros.common.settings import option
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Separation
from dolo_ros.optimization.problem.costs import Cost, Quadratic, Separable
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.optimization.problem.spaces import Ball, Space
from dolo_ros.parts.picture import Scene
from dolo_ros.robots.body import Robots
from dolo_ros.robots.plants.wheels import Drive
from dolo_ros.tasks.task import Task
from dolo_ros.tasks.travel import TravelOptions

NOT_CONVEX = "keeping apart is not a convex constraint"
ROUNDS_ON_WHEELS = 700  # more than for points, since turning takes time


@dataclass(frozen=True)
class Journey(Cost):
    """α ‖x - previous‖ + β ‖x - goal‖."""

    previous: Floats
    goal: Floats
    alpha: float
    beta: float

    def value(self, x: Floats) -> Floats:
        return self.alpha * norm(x - self.previous) + self.beta * norm(x - self.goal)

    def gradient(self, x: Floats) -> Floats:
        return self.alpha * unit(x - self.previous) + self.beta * unit(x - self.goal)


class Navigation(Task):
    """By default the robots swap sides of a circle."""

    class Options(TravelOptions):
        alpha: float = option(0.2, "weight of the distance moved", least=0)
        beta: float = option(1.0, "weight of the distance to the goal", above=0)

    body: Robots
    kind = "pairwise"
    dim = 2
    revision = 2
    decides_steps = True
    takes_goals = True
    no_regret = {"static": NOT_CONVEX, "dynamic": NOT_CONVEX}
    measures = {"error": "last", "arrived": "last"}
    columns = Columns(goal=(2,), position=(2,))
    defaults = Defaults(
        rounds=500,
        rate=10.0,
        graph={"name": "complete"},
        laws={"admm": {"stiffness": 0.1}},
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.space = Ball(options.step)
        self.put_on_map(None)

    def put_on_wheels(self, limits: Drive) -> None:
        super().put_on_wheels(limits)
        self.defaults = replace(self.defaults, rounds=ROUNDS_ON_WHEELS)

    def put_on_map(self, floor: FloorMap | None) -> None:
        options = self.options
        self.starts, self.goals = options.starts_and_goals(self.seed, floor)
        self.agents = len(self.starts)
        if len(self.goals) != self.agents:
            raise InputError(f"task.goals lists {len(self.goals)} positions for {self.agents} agents")
        way = self.goals - self.starts
        facing_goal = np.arctan2(way[:, 1], way[:, 0])
        poses = np.column_stack([self.starts, facing_goal])
        self.body = Robots(poses, options.step, options.separation, options.tolerance, options.safety, self.goals)

    def destination(self, data: Floats, x: Floats) -> Floats:
        """The law's step knows neither walls nor right of way, so a robot that plans routes heads for its goal."""
        return self.columns.get(data, "goal") if self.body.plans else x

    def start(self, agents: Ints) -> Floats:
        return self.starts[agents]

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.columns.pack((len(rounds), len(agents)), goal=self.goals[agents])

    def cost(self, data: Floats) -> Journey:
        position = self.columns.get(data, "position")
        goal = self.columns.get(data, "goal")
        return Journey(position, goal, self.options.alpha, self.options.beta)

    def forecast(self, t: int, agents: Ints, data: Floats, x: Floats) -> Quadratic:
        """Each norm gives way to the parabola that touches it, a step away or further. The next move starts at x."""
        options = self.options
        goal = self.columns.get(data, "goal")
        stay = options.alpha / options.step
        go = options.beta / np.maximum(norm(goal - x), options.step)[:, None]
        return Separable(A=np.broadcast_to(stay + go, x.shape), b=-(stay * x + go * goal))

    def pairwise(self, i: Ints, j: Ints) -> Separation:
        return Separation(self.options.separation)

    def space_after(self, x: Floats) -> Space:
        return Ball(self.options.step, x)

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions

    def goals_in(self, data: Floats) -> Floats:
        return self.columns.get(data, "goal")

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        positions = self.scene(data, x).robots
        return {
            "error": rms_distance(positions, self.goals),
            "arrived": (norm(positions - self.goals) <= self.options.tolerance).sum(axis=-1),
        }

    def scene(self, data: Floats, x: Floats) -> Scene:
        """A point is where it decided to be, and a wheeled robot where it was measured. An absent one is nowhere."""
        positions = x
        if self.wheel_limits:
            positions = np.where(np.isnan(x), np.nan, self.columns.get(data, "position"))
        return Scene(positions, self.columns.get(data, "goal"))
