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
VELOCITY_SMOOTHING = 0.3  # the weight of the newest difference of positions, which alone would be noisy
TARGET_TIMEOUT_SECONDS = 1.0  # after a longer gap, the last position says little of the velocity
LARGEST_POSITION = 1e100  # its square is still finite
MOST_UNMATCHED = 0.25  # bearings for each matched one. A few always come before the first pose


class BearingSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        self._inlets: list[tuple[int, Inlet]] = []
        for target, topics in enumerate(sighting_topics(scenario, agent)):
            for kind, topic in zip(KINDS, topics):
                self._inlets.append((target, Inlet(node, kind, topic)))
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
        bearings = []
        for sight in sights:
            age = max(stamp_now - sight.stamp, 0) if sight.stamp else 0
            origin = np.array(sight.origin)
            direction = np.array(sight.direction)
            bearings.append(Bearing(sight.target, origin, direction, sight.ranged, age, sight.yaw))
        return bearings

    def complaints(self, pose_topic: str) -> list[str]:
        found = [
            f"bearings in the frame {frame!r} are dropped, since tf does not say where it is on the robot: "
            "publish its transform (reading tf needs tf2_msgs), or set robots.camera"
            for frame, placed in self.frames.items()
            if not placed
        ]
        if self._matcher.unmatched > MOST_UNMATCHED * self._matcher.matched:
            found.append(f"some bearings have stamps outside those of {pose_topic}: stamp both by one clock")
        return found


class TargetSensor:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        live = "target" in scenario.task.inputs
        self.inlet = Inlet(node, PointStamped, f"{scenario.names[agent]}/target") if live else None
        self.position = np.full(2, np.nan)  # metres
        self.velocity = np.zeros(2)  # metres per second
        self._stamp = -math.inf
        self._arrived = -math.inf

    def is_missing(self) -> bool:
        return self.inlet is not None and math.isnan(self.position[0])

    def poll(self, now: float) -> None:
        if self.inlet:
            for message in self.inlet:
                self._take(message, now)
        if now - self._arrived > TARGET_TIMEOUT_SECONDS:
            self.velocity = np.zeros(2)

    def _take(self, message: PointStamped, now: float) -> None:
        position = np.array([message.point.x, message.point.y])
        usable = np.abs(position).sum() < LARGEST_POSITION  # false for NaN too
        if not usable:
            return
        stamp = stamp_of(message)
        elapsed = stamp - self._stamp
        if 0 < elapsed < TARGET_TIMEOUT_SECONDS:
            measured_velocity = (position - self.position) / elapsed
            self.velocity += VELOCITY_SMOOTHING * (measured_velocity - self.velocity)
        self.position = position
        self._stamp = stamp
        self._arrived = now
