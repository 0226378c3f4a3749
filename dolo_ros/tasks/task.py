"""What a scenario names: a problem, perhaps with robots to move, sensors to read and a picture to draw."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.arrays import Floats, Ints
from dolo_ros.estimation.readings import Readings
from dolo_ros.motion.body import Motion, Robots
from dolo_ros.motion.status import POSITION
from dolo_ros.motion.steps import OnWheels, Points, Steps
from dolo_ros.motion.wheels import Drive
from dolo_ros.picture import Picture, Scene
from dolo_ros.problem.problem import Problem


class Task(Problem, Picture):
    """To move robots, set `body`. Each then goes to the first two numbers of its decision, or to `destination`."""

    body: Robots | None = None
    decides_steps = False  # a decision is the robot's next position, so the safe step replaces it
    inputs: frozenset[str] = frozenset()  # live topics besides the pose: "bearings", "target"
    drive: Drive | None = None  # the robots' wheels, if they have any

    def __init__(self, options: Any, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed)
        self.on_robots = on_robots

    def destination(self, data: Floats, x: Floats) -> Floats:
        """(..., agents, 2): where each robot should be, in metres."""
        return x[..., :2]

    def locate(self, data: Floats, positions: Floats) -> None:
        """Write the robots' positions into this round's rows, if the costs or constraints depend on them."""

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        """(agents, width): the rows of round t, from robots' live sensors."""
        return self.sense(np.array([t]), agents)[0]

    def true_targets(self, t: float) -> Floats:
        """Where simulated sensors should find the targets in round t."""
        raise NotImplementedError("a task with live inputs defines true_targets()")

    def poses(self) -> Floats | None:
        """(agents, 3): x, y and yaw of each robot at the start. Without a `body`, the task does not steer them."""
        return self.body.starts if self.body else None

    def put_on_wheels(self, drive: Drive) -> None:
        self.drive = drive

    @cached_property
    def closed_loop(self) -> bool:
        """Whether rows depend on earlier decisions."""
        return self.body is not None and type(self).locate is not Task.locate

    @cached_property
    def safety(self) -> bool:
        """Whether the safety filter is on, so that every pair must be linked."""
        return self.body is not None and self.body.safety

    def motion(self, agents: Ints, receiver: Ints, sender: Ints) -> Motion | None:
        """The bodies of these agents. Link k runs from the agent `sender[k]` to `agents[receiver[k]]`."""
        if self.body is None:
            return None
        if self.on_robots:
            return Steps(self.body, self, receiver)
        if self.drive:
            return OnWheels(self.body, self, receiver, agents, self.drive)
        return Points(self.body, self, receiver, agents)

    def positions(self, data: Floats, x: Floats, status: Floats) -> Floats | None:
        """(..., agents, 2): where the robots were, if the task moves any."""
        if status.shape[-1] and (self.body or self.on_robots):
            return status[..., POSITION]
        scene = self.scene(data, x) if status.shape[-1] else None
        return None if scene is None else scene.robots[..., :2]

    def drawn(self, data: Floats, x: Floats, status: Floats) -> Scene | None:
        """The task's own scene, with its robots where they were. By default, robots and their destinations."""
        scene = self.scene(data, x)
        if self.body is None:
            return scene
        positions = status[..., POSITION]
        return replace(scene, robots=positions) if scene else Scene(positions, self.destination(data, x))
