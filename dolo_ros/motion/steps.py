"""A round of robots on a floor: each takes a safe step towards where it should be."""

from typing import Protocol

import numpy as np

from dolo_ros.arrays import Floats, Ints
from dolo_ros.motion.body import Motion, Neighbours, Robots
from dolo_ros.motion.keep_apart import Gaps
from dolo_ros.motion.pilot import Pilot
from dolo_ros.motion.status import HOLD, POSITION, REACH, REST
from dolo_ros.motion.wheels import Command, Drive, Planar
from dolo_ros.problem.spaces import Ball


class Errand(Protocol):
    """What motion needs of a task."""

    decides_steps: bool

    def destination(self, data: Floats, x: Floats) -> Floats: ...

    def locate(self, data: Floats, positions: Floats) -> None: ...


class Steps(Motion):
    """The steps of robots whose status is measured. They follow from the status and the messages alone, so replay."""

    state_size = 5  # position, this round's move, and reach

    def __init__(self, robots: Robots, errand: Errand, receiver: Ints) -> None:
        self.robots, self.errand, self.receiver = robots, errand, receiver
        self._gaps: Gaps | None = None

    def locate(self, data: Floats) -> None:
        self.errand.locate(data, self.status[:, POSITION])

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        status, position, rest = self.status, self.status[:, POSITION], self.status[:, REST]
        way = self.errand.destination(data, wanted) - rest
        may_move = (status[:, HOLD, None] == 0) & np.isfinite(way).all(axis=1, keepdims=True)
        move = Ball(self.robots.step).project(np.where(may_move, way, 0))
        if self.robots.safety:
            self._gaps = Gaps(self.robots, position, self.receiver, neighbours)
            move = self._gaps.safe_move(move)
        self._move = move
        state = np.concatenate([position, move, status[:, REACH, None]], axis=1)
        return rest + move if self.errand.decides_steps else wanted, state

    def commands(self, now: float, pilots: list[Pilot]) -> list[Command]:
        """For the moves of this round."""
        near = self._gaps.near(self.status[:, REACH]) if self._gaps else [[] for _ in pilots]
        return [pilot.steer(now, complex(*move), gaps) for pilot, move, gaps in zip(pilots, self._move.tolist(), near)]


class Points(Steps):
    """Simulated robots that make each move at once. Their status ends the round with where they went."""

    def __init__(self, robots: Robots, errand: Errand, receiver: Ints, agents: Ints) -> None:
        super().__init__(robots, errand, receiver)
        self._position = robots.starts[agents, :2]

    def locate(self, data: Floats) -> None:
        self.status[:, POSITION] = self.status[:, REST] = self._position
        super().locate(data)

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        played = super().move(data, wanted, neighbours)
        self.status[:, POSITION] = self._position = self._position + self._move
        return played


class OnWheels(Steps):
    """Simulated differential drives, steered as a node steers a real one."""

    def __init__(self, robots: Robots, errand: Errand, receiver: Ints, agents: Ints, drive: Drive) -> None:
        super().__init__(robots, errand, receiver)
        self._pilots = [Pilot(drive, robots.step, Planar.of(*start), 0.0) for start in robots.starts[agents]]
        self._period, self._rounds = drive.period, 0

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
