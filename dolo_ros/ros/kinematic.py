"""A stand-in for differential-drive robots, with the topics of real ones."""

import math

from geometry_msgs.msg import Pose, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dolo_ros.fleet.drive import Command
from dolo_ros.fleet.poses import odometry_frames
from dolo_ros.fleet.topics import FRAME
from dolo_ros.ros.channels import RELIABLE, Inlet
from dolo_ros.ros.robots import COMMAND_TYPES
from dolo_ros.ros.sensors import POSE_TYPES
from dolo_ros.ros.session import Session

STEP_SECONDS = 0.025
COMMAND_TIMEOUT_SECONDS = 0.5


class Unicycle:
    """Its pose is in its own odometry frame, as a real robot's is."""

    def __init__(self, session: Session, node: Node, agent: int) -> None:
        scenario, poses = session.scenario, session.scenario.task.poses()
        assert poses is not None
        self.session, self.settings, self.name = session, scenario.robots, scenario.names[agent]
        frame = odometry_frames(scenario)[agent]
        (dx, dy, self.yaw), c, s = (poses[agent] - frame).tolist(), math.cos(frame[2]), math.sin(frame[2])
        self.x, self.y = c * dx + s * dy, c * dy - s * dx
        self.frame = f"{self.name}/odom" if frame.any() else FRAME
        self.commands = Inlet(node, COMMAND_TYPES[self.settings.command], f"{self.name}/cmd_vel", RELIABLE)
        self.odometry = node.create_publisher(POSE_TYPES[self.settings.pose], f"{self.name}/odom", RELIABLE)
        self.command, self.commanded_at = Command(), -math.inf

    def step(self, now: float, elapsed: float) -> None:
        speed, turn = self.command if now - self.commanded_at < COMMAND_TIMEOUT_SECONDS else Command()
        midway = self.yaw + turn * elapsed / 2
        self.x += speed * elapsed * math.cos(midway)
        self.y += speed * elapsed * math.sin(midway)
        self.yaw += turn * elapsed
        for message in self.commands:
            twist = message.twist if isinstance(message, TwistStamped) else message
            self.command, self.commanded_at = Command(twist.linear.x, twist.angular.z).within(self.settings), now
        self._publish(speed, turn)

    def _publish(self, speed: float, turn: float) -> None:
        pose = Pose()
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if self.settings.pose == "mocap":
            message = PoseStamped(pose=pose)
        else:
            message = Odometry(child_frame_id=f"{self.name}/base_link")
            message.pose.pose, message.twist.twist.linear.x, message.twist.twist.angular.z = pose, speed, turn
        message.header.stamp, message.header.frame_id = self.session.clock.now().to_msg(), self.frame
        self.odometry.publish(message)


def run_robots(session: Session, agents: list[int]) -> None:
    whole_fleet = len(agents) == session.scenario.agents
    node = session.node("robots" if whole_fleet else f"robots_from_{agents[0]}")
    robots = [Unicycle(session, node, agent) for agent in agents]
    session.serve()
    for now, elapsed in session.ticks(STEP_SECONDS):
        for robot in robots:
            robot.step(now, elapsed)
