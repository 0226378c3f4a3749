"""Round robots on a floor, as plants: points, simulated wheels, and real ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.network.message import STATE, MessagePart
from dolo_ros.parts.part import Round
from dolo_ros.parts.plant import PLACE, Plant
from dolo_ros.parts.record import Record
from dolo_ros.robots.body import Robots
from dolo_ros.robots.plants.wheel_controller import Bound, WheelController
from dolo_ros.robots.plants.wheels import Command, Drive, Planar


@dataclass(frozen=True)
class Moves:
    """What a guard tells these plants in a round."""

    of_rest: Floats  # (agents, 2): how far each robot's point of rest is to move
    bounds: Callable[[], Sequence[list[Bound]]]  # for each robot, the lines that it must not cross. Only wheels ask

    def commands(self, now: float, controllers: Sequence[WheelController]) -> list[Command]:
        return [
            controller.steer(now, complex(*move), near)
            for controller, move, near in zip(controllers, self.of_rest.tolist(), self.bounds())
        ]


class FloorRobots(Plant):
    records = {
        PLACE: (2,),
        "rest": (2,),  # where a robot would come to rest if it were told to stop now
        "reach": (),  # how far from its position it may be, or still roll if it is told to stop now
    }
    sends: Sequence[MessagePart] = (MessagePart(STATE, 4, kept=False),)  # position and move, for whoever listens in

    def send(self, now: Round) -> Mapping[str, Floats]:
        return {STATE: np.concatenate([now.record["position"], now.command.of_rest], axis=1)}


def record_wheels(record: Record, controllers: Sequence[WheelController], doubts: Sequence[float] | float = 0) -> None:
    """`doubts` are how far off each believed pose may be."""
    rows = np.array([controller.state() for controller in controllers])
    record["position"] = record[PLACE] = rows[:, :2]
    record["yaw"] = rows[:, 2]
    record["rest"] = rows[:, 3:5]
    record["reach"] = rows[:, 5] + doubts


class PointRobots(FloorRobots):
    """They make each move at once, so their place in a round is where they went."""

    def __init__(self, robots: Robots, agents: Ints) -> None:
        super().__init__(position=robots.starts[agents, :2])

    def measure(self, record: Record) -> None:
        record["position"] = record["rest"] = record[PLACE] = self.state["position"]

    def step(self, now: Round) -> None:
        self.state["position"] = now.record[PLACE] = self.state["position"] + now.command.of_rest


class WheeledRobots(FloorRobots):
    """Simulated differential drives, steered as a node steers a real one."""

    def __init__(self, robots: Robots, agents: Ints, drive: Drive) -> None:
        super().__init__(position=robots.starts[agents, :2], yaw=robots.starts[agents, 2])
        self._drive = drive
        self._longest_move = robots.step
        self._stand_still()

    def _stand_still(self) -> None:
        poses = [Planar.of(x, y, yaw) for (x, y), yaw in zip(self.state["position"].tolist(), self.state["yaw"])]
        self._controllers = [WheelController(self._drive, self._longest_move, pose, 0.0) for pose in poses]
        self._rounds = 0
        self._roll_on()

    @property
    def _time(self) -> float:
        return self._rounds * self._drive.period

    def _roll_on(self) -> None:
        self._rounds += 1
        time = self._time
        for controller in self._controllers:
            controller.wheels.advance(time)
            controller.believe(controller.wheels.pose)
            controller.look_ahead(time)

    def measure(self, record: Record) -> None:
        record_wheels(record, self._controllers)

    def step(self, now: Round) -> None:
        time = self._time
        for controller, command in zip(self._controllers, now.command.commands(time, self._controllers)):
            controller.send(time, command)
        self._roll_on()

    def resume(self, known: Mapping[str, Floats]) -> None:
        super().resume(known)
        self._stand_still()


class RealRobots(FloorRobots):
    """A node measures and drives them through topics. In a replay, the record already holds all that it measured."""

    def __init__(self, count: int, steered: bool) -> None:
        super().__init__(position=np.zeros((count, 2)), yaw=np.zeros(count))
        if not steered:
            self.sends = ()

    def measure(self, record: Record) -> None:
        pass

    def resume(self, known: Mapping[str, Floats]) -> None:
        pass
