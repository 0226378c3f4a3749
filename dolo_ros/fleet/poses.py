"""A robot's recent poses in the shared frame, so that a bearing can be matched to the pose at its stamp."""

import bisect
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dolo_ros.arrays import Floats, unit
from dolo_ros.scenario.scenario import Scenario

KEPT_POSES = 500


class Pose(NamedTuple):
    stamp: float
    position: Floats
    orientation: Floats  # a unit quaternion: x, y, z, w

    def to_world(self, direction: Floats) -> Floats:
        axis, w = self.orientation[:3], self.orientation[3]
        return direction + 2 * np.cross(axis, np.cross(axis, direction) + w * direction)

    def to_robot(self, direction: Floats) -> Floats:
        return self._replace(orientation=self.orientation * [-1, -1, -1, 1]).to_world(direction)

    @property
    def yaw(self) -> float:
        x, y, z, w = self.orientation.tolist()
        return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def odometry_frames(scenario: Scenario) -> Floats:
    """(agents, 3): x, y and yaw of each robot's odometry frame in the shared one."""
    offsets = scenario.robots.offsets
    if offsets is None or scenario.robots.body == "gazebo":  # the generated world reports shared poses
        return np.zeros((scenario.agents, 3))
    return np.array(scenario.task.poses() if offsets == "starts" else offsets)


class PoseHistory:
    def __init__(self, frame: Floats) -> None:
        self._frame = frame.tolist()
        self._poses: deque[Pose] = deque(maxlen=KEPT_POSES)

    @property
    def latest(self) -> Pose | None:
        return self._poses[-1] if self._poses else None

    def add(self, stamp: float, position: tuple[float, ...], orientation: tuple[float, ...]) -> bool:
        """Takes a pose in the odometry frame. Returns false for one that is broken, or only repeats the last."""
        if not math.isfinite(sum(position) + sum(orientation)) or not any(orientation):
            return False
        if self._poses and stamp and stamp == self._poses[-1].stamp:
            return False
        if self._poses and stamp < self._poses[-1].stamp:  # the robot's clock was set back
            self._poses.clear()
        x0, y0, yaw = self._frame
        (x, y, z), (qx, qy, qz, qw) = position, orientation
        c, s, half_c, half_s = math.cos(yaw), math.sin(yaw), math.cos(yaw / 2), math.sin(yaw / 2)
        turned = [
            half_c * qx - half_s * qy,
            half_c * qy + half_s * qx,
            half_c * qz + half_s * qw,
            half_c * qw - half_s * qz,
        ]
        self._poses.append(Pose(stamp, np.array([x0 + c * x - s * y, y0 + s * x + c * y, z]), unit(np.array(turned))))
        return True

    def at(self, stamp: float) -> Pose | None:
        """Interpolated; None outside the history. An unset stamp means the latest pose."""
        if not stamp or not self._poses:
            return self.latest
        if not self._poses[0].stamp <= stamp <= self._poses[-1].stamp:
            return None
        index = bisect.bisect_left(self._poses, stamp, key=lambda pose: pose.stamp)
        before, after = self._poses[max(index - 1, 0)], self._poses[index]
        share = (after.stamp - stamp) / (after.stamp - before.stamp) if index else 0.0
        nearer = math.copysign(1, before.orientation @ after.orientation) * before.orientation  # q and -q are one turn
        orientation = unit(after.orientation + share * (nearer - after.orientation))
        return Pose(stamp, after.position + share * (before.position - after.position), orientation)
