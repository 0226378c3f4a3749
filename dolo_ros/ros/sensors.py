"""One robot's inputs: its pose, its bearings, and the target that it follows."""

import math
from collections import deque

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dolo_ros.arrays import Floats
from dolo_ros.fleet.poses import PoseHistory, odometry_frames
from dolo_ros.fleet.topics import target_tokens
from dolo_ros.problem.bodies import Bearing
from dolo_ros.ros.channels import Inlet, seconds
from dolo_ros.scenario.scenario import Scenario

POSE_TYPES = {"odometry": Odometry, "mocap": PoseStamped}
WAITING_BEARINGS = 256
BEARING_PATIENCE_SECONDS = 1.0  # for the pose of its stamp to arrive
VELOCITY_SMOOTHING = 0.3
TARGET_TIMEOUT_SECONDS = 1.0


class PoseSensor:
    """Staleness goes by when a pose arrived, since the robot's clock may differ from ours."""

    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        self.inlet = Inlet(node, POSE_TYPES[scenario.robots.pose], f"{scenario.names[agent]}/odom")
        self.history = PoseHistory(odometry_frames(scenario)[agent])
        self.timeout, self._arrived = scenario.robots.pose_timeout, -math.inf

    def poll(self, now: float) -> None:
        for message in self.inlet:
            pose = message.pose.pose if isinstance(message, Odometry) else message.pose
            p, q = pose.position, pose.orientation
            if self.history.add(seconds(message.header.stamp), (p.x, p.y, p.z), (q.x, q.y, q.z, q.w)):
                self._arrived = now

    def fresh(self, now: float) -> bool:
        return abs(now - self._arrived) <= self.timeout


class BearingSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        tokens = target_tokens(scenario.task.targets) if "bearings" in scenario.task.inputs else []
        self.inlets = [Inlet(node, Vector3Stamped, f"{scenario.names[agent]}/bearing/{token}") for token in tokens]
        self.unmatched = 0
        self._waiting: deque[tuple[float, float, int, Floats]] = deque(maxlen=WAITING_BEARINGS)

    def poll(self, now: float, poses: PoseHistory) -> list[Bearing]:
        """Oldest first, so that the newest are the ones kept where a round has too many."""
        for target, inlet in enumerate(self.inlets):
            for message in inlet:
                direction = np.array([message.vector.x, message.vector.y, message.vector.z])
                if 0 < np.abs(direction).sum() < 1e100:
                    self._waiting.append((seconds(message.header.stamp), now, target, direction))
        matched, waiting = [], sorted(self._waiting, key=lambda entry: entry[0])
        self._waiting.clear()
        for stamp, arrived, target, direction in waiting:
            if pose := poses.at(stamp):
                matched.append(Bearing(target, pose.position, pose.to_world(direction)))
            elif now - arrived < BEARING_PATIENCE_SECONDS:
                self._waiting.append((stamp, arrived, target, direction))
            else:
                self.unmatched += 1
        return matched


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
