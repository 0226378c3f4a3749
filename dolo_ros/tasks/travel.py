"""The options that tasks with starts and goals share."""

from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError
from dolo_ros.common.geometry import heading, least_distance
from dolo_ros.common.settings import Settings, option
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.files.journeys import read_journeys
from dolo_ros.optimization.problem.problem import agents_option

MOST_ROBOTS = 500  # every robot keeps a row on every other
DEFAULT_ROBOTS = 8

# The default circle of starts.
SMALLEST_RADIUS = 2.0  # metres
RADIUS_PER_ROBOT = 0.5  # separations, which leaves about three of them between neighbours
NUDGE = 0.1  # of the angle between neighbours, so that no meeting is exactly symmetric


class RobotOptions(Settings):
    agents: int | None = agents_option(None, most=MOST_ROBOTS)
    starts: list[tuple[float, float]] | None = option(None, "your own start positions")
    step: float = option(0.02, "the longest move in a round, in metres", above=0)
    separation: float = option(0.35, "the least distance between centres", above=0)
    tolerance: float = option(0.1, "a robot this near its goal has arrived", above=0)
    safety: bool = option(True, "keep the robots apart")

    def check_apart(self, **places: Floats) -> None:
        for name, points in places.items():
            if least_distance(points) < self.separation:
                raise InputError(f"two of the task's {name} are nearer than task.separation ({self.separation:g} m)")


class TravelOptions(RobotOptions):
    radius: float | None = option(None, "of the circle of starts; by default 2 m, or more for a crowd", above=0)
    goals: list[tuple[float, float]] | None = option(None, "your own goals; by default opposite the starts")
    journeys: Path | None = option(None, "a MovingAI .scen file, whose first rows give the starts and goals")

    def check(self) -> None:
        if self.journeys and (self.starts or self.goals):
            raise InputError("task.journeys gives the starts and goals, so remove task.starts and task.goals")

    def starts_and_goals(self, seed: int, floor: FloorMap | None = None) -> tuple[Floats, Floats]:
        listed = self.starts or self.goals
        count = self.agents or (len(listed) if listed else DEFAULT_ROBOTS)
        if self.journeys:
            return read_journeys(self.journeys, count, floor)
        starts = self._circle(count, seed) if self.starts is None else np.array(self.starts).reshape(-1, 2)
        goals = -starts if self.goals is None else np.array(self.goals).reshape(-1, 2)
        if len(starts) != count:
            raise InputError(f"task.starts lists {len(starts)} positions for {count} agents")
        self.check_apart(starts=starts, goals=goals)
        return starts, goals

    def _circle(self, count: int, seed: int) -> Floats:
        robots = np.arange(count)
        nudge = Draws(seed, "start").uniform(ONCE, robots, 1, -NUDGE, NUDGE)[0, :, 0]
        radius = self.radius or max(SMALLEST_RADIUS, RADIUS_PER_ROBOT * self.separation * count)
        return radius * heading(2 * np.pi * (robots + nudge) / count)
