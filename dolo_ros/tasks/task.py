"""What a scenario names: a problem, and the parts that the round runs with it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.estimation.readings import Readings
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.parts import Parts
from dolo_ros.parts.holds import RecordedHold
from dolo_ros.parts.part import Guard, Round, Sensor
from dolo_ros.parts.picture import Picture, Scene, Style
from dolo_ros.parts.plant import PLACE, Plant
from dolo_ros.parts.record import Record
from dolo_ros.robots.body import Robots
from dolo_ros.robots.guards.steps import ClaimedStep, StraightStep
from dolo_ros.robots.plants.floor_robots import PointRobots, RealRobots, WheeledRobots
from dolo_ros.robots.plants.wheels import Drive
from dolo_ros.robots.poses.faults import FAULT


class Task(Problem):
    """To move robots, set `body`. Each then goes to the first two numbers of its decision, or to `destination`.

    For any other plant, extend `build_parts`.
    """

    body: Robots | None = None
    decides_steps = False  # a decision is the robot's next position, so the safe step replaces it
    inputs: frozenset[str] = frozenset()  # live topics besides the pose: "bearings", "target"
    takes_goals = False  # from the topic `goal_pose`
    locates_itself = False  # the robots sight each other and landmarks, with ranges, and a decision is a pose
    wheel_limits: Drive | None = None  # None for robots that are points
    picture_style = Style()

    def __init__(self, options: Any, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed)
        self.on_robots = on_robots

    def build_parts(self, batch: Batch) -> Parts:
        """New parts for these agents, as they are at the start."""
        return Parts(_plant(self, batch), _sensors(self), _guards(self, batch), self.build_picture())

    def build_picture(self) -> Picture:
        return Picture(lambda data, x, record: _scene(self, data, x, record), self.picture_style)

    def scene(self, data: Floats, x: Floats) -> Scene | None:
        """What to draw for these rows and decisions, if they have a place in the world."""
        return None

    # The scenario calls these before the run, in this order.

    def put_on_clock(self, rate: float) -> None:
        """In rounds per second."""

    def put_on_wheels(self, limits: Drive) -> None:
        self.wheel_limits = limits

    def put_on_map(self, floor: FloorMap) -> None:
        """For a task that has its own use for the scenario's map."""

    def put_on_graph(self, graph: Graph, names: Sequence[str]) -> None:
        """For a task that must know each agent's neighbours or name."""

    # For a task with a body.

    def destination(self, data: Floats, x: Floats) -> Floats:
        """(..., agents, 2): where each robot should be, in metres."""
        return x[..., :2]

    def locate(self, data: Floats, positions: Floats) -> None:
        """Write the robots' positions into this round's rows, if the costs or constraints depend on them."""

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None:
        """For rows that depend on how many robots each agent hears of, or on the rounds that it waits for a claim."""

    @cached_property
    def closed_loop(self) -> bool:
        """Whether the rows depend on what the robots do."""
        kind = type(self)
        reads_robots = kind.locate is not Task.locate or kind.note_fleet is not Task.note_fleet
        return body_of(self) is not None and reads_robots

    @cached_property
    def safety(self) -> bool:
        """Whether the robots keep apart."""
        body = body_of(self)
        return body is not None and body.safety

    # For a task that runs on real robots.

    def poses(self) -> Floats | None:
        """(agents, 3): x, y and yaw of each robot at the start. Without a `body`, the task does not steer them."""
        body = body_of(self)
        return body.starts if body else None

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        """(agents, width): the rows of round t, from robots' live sensors."""
        return self.sense(np.array([t]), agents)[0]

    def sighted_labels(self, names: Sequence[str]) -> Sequence[str]:
        """What the robots of these names take bearings of."""
        return self.targets

    def true_targets(self, t: float) -> Floats:
        """Where simulated sensors should find the targets in round t."""
        raise NotImplementedError("a task with live inputs defines true_targets()")

    def goals_in(self, data: Floats) -> Floats:
        """A view of where the rows hold each robot's goal."""
        raise NotImplementedError("a task that takes goals defines goals_in()")


class PositionSensor(Sensor):
    """Gives a task the positions of its robots."""

    closes_loop = True

    def __init__(self, task: Task) -> None:
        self._task = task

    def read(self, now: Round) -> None:
        self._task.locate(now.data, now.record["position"])


# These are not methods, since a user's task may have attributes of such names, with meanings of their own.


def body_of(task: Task) -> Robots | None:
    return task.body if isinstance(task.body, Robots) else None


def _plant(task: Task, batch: Batch) -> Plant:
    body = body_of(task)
    if task.on_robots:
        return RealRobots(len(batch.agents), steered=body is not None)
    if body is None:
        return Plant()
    if task.wheel_limits:
        return WheeledRobots(body, batch.agents, task.wheel_limits)
    return PointRobots(body, batch.agents)


def _sensors(task: Task) -> list[Sensor]:
    """On real robots the node brings the sensors, and a replay takes the rows as they were recorded."""
    if body_of(task) and task.closed_loop and not task.on_robots:
        return [PositionSensor(task)]
    return []


def _guards(task: Task, batch: Batch) -> list[Guard]:
    guards: list[Guard] = [RecordedHold(FAULT)] if task.on_robots else []
    body = body_of(task)
    if body and body.plans:
        guards.append(ClaimedStep(body, task, batch, on_wheels=task.wheel_limits is not None))
    elif body:
        guards.append(StraightStep(body, task))
    return guards


def _scene(task: Task, data: Floats, x: Floats, record: Record) -> Scene | None:
    """The task's own scene, with its robots where they were. By default, robots and their destinations."""
    scene = task.scene(data, x)
    if body_of(task):
        return replace(scene, robots=record[PLACE]) if scene else Scene(record[PLACE], task.destination(data, x))
    if scene is None and PLACE in record:
        return Scene(record[PLACE])
    return scene
