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
        self.session, self.clock, self._wall = session, StampClock(), StampClock()
        self.frame_id = self.child_frame_id = ""
        self._stamp, self._polled, self._number = 0.0, 0.0, 0

    def fixes(self, inlet: Inlet, now: float) -> Iterator[Fix]:
        since_poll, self._polled = max(now - self._polled, 0.0), now
        for message, info in inlet.with_info():
            self.frame_id, self.child_frame_id = message.header.frame_id, getattr(message, "child_frame_id", "")
            queued = 0.0 if self.session.sim_time else min(self._age(info), since_poll)
            before, self._number = self._number, info.get("publication_sequence_number") or 0
            if 0 < self._number <= before:  # from a second publisher, whose stamp is its own even if it is the same
                self._stamp = 0.0
            if fix := self.fix(pose_in(message), stamp_of(message), now - queued):
                yield fix._replace(number=self._number)

    def fix(self, pose: Pose | None, stamp: float, arrived: float) -> Fix | None:
        """None for a broken pose, and for one that only repeats the last stamp."""
        if pose is None or (stamp and stamp == self._stamp):
            return None
        self._stamp, lateness = stamp, self.clock.lateness(stamp, arrived) if stamp else 0.0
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
        self.kind, self.stream, self._odometry = scenario.robots.pose_source, Stream(session), Stream(session)
        name = scenario.names[agent]
        self._own_tf = TfTopics(node, scenario, f"{name}/")
        self.frames = RobotFrames(name, scenario.robots, scenario.agents == 1, self._own_tf.links, shared_tf.links)
        topic, odom = topics.pose_topic(scenario, agent), topics.driver_topic(scenario, agent, "odom")
        self.inlet = Inlet(node, POSE_TYPES[self.kind], topic) if self.kind != "tf" else None
        # AMCL speaks only when the robot has moved, and keeps its last word for those who come later.
        self._kept = Inlet(node, POSE_TYPES[self.kind], topic, LATCHED) if self.kind == "amcl" else None
        # The driver's own odometry fills in between AMCL's poses, and shows the driver's clock.
        self._odom = Inlet(node, Odometry, odom) if self.kind in ("mocap", "amcl") and topic != odom else None
        self._infill = OdometryInfill()

    @property
    def name(self) -> str:
        return self.inlet.subscription.topic_name if self.inlet else self.frames.route

    def driver_time(self, now: float) -> float | None:
        return self._odometry.clock.stamp_of(now) or (None if self._odom else self.stream.clock.stamp_of(now))

    def poll(self, now: float) -> list[Fix]:
        self._own_tf.poll(now)
        if self.inlet is None:
            fresh = self.frames.fresh_pose(now)
            fix = fresh and self.stream.fix(*fresh, now)
            return [fix] if fix else []
        fixes = list(self.stream.fixes(self.inlet, now))
        if self._kept and not self._infill.located:
            fixes = fixes or list(self.stream.fixes(self._kept, now))
        odometry = list(self._odometry.fixes(self._odom, now)) if self._odom else []
        return self._infill.fixes(fixes, odometry) if self.kind == "amcl" else fixes
