"""`estimate/<target>`: each target's position, for whoever listens."""

from typing import Any

from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node

from dolo_ros.arrays import Floats, in_blocks
from dolo_ros.files.labels import target_tokens
from dolo_ros.fleet.topics import FRAME
from dolo_ros.ros.channels import RELIABLE
from dolo_ros.ros.session import Session


def point(position: Any) -> Point:
    return Point(**{axis: float(value) for axis, value in zip("xyz", position)})


class Estimates:
    def __init__(self, session: Session, nodes: list[Node], agents: list[int]) -> None:
        self.session, names = session, session.scenario.names
        self.tokens = target_tokens(session.scenario.task.targets)
        self.outlets = [
            (row, target, node.create_publisher(PointStamped, f"{names[agent]}/estimate/{token}", RELIABLE))
            for row, (node, agent) in enumerate(zip(nodes, agents))
            for target, token in enumerate(self.tokens)
        ]
        self.wanted = self.outlets[:0]

    def look_for_listeners(self) -> None:
        self.wanted = [outlet for outlet in self.outlets if outlet[2].get_subscription_count()]

    def publish(self, decisions: Floats) -> None:
        for row, target, publisher in self.wanted:
            message = PointStamped(point=point(in_blocks(decisions[row], len(self.tokens))[target]))
            message.header.stamp, message.header.frame_id = self.session.clock.now().to_msg(), FRAME
            publisher.publish(message)
