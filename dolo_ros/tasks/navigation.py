"""Robots reach their goals and keep apart (Yan and Cao, appendix)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolo_ros.arrays import Floats, Ints, norm, unit
from dolo_ros.draws import ONCE, Draws
from dolo_ros.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.files.journeys import read_journeys
from dolo_ros.geometry import heading, least_distance, rms_distance
from dolo_ros.motion.body import Robots
from dolo_ros.picture import Scene
from dolo_ros.problem.columns import Columns
from dolo_ros.problem.constraints import Separation
from dolo_ros.problem.costs import Cost, Quadratic, Separable
from dolo_ros.problem.problem import Defaults, agents_option
from dolo_ros.problem.spaces import Ball, Space
from dolo_ros.settings import Settings, option
from dolo_ros.tasks.task import Task

MOST_ROBOTS = 500  # every pair is linked
NOT_CONVEX = "keeping apart is not a convex constraint"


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

    class Options(Settings):
        agents: int | None = agents_option(None, most=MOST_ROBOTS)
        radius: float | None = option(None, "of the circle; by default 2 m, or more for a crowd", above=0)
        starts: list[tuple[float, float]] | None = option(None, "your own start positions")
        goals: list[tuple[float, float]] | None = option(None, "your own goals; by default opposite the starts")
        journeys: Path | None = option(None, "a MovingAI .scen file, whose first rows give the starts and goals")
        step: float = option(0.02, "the longest move in a round, in metres", above=0)
        separation: float = option(0.35, "the least distance between centres", above=0)
        tolerance: float = option(0.1, "a robot this near its goal has arrived", above=0)
        alpha: float = option(0.2, "weight of the distance moved", least=0)
        beta: float = option(1.0, "weight of the distance to the goal", above=0)
        safety: bool = option(True, "the safety filter")

        def check(self) -> None:
            if self.journeys and (self.starts or self.goals):
                raise InputError("task.journeys gives the starts and goals, so remove task.starts and task.goals")

    body: Robots
    kind = "pairwise"
    dim = 2
    revision = 2
    decides_steps = True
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
        self.agents = options.agents or len(options.starts or options.goals or range(8))
        self.space = Ball(options.step)
        everyone = np.arange(self.agents)
        nudge = Draws(seed, "start").uniform(ONCE, everyone, 1, -0.1, 0.1)[0, :, 0]
        radius = options.radius or max(2.0, 0.5 * options.separation * self.agents)
        circle = radius * heading(2 * np.pi * (everyone + nudge) / self.agents)
        starts = circle if options.starts is None else np.array(options.starts)
        goals = -starts if options.goals is None else np.array(options.goals)
        self._place(*(read_journeys(options.journeys, self.agents) if options.journeys else (starts, goals)))

    def put_on_map(self, floor: FloorMap) -> None:
        if self.options.journeys:
            self._place(*read_journeys(self.options.journeys, self.agents, floor))

    def _place(self, starts: Floats, goals: Floats) -> None:
        options, self.starts, self.goals = self.options, starts, goals
        for name, points in (("starts", self.starts), ("goals", self.goals)):
            if len(points) != self.agents:
                raise InputError(f"task.{name} lists {len(points)} positions for {self.agents} agents")
            if least_distance(points) < options.separation:
                raise InputError(f"two of the task's {name} are nearer than task.separation ({options.separation:g} m)")
        way = self.goals - self.starts
        facing_goals = np.column_stack([self.starts, np.arctan2(way[:, 1], way[:, 0])])
        self.body = Robots(facing_goals, options.step, options.separation, options.tolerance, options.safety, goals)

    def destination(self, data: Floats, x: Floats) -> Floats:
        """The law's step knows neither walls nor right of way, so a robot that plans routes heads for its goal."""
        return self.columns.get(data, "goal") if self.body.plans else x

    def start(self, agents: Ints) -> Floats:
        return self.starts[agents]

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.columns.pack((len(rounds), len(agents)), goal=self.goals[agents])

    def cost(self, data: Floats) -> Journey:
        position, goal = self.columns.get(data, "position"), self.columns.get(data, "goal")
        return Journey(position, goal, self.options.alpha, self.options.beta)

    def forecast(self, t: int, agents: Ints, data: Floats, x: Floats) -> Quadratic:
        """Each norm gives way to the parabola that touches it, a step away or further. The next move starts at x."""
        options, goal = self.options, self.columns.get(data, "goal")
        stay = options.alpha / options.step
        go = options.beta / np.maximum(norm(goal - x), options.step)[:, None]
        return Separable(np.broadcast_to(stay + go, x.shape), -(stay * x + go * goal))

    def pairwise(self, i: Ints, j: Ints) -> Separation:
        return Separation(self.options.separation)

    def space_after(self, x: Floats) -> Space:
        return Ball(self.options.step, x)

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        positions = self.scene(data, x).robots
        return {
            "error": rms_distance(positions, self.goals),
            "arrived": (norm(positions - self.goals) <= self.options.tolerance).sum(axis=-1),
        }

    def scene(self, data: Floats, x: Floats) -> Scene:
        """A point is where it decided to be, and a wheeled robot where it was measured. An absent one is nowhere."""
        positions = np.where(np.isnan(x), np.nan, self.columns.get(data, "position")) if self.wheel_limits else x
        return Scene(positions, self.columns.get(data, "goal"))
