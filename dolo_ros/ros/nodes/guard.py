"""Commands zero when an agent falls silent, for drivers that would keep its last command for ever."""

import select
import signal

from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.logging import LoggingSeverity
from rclpy.node import Node

from dolo_ros.robots.plants.wheels import STOP, Planar
from dolo_ros.robots.poses.pose_check import apart
from dolo_ros.ros.nodes.channels import RELIABLE, Inlet
from dolo_ros.ros.nodes.driver import Driver
from dolo_ros.ros.nodes.pose_source import PoseSource
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.nodes.tf import TfTopics
from dolo_ros.ros.nodes.wiring import GUARD_ENDING

LOOK_SECONDS = 0.02  # small beside the silence that it looks for
SILENT_PERIODS = 3  # without a command, so that one late round does not stop a robot
SILENT_SECONDS = 0.3  # at the least, since the periods of a fast fleet are shorter than a network's hiccups
ROLLING = 0.1  # metres with no command heard, which is taken for motion and not for noise in the pose
ZEROS = 3  # a best-effort driver may miss one
ACKNOWLEDGE_SECONDS = 0.5  # for the last zeros to arrive before the process ends
STDERR = 2  # where ROS writes its log


def guard_name(agent: str) -> str:
    return agent.replace("/", "_") + GUARD_ENDING


class Watch:
    """One robot's commands. Discovery can take seconds to link a guard to its agent, so it watches the pose too."""

    def __init__(self, session: Session, node: Node, agent: int, tf: TfTopics) -> None:
        scenario = session.scenario
        self.session = session
        self.poses = PoseSource(session, node, agent, tf)
        self.driver = Driver(session, node, agent, self.poses)
        self.wheels = self.driver.publisher
        self.robot = f"{scenario.names[agent]} on {self.wheels.topic_name}"
        self.commands = Inlet(node, self.wheels.msg_type, self.wheels.topic_name, RELIABLE)
        self.limit = max(SILENT_PERIODS / scenario.rate, SILENT_SECONDS)
        self.moving = False
        self.heard_at = 0.0
        self.zeros_due = 0
        self._stood: Planar | None = None  # when the commands fell silent
        self._hears: bool | None = None  # what the log last said of the commands
        self.log_lines: list[tuple[LoggingSeverity, str]] = []

    def look(self) -> None:
        now = self.session.now()
        self._hear_commands(now)
        fixes = self.poses.poll(now)
        silence = now - self.heard_at
        if self.moving and silence > self.limit:
            self.stop(f"its agent has sent no command for {self.limit:.2g} s")
        elif fixes and self._rolls(fixes[-1].pose.planar, silence):
            self.zeros_due = 1  # only one, in case an agent that is not heard is still driving
            self._stood = None
            self._note_hearing(False)
        if self.zeros_due:
            self.zeros_due -= 1
            self.driver.send(now, STOP, at_once=True)

    def _hear_commands(self, now: float) -> None:
        for message in self.commands:
            twist = getattr(message, "twist", message)
            self.moving = twist != Twist()
            self.heard_at = now
            if self.moving:
                self.zeros_due = 0
                self._note_hearing(True)
        self.heard_at = min(self.heard_at, now)  # /clock may have been reset

    def _rolls(self, pose: Planar, silence: float) -> bool:
        if silence < self.limit or self._stood is None:
            self._stood = pose
        return silence > self.limit and apart(pose, self._stood) > ROLLING

    def _note_hearing(self, hears: bool) -> None:
        if hears == self._hears:
            return
        self._hears = hears
        if hears:
            self.log_lines.append((LoggingSeverity.INFO, f"guarding {self.robot}: its commands are heard"))
        else:
            reason = f"it has moved {ROLLING} m with no command heard, so its agent is silent or not yet discovered"
            self.log_lines.append((LoggingSeverity.WARN, f"stopping {self.robot}: {reason}"))

    def stop(self, reason: str) -> None:
        if self.moving:
            self.log_lines.append((LoggingSeverity.ERROR, f"stopping {self.robot}: {reason}"))
        self.moving = False
        self.zeros_due = ZEROS


def _can_log() -> bool:
    """Writing to a stalled terminal would block, and leave the robots unguarded."""
    _, writable, _ = select.select([], [STDERR], [], 0)
    return bool(writable)


def _log(node: Node, severity: LoggingSeverity, text: str) -> None:
    """rclpy allows one severity for each line of code that logs."""
    if severity == LoggingSeverity.ERROR:
        node.get_logger().error(text)
    elif severity == LoggingSeverity.WARN:
        node.get_logger().warning(text)
    else:
        node.get_logger().info(text)


def guard_robots(session: Session, agents: list[int]) -> None:
    for number in (signal.SIGTSTP, signal.SIGQUIT):  # Ctrl-Z and Ctrl-\ in a shared terminal silence the agent
        signal.signal(number, signal.SIG_IGN)
    scenario = session.scenario
    node = session.node(guard_name(scenario.names[agents[0]]))
    if not scenario.steers:
        node.get_logger().info("the agents of this scenario leave cmd_vel to others, so there is nothing to guard")
    tf = TfTopics(node, scenario)
    watches = [Watch(session, node, agent, tf) for agent in agents] if scenario.steers else []
    session.serve()

    def look() -> None:
        tf.poll(session.now())
        for watch in watches:
            watch.look()
            while watch.log_lines and _can_log():
                _log(node, *watch.log_lines.pop(0))
        session.time.sleep(LOOK_SECONDS)

    while not session.stop.is_set():
        look()
    # An agent that got the same signal stops its robot itself, and one that was killed no longer can.
    deadline = session.time.monotonic() + SILENT_SECONDS
    while session.time.monotonic() < deadline:
        look()
    for watch in watches:
        watch.stop("the guard was asked to end, and the last command was not zero")
    for _ in range(ZEROS):
        look()
    deadline = session.time.monotonic() + ACKNOWLEDGE_SECONDS
    for watch in watches:
        seconds_left = max(deadline - session.time.monotonic(), 0.0)
        watch.wheels.wait_for_all_acked(Duration(seconds=seconds_left))
