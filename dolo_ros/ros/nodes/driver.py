"""One robot's `cmd_vel`."""

from collections import deque

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from dolo_ros.robots.plants.wheels import Command
from dolo_ros.ros.nodes.channels import RELIABLE, stamp_at
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.wiring import COMMAND_TYPES, type_names
from dolo_ros.ros.protocol import topics


class Driver:
    def __init__(self, session: Session, node: Node, agent: int, poses: PoseSource) -> None:
        self.session = session
        self.node = node
        self.poses = poses
        settings = session.scenario.robots
        self._stamped = settings.command == "twist_stamped"
        topic = topics.driver_topic(session.scenario, agent, "cmd_vel")
        self.publisher = node.create_publisher(COMMAND_TYPES[settings.command], topic, RELIABLE)
        # Gazebo's DiffDrive has no latency of its own, so commands wait here.
        self._latency = session.scenario.drive.latency if settings.body == "gazebo" else 0.0
        self._waiting: deque[tuple[float, Command]] = deque()
        self.may_be_moving = False

    def read_as(self) -> list[str]:
        return type_names(self.node.get_subscriptions_info_by_topic(self.publisher.topic_name))

    def is_heard(self, read_as: list[str]) -> bool:
        return self.publisher.msg_type.__name__ in read_as and self.publisher.get_subscription_count() > 0

    def send(self, now: float, command: Command, at_once: bool = False) -> None:
        if at_once:
            self._waiting.clear()
        due = now if at_once else now + self._latency
        self._waiting.append((due, command))
        self.pass_on(now)

    def pass_on(self, now: float) -> float | None:
        """Publish what is due. Returns when the next command will be."""
        while self._waiting:
            due, command = self._waiting[0]
            if now < due <= now + self._latency:  # one that is due later still was sent before /clock was reset
                return due
            self._waiting.popleft()
            self._publish(now, command)
        return None

    def _publish(self, now: float, command: Command) -> None:
        twist = Twist()
        twist.linear.x = float(command.speed)
        twist.angular.z = float(command.turn)
        self.may_be_moving = any(command)
        self.publisher.publish(self._with_stamp(now, twist) if self._stamped else twist)

    def _with_stamp(self, now: float, twist: Twist) -> TwistStamped:
        """By the driver's clock, since diff_drive_controller drops what looks old."""
        message = TwistStamped(twist=twist)
        driver_time = self.poses.driver_time(now)
        message.header.stamp = stamp_at(driver_time) if driver_time else self.session.clock.now().to_msg()
        message.header.frame_id = "base_link"
        return message
