"""The robots of the agents in one process: sensors in, velocity commands out."""

import time

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node

from dolo_ros.arrays import Floats
from dolo_ros.fleet.drive import Command, steer
from dolo_ros.fleet.poses import Pose
from dolo_ros.problem.bodies import Motion, Readings
from dolo_ros.ros.channels import RELIABLE
from dolo_ros.ros.sensors import POSE_TYPES, BearingSensor, PoseSensor, TargetSensor
from dolo_ros.ros.session import Session

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}
SETTLING_SECONDS = 3.0  # for discovery, before a missing topic is worth a warning


class Robot:
    def __init__(self, session: Session, node: Node, agent: int) -> None:
        scenario = session.scenario
        self.session, self.node, self.settings = session, node, scenario.robots
        self.pose_sensor = PoseSensor(node, scenario, agent)
        self.bearings, self.target = BearingSensor(node, scenario, agent), TargetSensor(node, scenario, agent)
        self.wheels = node.create_publisher(
            COMMAND_TYPES[self.settings.command], f"{scenario.names[agent]}/cmd_vel", RELIABLE
        )
        self.moving = False
        self._said: set[str] = set()

    @property
    def pose(self) -> Pose:
        pose = self.pose_sensor.history.latest
        assert pose is not None, "agents do not start before their robots are located"
        return pose

    def command(self, command: Command) -> None:
        message = twist = Twist()
        twist.linear.x, twist.angular.z = map(float, command)
        if self.settings.command == "twist_stamped":
            message = TwistStamped(twist=twist)
            message.header.stamp, message.header.frame_id = self.session.clock.now().to_msg(), "base_link"
        self.wheels.publish(message)
        self.moving = any(command)

    def complaints(self, drives: bool) -> list[str]:
        """Why the robot may not be moving. Each is logged when it begins."""
        odom, cmd_vel, found = self.pose_sensor.inlet.subscription.topic_name, self.wheels.topic_name, []
        sources, listeners = (
            self.node.get_publishers_info_by_topic(odom),
            self.node.get_subscriptions_info_by_topic(cmd_vel),
        )
        for topic, peers, verb, types, key in (
            (odom, sources, "carries", POSE_TYPES, "pose"),
            (cmd_vel, listeners if drives else [], "is read as", COMMAND_TYPES, "command"),
        ):
            used = {peer.topic_type.rpartition("/")[2] for peer in peers}
            for value, kind in types.items():
                if kind.__name__ in used and value != getattr(self.settings, key):
                    found.append(f"{topic} {verb} {kind.__name__}: set robots.{key} to {value}")
        if not self.pose_sensor.fresh(self.session.now()):
            found.append(f"no fresh pose on {odom}, so the robot is held still")
        if drives and not listeners:
            found.append(f"nothing listens on {cmd_vel}")
        if self.bearings.unmatched:
            found.append(f"some bearings have stamps outside those of {odom}: stamp both by one clock")
        for complaint in set(found) - self._said:
            self.node.get_logger().warning(complaint)
        self._said = set(found)
        return found


class RobotTeam:
    def __init__(self, session: Session, nodes: list[Node], agents: list[int]) -> None:
        self.session, self.settings, self.rate = session, session.scenario.robots, session.scenario.rate
        self.robots = [Robot(session, node, agent) for node, agent in zip(nodes, agents)]
        # Where neither the task nor a patrol steers, cmd_vel is left to others, such as a joystick.
        self.drives = session.scenario.task.closed_loop or any(self.settings.patrol)
        self._settled_at = time.monotonic() + SETTLING_SECONDS

    def _poll(self) -> float:
        now = self.session.now()
        for robot in self.robots:
            robot.pose_sensor.poll(now)
            robot.target.poll(now)
        return now

    def located(self) -> bool:
        now = self._poll()
        return all(robot.pose_sensor.fresh(now) for robot in self.robots)

    def readings(self) -> Readings:
        now, robots = self._poll(), self.robots
        return Readings(
            np.array([robot.pose.position for robot in robots]),
            np.array([robot.target.position for robot in robots]),
            np.array([robot.target.velocity for robot in robots]) / self.rate,
            [robot.bearings.poll(now, robot.pose_sensor.history) for robot in robots],
        )

    def drive(self, decisions: Floats, motion: Motion | None, late: bool) -> None:
        """A late node holds its robots still: its neighbours' news is older than its round count says."""
        if not self.drives:
            return
        now, yaws = self.session.now(), np.array([robot.pose.yaw for robot in self.robots])
        room = motion.room(np.column_stack([np.cos(yaws), np.sin(yaws)])) if motion else None
        for row, robot in enumerate(self.robots):
            if late or not robot.pose_sensor.fresh(now):
                robot.command(Command())
            elif room is None:
                robot.command(Command(*self.settings.patrol).within(self.settings))
            else:
                velocity = (decisions[row] - robot.pose.position[:2]) * self.rate
                robot.command(steer(tuple(velocity), yaws[row], room[row] * self.rate, self.settings))

    def halt(self, for_good: bool = False) -> None:
        for robot in self.robots if self.drives else ():
            if robot.moving or for_good:
                robot.command(Command())
        for robot in self.robots if for_good else ():
            robot.wheels.wait_for_all_acked(Duration(seconds=0.5))

    def complaints(self) -> list[list[str]]:
        settled = time.monotonic() > self._settled_at
        return [robot.complaints(self.drives) if settled else [] for robot in self.robots]
