"""Does the pose do what the commands say? docs/safety.md derives how far a robot can go before this notices."""

import cmath
import math
from typing import NamedTuple

from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import Drive, Planar, clip
from dolo_ros.robots.poses.faults import Fault

SLIP = 0.3  # the share of each commanded distance that healthy wheels may miss by
TURN_SLIP = 0.5  # likewise for a turn, in which they scrub
DRIFT = 0.01  # m/s, for a localizer's corrections, and so that old errors are forgiven
LEVER = 0.3  # metres: an error in yaw counts as the arc that it makes at this distance
FROZEN_SHARE = 2 / 3  # of the tolerance. A pose that repeats exactly has no noise to allow for


def allowance(drive: Drive, tolerance: float, speed: float) -> float:
    """How far a robot at this speed can get from a pose that has stopped following it, before it stands still."""
    return (tolerance + drive.stopping_distance(speed)) / (1 - SLIP - DRIFT / speed)


def apart(a: Planar, b: Planar) -> float:
    return abs(a.at - b.at) + LEVER * abs(math.remainder(a.yaw - b.yaw, math.tau))


class Misses(NamedTuple):
    """By how much the poses have differed from the commands, in metres, less what slip explains."""

    ahead_of_sluggish: float = 0.0  # a robot that is as late and as weak as its limits allow
    ahead_of_prompt: float = 0.0  # one that obeys at once
    sideways: float = 0.0
    turning: float = 0.0

    @property
    def worst(self) -> float:
        """A robot that is between the sluggish one and the prompt one misses nothing along its way."""
        behind, ahead = sorted(self[:2])
        return max(behind, -ahead, abs(self.sideways), abs(self.turning))


class PoseCheck:
    """Sums the misses from pose to pose, as a CUSUM test does, and refuses a pose that takes one past the tolerance."""

    def __init__(self, controller: WheelController, tolerance: float) -> None:
        self.controller, self.tolerance = controller, tolerance
        self.doubt = tolerance / (1 - SLIP)  # how far off the last believed pose may be, once one is refused
        self._misses = Misses()
        self._at_belief = self._at_change = controller.wheels.odometers

    def judge(self, pose: Planar, silence: float, unreachable: float) -> Fault:
        """Believe the pose, or say why not. It is of the time to which the controller's wheels have been advanced.

        `silence` is the time since the pose before, and for `unreachable` seconds the robot may have had no commands.
        """
        controller = self.controller
        drive, believed, now = controller.drive, controller.pose, controller.wheels.odometers
        if repeats := pose == believed:
            still = now.since(self._at_change)
            least_way = min(abs(still.sluggish), abs(still.prompt))  # a prompt robot also stops sooner
            if least_way > FROZEN_SHARE * self.tolerance or max(still.least_turn, -still.most_turn) > math.pi:
                return Fault.FROZEN

        told, before = now.since(self._at_belief), self._misses
        middle = (told.least_turn + told.most_turn) / 2
        turned = middle + math.remainder(pose.yaw - believed.yaw - middle, math.tau)
        moved = (pose.at - believed.at) * cmath.rect(1, -believed.yaw - turned / 2)  # along the chord, and across it
        length = moved.real / (2 * math.sin(turned / 2) / turned if 0 < abs(turned) < math.pi else 1)
        slack, swept = DRIFT * silence + drive.max_speed * unreachable, max(-told.least_turn, told.most_turn)
        misses = Misses(
            _less(before.ahead_of_sluggish + length - told.sluggish, slack + SLIP * abs(told.sluggish)),
            _less(before.ahead_of_prompt + length - told.prompt, slack + SLIP * abs(told.prompt)),
            _less(before.sideways + moved.imag, slack + SLIP * (abs(told.sluggish) + LEVER * swept)),
            _less(
                before.turning + LEVER * (turned - middle),
                slack + LEVER * (told.most_turn - middle + TURN_SLIP * swept + drive.max_turn * unreachable),
            ),
        )
        if misses.worst > self.tolerance:
            return Fault.FROZEN if repeats else Fault.ASTRAY
        self._misses, self._at_belief, self._at_change = misses, now, self._at_change if repeats else now
        controller.believe(pose)
        return Fault.NONE


def _less(miss: float, slack: float) -> float:
    return miss - clip(miss, slack)
