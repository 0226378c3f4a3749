"""One robot's bearings, and the target that it follows."""

import math

import numpy as np
from geometry_msgs.msg import PointStamped, Vector3Stamped
from rclpy.node import Node

from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.estimation.readings import Bearing
from dolo_ros.robots.poses.messages import stamp_of
from dolo_ros.robots.poses.sights import SightMatcher
from dolo_ros.robots.poses.tracker import Tracker
from dolo_ros.ros.nodes.channels import Inlet
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.protocol.topics import sighting_topics

KINDS = Vector3Stamped, PointStamped  # of a bearing, and of a sighting with its range
VELOCITY_SMOOTHING = 0.3
TARGET_TIMEOUT_SECONDS = 1.0


class BearingSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        topics = enumerate(sighting_topics(scenario, agent))
        self._inlets = [
            (target, Inlet(node, kind, topic)) for target, pair in topics for kind, topic in zip(KINDS, pair)
        ]
        self.topics = [inlet.subscription.topic_name for _, inlet in self._inlets]
        self._publishers_on = node.count_publishers
        self._matcher = SightMatcher(scenario.robots.camera)
        self.frames = self._matcher.frames

    def is_missing(self) -> bool:
        """A camera that sees nothing sends nothing, so this asks only whether one is there."""
        return bool(self.topics) and not any(map(self._publishers_on, self.topics))

    def poll(self, now: float, tracker: Tracker, source: PoseSource) -> list[Bearing]:
        """Oldest first, so that the newest are the ones kept where a round has too many."""
        for target, inlet in self._inlets:
            for message in inlet:
                self._matcher.hear(message, target, now)
        pose_frames = source.stream.frame_id, source.stream.child_frame_id
        sights = self._matcher.match(now, tracker, source.frames, pose_frames)
        fix = tracker.fix
        stamp_now = fix.stamp + now - (fix.arrived - fix.lateness) if fix else now  # by the robot's clock
        return [
            Bearing(
                target, np.array(origin), np.array(direction), ranged, max(stamp_now - stamp, 0) if stamp else 0, yaw
            )
            for stamp, _, target, origin, direction, ranged, yaw in sights
        ]

    def complaints(self, pose_topic: str) -> list[str]:
        found = [
            f"bearings in the frame {frame!r} are dropped, since tf does not say where it is on the robot: "
            "publish its transform (reading tf needs tf2_msgs), or set robots.camera"
            for frame, placed in self.frames.items()
            if not placed
        ]
        stamps = f"some bearings have stamps outside those of {pose_topic}: stamp both by one clock"
        many = self._matcher.unmatched > self._matcher.matched / 4  # a few always come before the first pose
        return found + [stamps] * many


class TargetSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        live = "target" in scenario.task.inputs
        self.inlet = Inlet(node, PointStamped, f"{scenario.names[agent]}/target") if live else None
        self.position, self.velocity = np.full(2, np.nan), np.zeros(2)  # in metres, and per second
        self._stamp = self._arrived = -math.inf

    def is_missing(self) -> bool:
        return self.inlet is not None and math.isnan(self.position[0])

    def poll(self, now: float) -> None:
        for message in self.inlet or ():
            position, stamp = np.array([message.point.x, message.point.y]), stamp_of(message)
            if not np.abs(position).sum() < 1e100:
                continue
            if 0 < stamp - self._stamp < TARGET_TIMEOUT_SECONDS:
                self.velocity += VELOCITY_SMOOTHING * (
                    (position - self.position) / (stamp - self._stamp) - self.velocity
                )
            self.position, self._stamp, self._arrived = position, stamp, now
        if now - self._arrived > TARGET_TIMEOUT_SECONDS:
            self.velocity = np.zeros(2)
