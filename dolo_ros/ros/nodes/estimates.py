"""Each agent's estimates in standard messages, for whoever listens."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from dolo_ros.common.arrays import Floats, in_blocks
from dolo_ros.estimation.estimator import BELIEF
from dolo_ros.files.labels import target_tokens
from dolo_ros.parts.record import Record
from dolo_ros.ros.nodes.channels import RELIABLE, stamp_at
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol.topics import FRAME

LAST_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # as AMCL publishes its pose
UNKNOWN_ANGLE = 1e6  # as a variance: so large that a filter gives the angle no weight
PLANAR_AXES = [0, 1, 5]  # x, y and yaw, among the six of a ROS covariance

Build = Callable[[Floats, Record], Any]  # a message, from an agent's decision and record


class Outlet(NamedTuple):
    row: int
    build: Build
    publisher: Publisher


def point(position: Any) -> Point:
    return Point(**{axis: float(value) for axis, value in zip("xyz", position)})


def _six_by_six(covariance: Floats, axes: list[int], other_angles: float = 0.0) -> Floats:
    whole = np.diag([0.0, 0.0, 0.0, other_angles, other_angles, other_angles])
    whole[np.ix_(axes, axes)] = covariance
    return whole.ravel()


class Estimates:
    """`estimate/TARGET` is a position, `track/TARGET` adds velocity and covariance, and `pose` is a robot's own."""

    def __init__(self, session: Session, nodes: list[Node], agents: list[int]) -> None:
        scenario = session.scenario
        self.session = session
        self.beliefs = scenario.beliefs
        self.tokens = target_tokens(scenario.task.targets)
        self._of_itself = scenario.task.locates_itself

        topics = self._topics()
        qos = LAST_KEPT if self._of_itself else RELIABLE
        self.outlets: list[Outlet] = []
        for row, (node, agent) in enumerate(zip(nodes, agents)):
            for topic, (kind, build) in topics.items():
                publisher = node.create_publisher(kind, f"{scenario.names[agent]}/{topic}", qos)
                self.outlets.append(Outlet(row, build, publisher))
        self.wanted: list[Outlet] = []

    def _topics(self) -> dict[str, tuple[Any, Build]]:
        """Each agent's, with the type of its messages and what builds them."""
        topics: dict[str, tuple[Any, Build]] = {}
        for target, token in enumerate(self.tokens):
            topics[f"estimate/{token}"] = PointStamped, partial(self._position, target)
            if self.beliefs:
                topics[f"track/{token}"] = Odometry, partial(self._track, target)
        if self._of_itself:
            topics["pose"] = PoseWithCovarianceStamped, self._pose
        return topics

    def look_for_listeners(self) -> None:
        self.wanted = [outlet for outlet in self.outlets if outlet.publisher.get_subscription_count()]

    def publish(self, decisions: Floats, record: Record, odometry_stamps: list[float]) -> None:
        """A robot's pose has the stamp of the odometry that it was carried to."""
        for row, build, publisher in self.wanted:
            message = build(decisions[row], record.at(row))
            if self._of_itself and odometry_stamps:
                message.header.stamp = stamp_at(odometry_stamps[row])
            else:
                message.header.stamp = self.session.clock.now().to_msg()
            message.header.frame_id = FRAME
            publisher.publish(message)

    def _position(self, target: int, decision: Floats, _: Record) -> PointStamped:
        positions = in_blocks(decision, len(self.tokens))
        return PointStamped(point=point(positions[target]))

    def _track(self, target: int, decision: Floats, record: Record) -> Odometry:
        """The target's frame is not turned, so its velocity is along the shared axes."""
        assert self.beliefs
        belief = record[BELIEF]
        velocity = self.beliefs.get(belief, "velocity")[target]
        covariance = self.beliefs.get(belief, "covariance")[target]
        velocity_covariance = self.beliefs.get(belief, "velocity_covariance")[target]
        axes = list(range(self.beliefs.dims))

        message = Odometry(child_frame_id=self.tokens[target])
        message.pose.pose.position = self._position(target, decision, record).point
        message.pose.covariance = _six_by_six(covariance, axes, UNKNOWN_ANGLE)
        for axis, speed in zip("xyz", velocity.tolist()):
            setattr(message.twist.twist.linear, axis, speed)
        message.twist.covariance = _six_by_six(velocity_covariance, axes, UNKNOWN_ANGLE)
        return message

    def _pose(self, decision: Floats, record: Record) -> PoseWithCovarianceStamped:
        message = PoseWithCovarianceStamped()
        pose = message.pose.pose
        pose.position = point(decision[:2])
        yaw = decision[2]
        pose.orientation.z = math.sin(yaw / 2)
        pose.orientation.w = math.cos(yaw / 2)
        if self.beliefs:
            covariance = self.beliefs.get(record[BELIEF], "covariance")[0]
            message.pose.covariance = _six_by_six(covariance, PLANAR_AXES)
        return message
