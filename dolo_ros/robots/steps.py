"""A round of robots on a floor: each takes a safe step towards where it should be."""

from typing import Protocol

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.problem.spaces import Ball
from dolo_ros.robots.body import Motion, Neighbours, Robots
from dolo_ros.robots.plane import as_points, as_xy
from dolo_ros.robots.planning.route_following import RouteFollowers
from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import Command, Drive, Planar
from dolo_ros.robots.safety.bulletin import Links
from dolo_ros.robots.status import HOLD, POSITION, REST


class MovingTask(Protocol):
    """What motion needs of a task."""

    decides_steps: bool
    wheel_limits: Drive | None

    def destination(self, data: Floats, x: Floats) -> Floats: ...

    def locate(self, data: Floats, positions: Floats) -> None: ...

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None: ...


class Steps(Motion):
    """The steps of robots whose status is measured. They follow from the status and the messages alone, so replay."""

    state_size = 4  # position, and this round's move

    def __init__(self, robots: Robots, task: MovingTask, batch: Links) -> None:
        self.robots, self.task = robots, task
        self.followers = RouteFollowers(robots, batch, task.wheel_limits is not None) if robots.plans else None
        self.bulletin = self.followers.bulletin if self.followers and robots.safety else None

    def locate(self, data: Floats) -> None:
        self.task.locate(data, self.status[:, POSITION])

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        status, rest, destination = self.status, self.status[:, REST], self.task.destination(data, wanted)
        destination = np.where(np.isfinite(destination).all(axis=1, keepdims=True), destination, rest)
        if self.followers:
            self._move = as_xy(self.followers.moves(neighbours.round, status, as_points(destination)))
            if self.bulletin:
                self.task.note_fleet(data, (~self.followers.silent(neighbours.round)).sum(axis=1), self.followers.wait)
        else:
            self._move = Ball(self.robots.step).project((destination - rest) * (status[:, HOLD, None] == 0))
        state = np.concatenate([status[:, POSITION], self._move], axis=1)
        return rest + self._move if self.task.decides_steps else wanted, state

    def commands(self, now: float, controllers: list[WheelController]) -> list[Command]:
        """For the moves of this round."""
        bounds = self.followers.bounds(self.status) if self.followers else [[] for _ in controllers]
        return [
            controller.steer(now, complex(*move), near)
            for controller, move, near in zip(controllers, self._move.tolist(), bounds)
        ]


class Points(Steps):
    """Simulated robots that make each move at once. Their status ends the round with where they went."""

    def __init__(self, robots: Robots, task: MovingTask, batch: Links) -> None:
        super().__init__(robots, task, batch)
        self.place(robots.starts[batch.agents, :2])

    def place(self, positions: Floats) -> None:
        self._position = positions

    def locate(self, data: Floats) -> None:
        self.status[:, POSITION] = self.status[:, REST] = self._position
        super().locate(data)

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        played = super().move(data, wanted, neighbours)
        self.status[:, POSITION] = self._position = self._position + self._move
        return played


class OnWheels(Steps):
    """Simulated differential drives, steered as a node steers a real one."""

    def __init__(self, robots: Robots, task: MovingTask, batch: Links, drive: Drive) -> None:
        super().__init__(robots, task, batch)
        self._drive, self._period, self._rounds, self._yaws = drive, drive.period, 0, robots.starts[batch.agents, 2]
        self.place(robots.starts[batch.agents, :2])

    def place(self, positions: Floats) -> None:
        poses = (Planar.of(x, y, yaw) for (x, y), yaw in zip(positions.tolist(), self._yaws))
        self._controllers = [WheelController(self._drive, self.robots.step, pose, 0.0) for pose in poses]

    def locate(self, data: Floats) -> None:
        self._rounds += 1
        for controller in self._controllers:
            controller.wheels.advance(self._rounds * self._period)
            controller.believe(controller.wheels.pose)
            controller.look_ahead(self._rounds * self._period)
        self.status[:, :HOLD] = [controller.status() for controller in self._controllers]
        super().locate(data)

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        played, now = super().move(data, wanted, neighbours), self._rounds * self._period
        for controller, command in zip(self._controllers, self.commands(now, self._controllers)):
            controller.send(now, command)
        return played
