"""Does the pose do what the commands say? docs/safety.md derives how far a robot can go before this notices."""

import math

from dolo_ros.motion.pilot import Pilot
from dolo_ros.motion.status import Hold
from dolo_ros.motion.wheels import Drive, Planar, clip

SLIP, TURN_SLIP = 0.3, 0.5  # the share of each commanded distance and angle that healthy wheels may miss by
DRIFT = 0.01  # m/s, for a localizer's corrections, and so that old errors are forgiven
LEVER = 0.3  # metres: an error in yaw counts as the arc that it makes at this distance
FROZEN_SHARE = 2 / 3  # of the tolerance. A pose that repeats exactly has no noise to allow for


def blind_distance(tolerance: float, speed: float) -> float:
    """How far a robot can drive at this speed on a pose that stands still, before the check refuses the pose."""
    return tolerance / (1 - SLIP - DRIFT / speed) if speed * (1 - SLIP) > DRIFT else math.inf


def allowance(drive: Drive, tolerance: float, speed: float) -> float:
    """By how much one robot with a false pose can cut into the separation: it drives blind, and then has to stop."""
    return blind_distance(tolerance, speed) + drive.stopping_distance(speed)


def apart(a: Planar, b: Planar) -> float:
    return abs(a.at - b.at) + LEVER * abs(math.remainder(a.yaw - b.yaw, math.tau))


class PoseCheck:
    """Sums what each pose differs from the commands by, less what slip explains, as a CUSUM test does."""

    def __init__(self, pilot: Pilot, tolerance: float) -> None:
        self.pilot, self.tolerance = pilot, tolerance
        self._error = Planar()
        self._believed_at = self._changed_at = pilot.wheels.driven, pilot.wheels.turned

    def judge(self, pose: Planar, silence: float, unreachable: float) -> Hold:
        """Believe the pose, or say why not. It is of the time to which the pilot's wheels have been advanced.

        `silence` is the time since the pose before, and in `unreachable` seconds the robot may have had no commands.
        """
        pilot, wheels, believed = self.pilot, self.pilot.wheels, self.pilot.pose
        if pose == believed:
            driven, turned = wheels.driven - self._changed_at[0], wheels.turned - self._changed_at[1]
            if driven > FROZEN_SHARE * self.tolerance or turned > math.pi:
                return Hold.FROZEN

        expected = believed.then(pilot.modelled.to(wheels.pose))
        error = self._error.at + pose.at - expected.at
        turn_error = self._error.yaw + math.remainder(pose.yaw - expected.yaw, math.tau)
        # A robot that obeys sooner than its limits say is already on its way to where it will come to rest.
        lead = Planar(0j, pose.yaw).then(wheels.pose.to(pilot.modelled_rest))
        excess, turn_excess = (
            error - _nearest(error, lead.at),
            turn_error - _nearest(turn_error, lead.yaw - pose.yaw).real,
        )

        driven, turned = wheels.driven - self._believed_at[0], wheels.turned - self._believed_at[1]
        slack = SLIP * driven + DRIFT * silence + pilot.drive.max_speed * unreachable
        turn_slack = TURN_SLIP * turned + DRIFT / LEVER * silence + pilot.drive.max_turn * unreachable
        if abs(excess) > slack + self.tolerance or abs(turn_excess) > turn_slack + self.tolerance / LEVER:
            return Hold.FROZEN if pose == believed else Hold.ASTRAY

        forgiven = excess * min(1.0, slack / abs(excess)) if excess else 0j
        self._error = Planar(error - forgiven, turn_error - clip(turn_excess, turn_slack))
        self._believed_at = wheels.driven, wheels.turned
        if pose != believed:
            self._changed_at = self._believed_at
        pilot.believe(pose)
        return Hold.NONE


def _nearest(point: complex, end: complex) -> complex:
    """On the segment from zero to `end`."""
    return end * min(max((point / end).real, 0.0), 1.0) if end else 0j
