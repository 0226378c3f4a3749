"""Commands zero when an agent falls silent, for drivers that would keep its last command for ever."""

import signal
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from dolo_ros.fleet import topics
from dolo_ros.ros.channels import RELIABLE, Inlet, seconds
from dolo_ros.ros.session import Session

LOOK_SECONDS = 0.02
SILENT_PERIODS, SILENT_SECONDS = 3, 0.3  # the longer of the two counts
ZEROS = 3  # a best-effort driver may miss one
ACKNOWLEDGE_SECONDS = 0.5


def guard_name(agent: str) -> str:
    """Agents know a guard by this ending, and do not take it for their robot's driver."""
    return agent.replace("/", "_") + "_guard"


class Watch:
    """One robot's command topic."""

    def __init__(self, session: Session, node: Node, agent: int) -> None:
        scenario = session.scenario
        self.session, self.name = session, scenario.names[agent]
        self.stamped = scenario.robots.command == "twist_stamped"
        kind, topic = TwistStamped if self.stamped else Twist, topics.driver_topic(scenario, agent, "cmd_vel")
        self.commands, self.wheels = Inlet(node, kind, topic, RELIABLE), node.create_publisher(kind, topic, RELIABLE)
        self.limit = max(SILENT_PERIODS / scenario.rate, SILENT_SECONDS)
        self.header: Any = None  # of the last command that moved the robot
        self.moving, self.heard_at, self.zeros_due = False, 0.0, 0
        self.news: list[str] = []

    def look(self) -> None:
        now = self.session.now()
        for message in self.commands:
            self.moving = (message.twist if self.stamped else message) != Twist()
            if self.moving:
                self.header, self.heard_at, self.zeros_due = getattr(message, "header", None), now, 0
        self.heard_at = min(self.heard_at, now)  # /clock may have been reset
        if self.moving and now - self.heard_at > self.limit:
            self.stop(f"its agent has sent no command for {self.limit:.2g} s")
        if self.zeros_due:
            self.zeros_due -= 1
            self.wheels.publish(self._zero(now))

    def stop(self, reason: str) -> None:
        if self.moving:
            self.news.append(f"stopping {self.name} on {self.wheels.topic_name}: {reason}")
        self.moving, self.zeros_due = False, ZEROS

    def _zero(self, now: float) -> Twist | TwistStamped:
        if not self.stamped:
            return Twist()
        zero = TwistStamped()
        zero.header.stamp, zero.header.frame_id = self.session.clock.now().to_msg(), "base_link"
        if self.header:  # the agent stamps by the driver's clock, and a driver drops what looks old
            stamp = max(seconds(self.header.stamp) + now - self.heard_at, 0.0)
            zero.header.stamp, zero.header.frame_id = Time(seconds=stamp).to_msg(), self.header.frame_id
        return zero


def guard_robots(session: Session, agents: list[int]) -> None:
    for number in (signal.SIGTSTP, signal.SIGQUIT):  # Ctrl-Z and Ctrl-\ in a shared terminal silence the agent
        signal.signal(number, signal.SIG_IGN)
    scenario = session.scenario
    node = session.node(guard_name(scenario.names[agents[0]]))
    if not scenario.steers:
        node.get_logger().info("the agents of this scenario leave cmd_vel to others, so there is nothing to guard")
    watches = [Watch(session, node, agent) for agent in agents if scenario.steers]
    session.serve()

    def look() -> None:
        for watch in watches:
            watch.look()
        for watch in watches:  # only now, since writing to a stalled terminal blocks
            while watch.news:
                node.get_logger().error(watch.news.pop())
        time.sleep(LOOK_SECONDS)

    while not session.stop.is_set():
        look()
    # An agent that got the same signal stops its robot itself, and one that was killed no longer can.
    deadline = time.monotonic() + SILENT_SECONDS
    while time.monotonic() < deadline:
        look()
    for watch in watches:
        watch.stop("the guard was asked to end, and the last command was not zero")
    for _ in range(ZEROS):
        look()
    deadline = time.monotonic() + ACKNOWLEDGE_SECONDS
    for watch in watches:
        watch.wheels.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))
