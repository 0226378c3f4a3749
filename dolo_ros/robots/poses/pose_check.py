"""Does the pose do what the commands say? docs/poses.md derives how far a robot can go before this notices."""

import cmath
import math
from typing import NamedTuple

from dolo_ros.robots.plants.dead_reckoning import Odometers
from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import Drive, Planar, chord_per_arc, clip
from dolo_ros.robots.poses.faults import Fault

SLIP = 0.3  # the share of each commanded distance that healthy wheels may miss by
TURN_SLIP = 0.5  # likewise for a turn, in which they scrub
DRIFT = 0.01  # m/s, for a localizer's corrections, and so that old errors are forgiven
LEVER = 0.3  # metres: an error in yaw counts as the arc that it makes at this distance
FROZEN_SHARE = 2 / 3  # of the tolerance. A pose that repeats exactly has no noise to allow for
FROZEN_TURN = math.pi  # radians. A pose that repeats through a commanded half turn is frozen, even on the spot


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
        least_ahead, most_ahead = sorted((self.ahead_of_sluggish, self.ahead_of_prompt))
        return max(least_ahead, -most_ahead, abs(self.sideways), abs(self.turning))


class PoseCheck:
    """Sums the misses from pose to pose, as a CUSUM test does, and refuses a pose that takes one past the tolerance."""

    def __init__(self, controller: WheelController, tolerance: float) -> None:
        self.controller = controller
        self.tolerance = tolerance
        self.doubt = tolerance / (1 - SLIP)  # how far off the last believed pose may be, once one is refused
        self._misses = Misses()
        self._at_belief = controller.wheels.odometers  # when a pose was last believed
        self._at_change = controller.wheels.odometers  # and when that last differed from the one before

    def judge(self, pose: Planar, silence: float, unreachable: float) -> Fault:
        """Believe the pose, or say why not. It is of the time to which the controller's wheels have been advanced.

        `silence` is the time since the pose before, and for `unreachable` seconds the robot may have had no commands.
        """
        odometers = self.controller.wheels.odometers
        repeats = pose == self.controller.pose
        if repeats and self._must_have_moved(odometers.since(self._at_change)):
            return Fault.FROZEN
        misses = self._misses_with(pose, odometers.since(self._at_belief), silence, unreachable)
        if misses.worst > self.tolerance:
            return Fault.FROZEN if repeats else Fault.ASTRAY

        self._misses = misses
        self._at_belief = odometers
        if not repeats:
            self._at_change = odometers
        self.controller.believe(pose)
        return Fault.NONE

    def _must_have_moved(self, told: Odometers) -> bool:
        least_way = min(abs(told.sluggish), abs(told.prompt))  # a prompt robot also stops sooner
        least_turn = max(told.least_turn, -told.most_turn)
        return least_way > FROZEN_SHARE * self.tolerance or least_turn > FROZEN_TURN

    def _misses_with(self, pose: Planar, told: Odometers, silence: float, unreachable: float) -> Misses:
        drive = self.controller.drive
        believed = self.controller.pose

        # What the poses show, taken as an arc.
        told_turn = (told.least_turn + told.most_turn) / 2
        turned = told_turn + math.remainder(pose.yaw - believed.yaw - told_turn, math.tau)
        moved = (pose.at - believed.at) * cmath.rect(1, -believed.yaw - turned / 2)  # along the chord, and across it
        driven = moved.real / chord_per_arc(turned) if abs(turned) < math.pi else moved.real

        # What a healthy robot may miss by.
        slack = DRIFT * silence + drive.max_speed * unreachable
        swept = max(-told.least_turn, told.most_turn)
        sideways_slip = SLIP * (abs(told.sluggish) + LEVER * swept)
        turn_doubt = told.most_turn - told_turn + TURN_SLIP * swept + drive.max_turn * unreachable

        before = self._misses
        return Misses(
            _less(before.ahead_of_sluggish + driven - told.sluggish, slack + SLIP * abs(told.sluggish)),
            _less(before.ahead_of_prompt + driven - told.prompt, slack + SLIP * abs(told.prompt)),
            _less(before.sideways + moved.imag, slack + sideways_slip),
            _less(before.turning + LEVER * (turned - told_turn), slack + LEVER * turn_doubt),
        )


def _less(miss: float, slack: float) -> float:
    return miss - clip(miss, slack)
