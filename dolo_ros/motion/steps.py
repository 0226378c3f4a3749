"""A round of robots on a floor: each takes a safe step towards where it should be."""

from typing import Protocol

import numpy as np

from dolo_ros.arrays import Floats, Ints
from dolo_ros.motion.body import Motion, Neighbours, Robots
from dolo_ros.motion.bulletin import Links
from dolo_ros.motion.journeys import Journeys
from dolo_ros.motion.pilot import Pilot
from dolo_ros.motion.plane import as_points, as_xy
from dolo_ros.motion.status import HOLD, POSITION, REST
from dolo_ros.motion.wheels import Command, Drive, Planar
from dolo_ros.problem.spaces import Ball


class Errand(Protocol):
    """What motion needs of a task."""

    decides_steps: bool
    wheel_limits: Drive | None

    def destination(self, data: Floats, x: Floats) -> Floats: ...

    def locate(self, data: Floats, positions: Floats) -> None: ...

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None: ...


class Steps(Motion):
    """The steps of robots whose status is measured. They follow from the status and the messages alone, so replay."""

    state_size = 4  # position, and this round's move

    def __init__(self, robots: Robots, errand: Errand, batch: Links) -> None:
        self.robots, self.errand = robots, errand
        self.journeys = Journeys(robots, batch, errand.wheel_limits is not None) if robots.plans else None
        self.bulletin = self.journeys.bulletin if self.journeys and robots.safety else None

    def locate(self, data: Floats) -> None:
        self.errand.locate(data, self.status[:, POSITION])

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        status, rest, destination = self.status, self.status[:, REST], self.errand.destination(data, wanted)
        destination = np.where(np.isfinite(destination).all(axis=1, keepdims=True), destination, rest)
        if self.journeys:
            self._move = as_xy(self.journeys.moves(neighbours.round, status, as_points(destination)))
            if self.bulletin:
                self.errand.note_fleet(data, (~self.journeys.silent(neighbours.round)).sum(axis=1), self.journeys.wait)
        else:
            self._move = Ball(self.robots.step).project((destination - rest) * (status[:, HOLD, None] == 0))
        state = np.concatenate([status[:, POSITION], self._move], axis=1)
        return rest + self._move if self.errand.decides_steps else wanted, state

    def commands(self, now: float, pilots: list[Pilot]) -> list[Command]:
        """For the moves of this round."""
        bounds = self.journeys.bounds(self.status) if self.journeys else [[] for _ in pilots]
        return [
            pilot.steer(now, complex(*move), near) for pilot, move, near in zip(pilots, self._move.tolist(), bounds)
        ]


class Points(Steps):
    """Simulated robots that make each move at once. Their status ends the round with where they went."""

    def __init__(self, robots: Robots, errand: Errand, batch: Links) -> None:
        super().__init__(robots, errand, batch)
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

    def __init__(self, robots: Robots, errand: Errand, batch: Links, drive: Drive) -> None:
        super().__init__(robots, errand, batch)
        self._drive, self._period, self._rounds, self._yaws = drive, drive.period, 0, robots.starts[batch.agents, 2]
        self.place(robots.starts[batch.agents, :2])

    def place(self, positions: Floats) -> None:
        poses = (Planar.of(x, y, yaw) for (x, y), yaw in zip(positions.tolist(), self._yaws))
        self._pilots = [Pilot(self._drive, self.robots.step, pose, 0.0) for pose in poses]

    def locate(self, data: Floats) -> None:
        self._rounds += 1
        for pilot in self._pilots:
            pilot.wheels.advance(self._rounds * self._period)
            pilot.believe(pilot.wheels.pose)
            pilot.look_ahead(self._rounds * self._period)
        self.status[:, :HOLD] = [pilot.status() for pilot in self._pilots]
        super().locate(data)

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        played, now = super().move(data, wanted, neighbours), self._rounds * self._period
        for pilot, command in zip(self._pilots, self.commands(now, self._pilots)):
            pilot.send(now, command)
        return played
