"""From a move in the plane to the wheels of a differential drive."""

import math
from typing import NamedTuple

from dolo_ros.scenario.sections import Robots

TURN_GAIN = 4.0  # rad/s for each radian of heading error
CREEP = 0.25  # of the top speed: slower than this the robot turns gently, so that it does not spin at its goal


class Command(NamedTuple):
    speed: float = 0.0
    turn: float = 0.0

    def within(self, robots: Robots) -> "Command":
        if not math.isfinite(self.speed + self.turn):
            return Command()
        return Command(
            *(max(-most, min(most, value)) for value, most in zip(self, (robots.max_speed, robots.max_turn)))
        )


def steer(velocity: tuple[float, float], yaw: float, safe_speed: float, robots: Robots) -> Command:
    """Turn towards the wanted velocity, and go forward no faster than is safe along the present heading."""
    wanted = math.hypot(*velocity)
    error = math.remainder(math.atan2(velocity[1], velocity[0]) - yaw, math.tau)
    turn = TURN_GAIN * error * min(1.0, wanted / (CREEP * robots.max_speed))
    return Command(min(wanted * max(math.cos(error), 0.0), safe_speed), turn).within(robots)
