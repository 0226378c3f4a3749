"""One robot's bearings, and the target that it follows."""

import math
from collections import deque

import numpy as np
from geometry_msgs.msg import PointStamped, Vector3Stamped
from rclpy.node import Node

from dolo_ros.estimation.readings import Bearing
from dolo_ros.fleet.topics import target_tokens
from dolo_ros.motion.poses import Numbers, Pose
from dolo_ros.motion.tracker import Tracker
from dolo_ros.ros.channels import Inlet, seconds
from dolo_ros.ros.pose_source import PoseSource
from dolo_ros.scenario.scenario import Scenario

WAITING_BEARINGS = 256
BEARING_PATIENCE_SECONDS = 1.0  # for the pose of its stamp, and its transform, to arrive
VELOCITY_SMOOTHING = 0.3
TARGET_TIMEOUT_SECONDS = 1.0


class BearingSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        tokens = target_tokens(scenario.task.targets) if "bearings" in scenario.task.inputs else []
        self.inlets = [Inlet(node, Vector3Stamped, f"{scenario.names[agent]}/bearing/{token}") for token in tokens]
        self.camera = Pose.of(*scenario.robots.camera) if scenario.robots.camera else None
        self.frames: dict[str, bool] = {}  # whether each frame that bearings came in could be placed
        self._matched = self._unmatched = 0
        self._waiting: deque[tuple[float, float, int, str, Numbers]] = deque(maxlen=WAITING_BEARINGS)

    def poll(self, now: float, tracker: Tracker, source: PoseSource) -> list[Bearing]:
        """Oldest first, so that the newest are the ones kept where a round has too many."""
        for target, inlet in enumerate(self.inlets):
            for message in inlet:
                header, vector = message.header, (message.vector.x, message.vector.y, message.vector.z)
                if 0 < math.hypot(*vector) < 1e100:
                    self._waiting.append((seconds(header.stamp), now, target, header.frame_id.lstrip("/"), vector))
        matched, waiting = [], sorted(self._waiting)
        self._waiting.clear()
        for stamp, arrived, target, frame, direction in waiting:
            robot = tracker.history.at(stamp)
            if sensor := robot and self._sensor_pose(frame, robot, tracker, source):
                matched.append(Bearing(target, np.array(sensor.position), np.array(sensor.turn(direction))))
            elif now - arrived < BEARING_PATIENCE_SECONDS:
                self._waiting.append((stamp, arrived, target, frame, direction))
                continue
            self._matched, self._unmatched = self._matched + bool(robot), self._unmatched + (not robot)
            if robot and (frame in self.frames or len(self.frames) < WAITING_BEARINGS):
                self.frames[frame] = bool(sensor)
        return matched

    def _sensor_pose(self, frame: str, robot: Pose, tracker: Tracker, source: PoseSource) -> Pose | None:
        """In the shared frame. A frame that is fixed to the floor gives the axes, and the robot the origin."""
        placed = tracker.in_shared_frame(robot)
        if frame in source.frames.worlds:
            return Pose(placed.position)
        if frame and frame == source.stream.frame_id.lstrip("/"):
            return tracker.in_shared_frame(Pose(robot.position))
        if frame in source.frames.bases or (frame and frame == source.stream.child_frame_id):
            return placed
        mount = source.frames.on_robot(frame) or self.camera or (None if frame else Pose())
        return mount and placed.then(mount)

    def complaints(self, pose_topic: str) -> list[str]:
        found = [
            f"bearings in the frame {frame!r} are dropped, since tf does not say where it is on the robot: "
            "publish its transform (reading tf needs tf2_msgs), or set robots.camera"
            for frame, placed in self.frames.items()
            if not placed
        ]
        stamps = f"some bearings have stamps outside those of {pose_topic}: stamp both by one clock"
        return found + [stamps] * (self._unmatched > self._matched / 4)  # a few always come before the first pose


class TargetSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        live = "target" in scenario.task.inputs
        self.inlet = Inlet(node, PointStamped, f"{scenario.names[agent]}/target") if live else None
        self.position, self.velocity = np.full(2, np.nan), np.zeros(2)  # in metres, and per second
        self._stamp = self._arrived = -math.inf

    def poll(self, now: float) -> None:
        for message in self.inlet or ():
            position, stamp = np.array([message.point.x, message.point.y]), seconds(message.header.stamp)
            if not np.abs(position).sum() < 1e100:
                continue
            if 0 < stamp - self._stamp < TARGET_TIMEOUT_SECONDS:
                self.velocity += VELOCITY_SMOOTHING * (
                    (position - self.position) / (stamp - self._stamp) - self.velocity
                )
            self.position, self._stamp, self._arrived = position, stamp, now
        if now - self._arrived > TARGET_TIMEOUT_SECONDS:
            self.velocity = np.zeros(2)
