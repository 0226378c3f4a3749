"""What robots' live sensors give a task in a round."""

from dataclasses import dataclass

from dolo_ros.common.arrays import Floats


@dataclass(frozen=True)
class Bearing:
    target: int
    origin: Floats  # in the shared frame, as is the direction
    direction: Floats
    ranged: bool = False  # the direction ends at the target
    age: float = 0.0  # seconds before the round began
    yaw: float = 0.0  # of the robot at that time


@dataclass(frozen=True)
class Readings:
    """What each robot of a batch knows at the start of a round, in the shared frame."""

    position: Floats  # (agents, 3)
    target: Floats  # (agents, 2); NaN until one has been seen
    target_velocity: Floats  # metres per round
    bearings: list[list[Bearing]]  # since the last round
    yaw: Floats  # (agents,)
