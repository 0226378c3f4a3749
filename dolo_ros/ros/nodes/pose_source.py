"""One robot's poses, from odometry, motion capture, AMCL or tf."""

from collections.abc import Iterator, Mapping
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dolo_ros.robots.poses.clocks import StampClock
from dolo_ros.robots.poses.frames import RobotFrames
from dolo_ros.robots.poses.infill import OdometryInfill
from dolo_ros.robots.poses.messages import pose_in, stamp_of
from dolo_ros.robots.poses.pose import Pose
from dolo_ros.robots.poses.tracker import Fix
from dolo_ros.ros.nodes.channels import LATCHED, Inlet
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.protocol import topics

POSE_TYPES = {"odometry": Odometry, "mocap": PoseStamped, "amcl": PoseWithCovarianceStamped}


class Stream:
    """Turns one topic's messages into fixes, and so learns the clock that stamps them."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.clock = StampClock()
        self._wall = StampClock()
        self.frame_id = ""
        self.child_frame_id = ""
        self._last_stamp = 0.0
        self._last_number = 0
        self._polled_at = 0.0

    def fixes(self, inlet: Inlet, now: float) -> Iterator[Fix]:
        since_poll = max(now - self._polled_at, 0.0)
        self._polled_at = now
        for message, info in inlet.with_info():
            self.frame_id = message.header.frame_id
            self.child_frame_id = getattr(message, "child_frame_id", "")
            queued = 0.0 if self.session.sim_time else min(self._age(info), since_poll)

            number = info.get("publication_sequence_number") or 0
            from_second_publisher = 0 < number <= self._last_number
            self._last_number = number
            if from_second_publisher:  # whose stamp is its own even if it is the same
                self._last_stamp = 0.0

            fix = self.fix(pose_in(message), stamp_of(message), now - queued)
            if fix:
                yield fix._replace(number=number)

    def fix(self, pose: Pose | None, stamp: float, arrived: float) -> Fix | None:
        """None for a broken pose, and for one that only repeats the last stamp."""
        if pose is None or (stamp and stamp == self._last_stamp):
            return None
        self._last_stamp = stamp
        lateness = self.clock.lateness(stamp, arrived) if stamp else 0.0
        if self.session.sim_time:  # where some drivers still stamp by the wall clock
            lateness = min(lateness, self._wall.lateness(stamp, self.session.time.monotonic()))
        return Fix(pose, stamp, arrived, lateness)

    def _age(self, info: Mapping[str, Any]) -> float:
        """How long a message has waited to be taken. Not every middleware says when it came."""
        received = info["received_timestamp"]
        return self.session.time.since(received) if received else 0.0


class PoseSource:
    def __init__(self, session: Session, node: Node, agent: int, shared_tf: TfTopics) -> None:
        scenario = session.scenario
        self.kind = scenario.robots.pose_source
        self.stream = Stream(session)
        self._odometry = Stream(session)
        name = scenario.names[agent]
        self._own_tf = TfTopics(node, scenario, f"{name}/")
        self.frames = RobotFrames(name, scenario.robots, scenario.agents == 1, self._own_tf.links, shared_tf.links)

        topic = topics.pose_topic(scenario, agent)
        self.inlet = Inlet(node, POSE_TYPES[self.kind], topic) if self.kind != "tf" else None
        # AMCL speaks only when the robot has moved, and keeps its last word for those who come later.
        self._kept = Inlet(node, POSE_TYPES[self.kind], topic, LATCHED) if self.kind == "amcl" else None
        # The driver's own odometry fills in between AMCL's poses, and shows the driver's clock.
        odom_topic = topics.driver_topic(scenario, agent, "odom")
        wants_odom = self.kind in ("mocap", "amcl") and topic != odom_topic
        self._odom = Inlet(node, Odometry, odom_topic) if wants_odom else None
        self._infill = OdometryInfill()

    @property
    def name(self) -> str:
        return self.inlet.subscription.topic_name if self.inlet else self.frames.route

    def driver_time(self, now: float) -> float | None:
        by_odometry = self._odometry.clock.stamp_of(now)
        if by_odometry:
            return by_odometry
        if self._odom:  # then the poses are stamped by another clock than the driver's
            return None
        return self.stream.clock.stamp_of(now)

    def poll(self, now: float) -> list[Fix]:
        self._own_tf.poll(now)
        if self.inlet is None:
            return self._poll_tf(now)
        fixes = list(self.stream.fixes(self.inlet, now))
        if not fixes and self._kept and not self._infill.located:
            fixes = list(self.stream.fixes(self._kept, now))
        odometry = list(self._odometry.fixes(self._odom, now)) if self._odom else []
        return self._infill.fixes(fixes, odometry) if self.kind == "amcl" else fixes

    def _poll_tf(self, now: float) -> list[Fix]:
        fresh = self.frames.fresh_pose(now)
        if not fresh:
            return []
        pose, stamp = fresh
        fix = self.stream.fix(pose, stamp, now)
        return [fix] if fix else []
