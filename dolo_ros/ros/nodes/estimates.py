"""Each agent's estimates in standard messages, for whoever listens."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from dolo_ros.common.arrays import Floats, in_blocks
from dolo_ros.estimation.estimator import BELIEF
from dolo_ros.files.labels import target_tokens
from dolo_ros.parts.record import Record
from dolo_ros.ros.nodes.channels import RELIABLE, stamp_at
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol.topics import FRAME

LAST_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # as AMCL publishes its pose
UNKNOWN_ANGLE = 1e6  # as a variance


def point(position: Any) -> Point:
    return Point(**{axis: float(value) for axis, value in zip("xyz", position)})


def _six_by_six(covariance: Floats, axes: list[int], other_angles: float = 0.0) -> Floats:
    whole = np.diag([0.0] * 3 + [other_angles] * 3)
    whole[np.ix_(axes, axes)] = covariance
    return whole.ravel()


class Estimates:
    """`estimate/TARGET` is a position, `track/TARGET` adds velocity and covariance, and `pose` is a robot's own."""

    def __init__(self, session: Session, nodes: list[Node], agents: list[int]) -> None:
        self.session, scenario, self.beliefs = session, session.scenario, session.scenario.beliefs
        self.tokens = target_tokens(scenario.task.targets)
        kinds: dict[str, tuple[Any, Callable[[Floats, Record], Any]]] = {}
        for target, token in enumerate(self.tokens):
            kinds[f"estimate/{token}"] = PointStamped, partial(self._position, target)
            if self.beliefs:
                kinds[f"track/{token}"] = Odometry, partial(self._track, target)
        self._of_itself = scenario.task.locates_itself
        if self._of_itself:
            kinds["pose"] = PoseWithCovarianceStamped, self._pose
        qos = LAST_KEPT if self._of_itself else RELIABLE
        self.outlets = [
            (row, build, node.create_publisher(kind, f"{scenario.names[agent]}/{topic}", qos))
            for row, (node, agent) in enumerate(zip(nodes, agents))
            for topic, (kind, build) in kinds.items()
        ]
        self.wanted = self.outlets[:0]

    def look_for_listeners(self) -> None:
        self.wanted = [outlet for outlet in self.outlets if outlet[2].get_subscription_count()]

    def publish(self, decisions: Floats, record: Record, odometry_stamps: list[float]) -> None:
        """A robot's pose has the stamp of the odometry that it was carried to."""
        for row, build, publisher in self.wanted:
            message, own = build(decisions[row], record.at(row)), self._of_itself and odometry_stamps
            message.header.stamp = stamp_at(odometry_stamps[row]) if own else self.session.clock.now().to_msg()
            message.header.frame_id = FRAME
            publisher.publish(message)

    def _position(self, target: int, decision: Floats, _: Record) -> PointStamped:
        return PointStamped(point=point(in_blocks(decision, len(self.tokens))[target]))

    def _track(self, target: int, decision: Floats, record: Record) -> Odometry:
        """The target's frame is not turned, so its velocity is along the shared axes."""
        assert self.beliefs
        message, axes = Odometry(child_frame_id=self.tokens[target]), list(range(self.beliefs.dims))
        message.pose.pose.position = self._position(target, decision, record).point
        for axis, speed in zip("xyz", self.beliefs.get(record[BELIEF], "velocity")[target].tolist()):
            setattr(message.twist.twist.linear, axis, speed)
        for part, name in ((message.pose, "covariance"), (message.twist, "velocity_covariance")):
            part.covariance = _six_by_six(self.beliefs.get(record[BELIEF], name)[target], axes, UNKNOWN_ANGLE)
        return message

    def _pose(self, decision: Floats, record: Record) -> PoseWithCovarianceStamped:
        message = PoseWithCovarianceStamped()
        pose, yaw = message.pose.pose, decision[2]
        pose.position, pose.orientation.z, pose.orientation.w = (
            point(decision[:2]),
            math.sin(yaw / 2),
            math.cos(yaw / 2),
        )
        if self.beliefs:
            message.pose.covariance = _six_by_six(self.beliefs.get(record[BELIEF], "covariance")[0], [0, 1, 5])
        return message
