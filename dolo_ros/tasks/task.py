"""What a scenario names: a problem, perhaps with robots to move, sensors to read and a picture to draw."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.estimation.readings import Readings
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.parts.picture import Picture, Scene
from dolo_ros.robots.body import Motion, Robots
from dolo_ros.robots.plants.wheels import Drive
from dolo_ros.robots.safety.bulletin import Links
from dolo_ros.robots.status import POSITION
from dolo_ros.robots.steps import OnWheels, Points, Steps


class Task(Problem, Picture):
    """To move robots, set `body`. Each then goes to the first two numbers of its decision, or to `destination`."""

    body: Robots | None = None
    decides_steps = False  # a decision is the robot's next position, so the safe step replaces it
    inputs: frozenset[str] = frozenset()  # live topics besides the pose: "bearings", "target"
    wheel_limits: Drive | None = None  # None for robots that are points

    def __init__(self, options: Any, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed)
        self.on_robots = on_robots

    def destination(self, data: Floats, x: Floats) -> Floats:
        """(..., agents, 2): where each robot should be, in metres."""
        return x[..., :2]

    def locate(self, data: Floats, positions: Floats) -> None:
        """Write the robots' positions into this round's rows, if the costs or constraints depend on them."""

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None:
        """For rows that depend on how many robots each agent hears of, or on the rounds that it waits for a claim."""

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        """(agents, width): the rows of round t, from robots' live sensors."""
        return self.sense(np.array([t]), agents)[0]

    def true_targets(self, t: float) -> Floats:
        """Where simulated sensors should find the targets in round t."""
        raise NotImplementedError("a task with live inputs defines true_targets()")

    def poses(self) -> Floats | None:
        """(agents, 3): x, y and yaw of each robot at the start. Without a `body`, the task does not steer them."""
        return body.starts if (body := body_of(self)) else None

    def put_on_wheels(self, limits: Drive) -> None:
        self.wheel_limits = limits

    def put_on_map(self, floor: FloorMap) -> None:
        """Called before the run, for a task that has its own use for the scenario's map."""

    @cached_property
    def closed_loop(self) -> bool:
        """Whether rows depend on earlier decisions."""
        return body_of(self) is not None and type(self).locate is not Task.locate

    @cached_property
    def safety(self) -> bool:
        """Whether the robots keep apart."""
        return (body := body_of(self)) is not None and body.safety

    def motion(self, agents: Ints, receiver: Ints, sender: Ints) -> Motion | None:
        """The bodies of these agents. Link k runs from the agent `sender[k]` to `agents[receiver[k]]`."""
        if (body := body_of(self)) is None:
            return None
        links = Links(agents, receiver, sender)
        if self.on_robots:
            return Steps(body, self, links)
        return OnWheels(body, self, links, self.wheel_limits) if self.wheel_limits else Points(body, self, links)


# These are not methods, since a user's task may have attributes of such names, with meanings of their own.


def body_of(task: Task) -> Robots | None:
    return task.body if isinstance(task.body, Robots) else None


def positions_of(task: Task, data: Floats, x: Floats, status: Floats) -> Floats | None:
    """(..., agents, 2): where the robots or vehicles of a task that moves them were."""
    if body_of(task) or task.on_robots:
        return status[..., POSITION]
    scene = task.scene(data, x)
    return None if scene is None else scene.robots[..., :2]


def scene_of(task: Task, data: Floats, x: Floats, status: Floats) -> Scene | None:
    """The task's own scene, with its robots where they were. By default, robots and their destinations."""
    scene = task.scene(data, x)
    if body_of(task) is None:
        return scene
    positions = status[..., POSITION]
    return replace(scene, robots=positions) if scene else Scene(positions, task.destination(data, x))
