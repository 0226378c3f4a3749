"""A stand-in for differential-drive robots, with the topics of real ones."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.robots.plants.wheels import STOP, Command, Wheels
from dolo_ros.ros.nodes.channels import RELIABLE, Inlet
from dolo_ros.ros.nodes.pose_source import POSE_TYPES
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.wiring import COMMAND_TYPES
from dolo_ros.ros.protocol import topics

STEP_SECONDS = 0.025  # poses at 40 Hz, much as from a real driver
COMMAND_TIMEOUT_SECONDS = 0.5  # the default of diff_drive_controller


class KinematicRobot:
    """Its pose is in its own odometry frame, as a real robot's is. It serves the plain topics too."""

    def __init__(self, session: Session, node: Node, agent: int) -> None:
        scenario = session.scenario
        settings = scenario.robots
        self.session = session
        self.name = scenario.names[agent]
        start = scenario.starts[agent]
        frame = settings.odometry_frame(agent, start)
        self.frame = f"{self.name}/odom" if settings.own_frames else topics.FRAME
        self.wheels = Wheels(scenario.drive, frame.to(start), 0.0)
        self._heard_at = -math.inf
        self.kind = POSE_TYPES.get(settings.pose, Odometry)
        listened = {f"{self.name}/cmd_vel", topics.driver_topic(scenario, agent, "cmd_vel")}
        self.commands = [Inlet(node, COMMAND_TYPES[settings.command], topic, RELIABLE) for topic in listened]
        spoken = {f"{self.name}/odom", topics.pose_topic(scenario, agent)}
        self.outlets = [node.create_publisher(self.kind, topic, RELIABLE) for topic in spoken]

    def step(self, elapsed: float) -> None:
        wheels = self.wheels
        before = wheels.now
        middle = before + elapsed / 2  # a command came at some time in the last step, so it counts from here
        for inlet in self.commands:
            for message in inlet:
                twist = message.twist if isinstance(message, TwistStamped) else message
                command = Command(twist.linear.x, twist.angular.z)
                wheels.command(middle, wheels.drive.limited(command))
                self._heard_at = before
        if before - self._heard_at > COMMAND_TIMEOUT_SECONDS:
            wheels.command(middle, STOP)
        wheels.advance(before + elapsed)
        message = self._message()
        for outlet in self.outlets:
            outlet.publish(message)

    def _message(self) -> Any:
        at, yaw = self.wheels.pose
        message = self.kind()
        message.header.stamp = self.session.clock.now().to_msg()
        message.header.frame_id = self.frame
        pose = message.pose if self.kind is PoseStamped else message.pose.pose
        pose.position.x, pose.position.y = at.real, at.imag
        pose.orientation.z = math.sin(yaw / 2)
        pose.orientation.w = math.cos(yaw / 2)
        if self.kind is Odometry:
            message.child_frame_id = f"{self.name}/base_link"
            speed, turn = self.wheels.velocity
            message.twist.twist.linear.x = float(speed)
            message.twist.twist.angular.z = float(turn)
        return message


def robots_name(scenario: Scenario, agents: list[int]) -> str:
    return "robots" if len(agents) == scenario.agents else f"robots_from_{agents[0]}"


def run_robots(session: Session, agents: list[int]) -> None:
    node = session.node(robots_name(session.scenario, agents))
    robots = [KinematicRobot(session, node, agent) for agent in agents]
    session.serve()
    for _, elapsed in session.ticks(STEP_SECONDS):
        for robot in robots:
            robot.step(elapsed)
