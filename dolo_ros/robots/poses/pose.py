"""Poses in space, and a robot's recent ones, so that a bearing can be matched to the pose at its stamp."""

import bisect
import math
from collections import deque
from typing import NamedTuple

from dolo_ros.robots.plants.wheels import Planar

KEPT_POSES = 500  # five seconds of a source at 100 Hz, which is longer than a bearing waits
LONGEST_VECTOR = 1e100  # so that squares and products do not overflow
Numbers = tuple[float, ...]


class Pose(NamedTuple):
    position: Numbers = (0.0, 0.0, 0.0)
    orientation: Numbers = (0.0, 0.0, 0.0, 1.0)  # a unit quaternion: x, y, z, w

    @classmethod
    def checked(cls, position: Numbers, orientation: Numbers) -> "Pose | None":
        """None for numbers that are no pose, as some trackers send for a body that they have lost."""
        length = math.hypot(*orientation)
        if not (0 < length < math.inf and math.hypot(*position) < LONGEST_VECTOR):
            return None
        return cls(position, tuple(part / length for part in orientation))

    @classmethod
    def of(cls, x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> "Pose":
        yawed = cls((x, y, z), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
        pitched = cls(orientation=(0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2)))
        rolled = cls(orientation=(math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2)))
        return yawed.then(pitched).then(rolled)

    @classmethod
    def on_floor(cls, pose: Planar) -> "Pose":
        return cls((pose.at.real, pose.at.imag, 0.0), (0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)))

    @property
    def planar(self) -> Planar:
        x, y, z, w = self.orientation
        yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return Planar(complex(*self.position[:2]), yaw)

    def turn(self, direction: Numbers) -> Numbers:
        """A direction in this pose's frame, in the frame of this pose's own numbers."""
        return _product(_product(self.orientation, (*direction, 0.0)), _conjugate(self.orientation))[:3]

    def then(self, other: "Pose") -> "Pose":
        position = tuple(a + b for a, b in zip(self.position, self.turn(other.position)))
        return Pose(position, _product(self.orientation, other.orientation))

    @property
    def inverse(self) -> "Pose":
        back = Pose(orientation=_conjugate(self.orientation))
        return back._replace(position=tuple(-part for part in back.turn(self.position)))


def _conjugate(q: Numbers) -> Numbers:
    return -q[0], -q[1], -q[2], q[3]


def _product(p: Numbers, q: Numbers) -> Numbers:
    a, b, c, d = p
    x, y, z, w = q
    return (
        d * x + a * w + b * z - c * y,
        d * y + b * w + c * x - a * z,
        d * z + c * w + a * y - b * x,
        d * w - a * x - b * y - c * z,
    )


class PoseHistory:
    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=KEPT_POSES)

    def add(self, stamp: float, pose: Pose) -> None:
        if self._poses and stamp <= self._poses[-1][0]:  # the robot's clock was set back
            self._poses.clear()
        self._poses.append((stamp, pose))

    def at(self, stamp: float) -> Pose | None:
        """Interpolated; None outside the history. An unset stamp means the latest pose."""
        if not self._poses:
            return None
        first_stamp, _ = self._poses[0]
        last_stamp, latest = self._poses[-1]
        if not stamp:
            return latest
        if not first_stamp <= stamp <= last_stamp:
            return None
        index = bisect.bisect_left(self._poses, stamp, key=lambda entry: entry[0])
        earlier, before = self._poses[max(index - 1, 0)]
        later, after = self._poses[index]
        share = (later - stamp) / (later - earlier) if index else 0.0
        return _blended(after, before, share)


def _blended(start: Pose, end: Pose, share: float) -> Pose | None:
    alignment = sum(a * b for a, b in zip(end.orientation, start.orientation))
    sign = math.copysign(1, alignment)  # q and -q are the same turn, and the nearer of them is taken
    position = tuple(a + share * (b - a) for a, b in zip(start.position, end.position))
    orientation = tuple(a + share * (sign * b - a) for a, b in zip(start.orientation, end.orientation))
    return Pose.checked(position, orientation)
