"""Robots on real DDS that know where they truly are, and misbehave on request. They share no code with the product."""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass
from itertools import combinations
from typing import Any

STEP = 0.02
STALE_COMMAND = 0.5  # seconds by its stamp, after which diff_drive_controller drops one


def seconds_on(node: Any) -> float:
    """By the node's clock, which a test may drive."""
    return node.get_clock().now().nanoseconds * 1e-9


@dataclass
class Habits:
    """The defaults are a perfect robot with no command timeout, whose odometry is its pose in the shared frame."""

    pose: str = "odometry"
    topic: str = "odom"
    latency: float = 0.0
    accel: float = math.inf
    slip: float = 0.0  # the share of each move that is lost
    jitter: float = 0.0  # metres, and twice as many radians
    clock_ahead: float = 0.0
    origin: tuple[complex, float] = (0j, 0.0)  # of its odometry


class FloorRobot:
    def __init__(self, node: Any, name: str, start: tuple[float, ...], habits: Habits, seed: int = 0) -> None:
        from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
        from nav_msgs.msg import Odometry

        self.node, self.name, self.habits, self.random = node, name, habits, random.Random(seed)
        self.at, self.yaw, self.speed, self.turn = complex(*start[:2]), start[2], 0.0, 0.0
        self.driven, self.commands = 0.0, 0
        self.command = self._aim = 0.0, 0.0
        self.kind = {"mocap": PoseStamped, "amcl": PoseWithCovarianceStamped}.get(habits.pose, Odometry)
        self.publisher = node.create_publisher(self.kind, f"{name}/{habits.topic}", 10)
        node.create_subscription(TwistStamped, f"{name}/cmd_vel", self._hear, 10)
        self._on_the_way: deque[tuple[float, tuple[float, float]]] = deque()
        self._queued: deque[Any] = deque()
        self.heal()

    def heal(self) -> None:
        self.frozen: tuple[complex, float] | None = None
        self.shown: FloorRobot = self  # whose body is published under this name
        self.silent, self.cut_off, self.lag, self.lag_growth = False, False, 0.0, 0.0
        self.second_driver: tuple[Any, FloorRobot | None] | None = None

    def now(self) -> float:
        return seconds_on(self.node)

    def clock(self) -> float:
        return self.now() + self.habits.clock_ahead

    def _hear(self, message: Any) -> None:
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        if self.clock() - stamp < STALE_COMMAND and not self.cut_off:
            self.command, self.commands = (message.twist.linear.x, message.twist.angular.z), self.commands + 1
            self._on_the_way.append((self.now() + self.habits.latency, self.command))

    def roll(self, span: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= self.now():
            self._aim = self._on_the_way.popleft()[1]
        most, grip = self.habits.accel * span, (1 - self.habits.slip) * span
        self.speed += max(-most, min(most, self._aim[0] - self.speed))
        self.turn += max(-10 * most, min(10 * most, self._aim[1] - self.turn))
        self.at += cmath.rect(self.speed * grip, self.yaw + self.turn * grip / 2)
        self.yaw, self.driven = self.yaw + self.turn * grip, self.driven + abs(self.speed) * grip
        self.lag = min(self.lag + self.lag_growth * span, 2.0)

    def reading(self) -> tuple[complex, float]:
        (at, yaw), noise = self.habits.origin, lambda: self.random.gauss(0, self.habits.jitter)
        return (self.at - at) * cmath.rect(1, -yaw) + complex(noise(), noise()), self.yaw - yaw + 2 * noise()

    def message(self, at: complex, yaw: float, kind: Any = None) -> Any:
        message = (kind or self.kind)()
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(self.clock() * 1e9), 10**9)
        pose = getattr(message.pose, "pose", message.pose)
        pose.position.x, pose.position.y = at.real, at.imag
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

    def report(self) -> None:
        if not (self.silent or self.cut_off):
            self._queued.append((self.now(), self.message(*(self.frozen or self.shown.reading()))))
        while self._queued and self._queued[0][0] + self.lag <= self.now():
            self.publisher.publish(self._queued.popleft()[1])
        if self.second_driver:
            publisher, other = self.second_driver
            publisher.publish(self.message(*(other.reading() if other else (0j, 0.0))))

    def freeze(self) -> None:
        self.frozen = self.reading()

    def restart_driver(self) -> None:
        self.habits.origin = self.at, self.yaw

    def add_driver(self, of: "FloorRobot | None") -> None:
        """Another robot's, or one that stands at zero."""
        self.second_driver = self.node.create_publisher(self.kind, self.publisher.topic_name, 10), of

    def swap_with(self, other: "FloorRobot") -> None:
        self.shown, other.shown = other, self

    @property
    def still(self) -> bool:
        return self.command == (0, 0) and self.speed == self.turn == 0


class Floor:
    """It runs while its node is spun, and keeps the agents' latest diagnostics."""

    def __init__(self, node: Any, robots: list[FloorRobot]) -> None:
        from diagnostic_msgs.msg import DiagnosticArray

        self.node = node
        self.robots = robots
        self.least_distance = math.inf
        self._rolled = seconds_on(node)
        self.errors: dict[str, str] = {}  # by robot: why it is held now
        self.said: list[str] = []  # every message at WARN or ERROR so far
        self.ever_held: set[str] = set()
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 50)
        node.create_timer(STEP, self._step)

    def _step(self) -> None:
        before = self._rolled
        self._rolled = seconds_on(self.node)
        for robot in self.robots:
            robot.roll(self._rolled - before)
        for robot in self.robots:
            robot.report()
        self.least_distance = min([self.least_distance, *(abs(a.at - b.at) for a, b in combinations(self.robots, 2))])

    def _hear(self, report: Any) -> None:
        for status in report.status:
            if (name := status.name.removeprefix("dolo: /")) in (robot.name for robot in self.robots):
                self.errors.pop(name, None)
                self.said += [status.message] * (status.level != status.OK)
                if status.level == status.ERROR:
                    self.errors[name] = status.message
                    self.ever_held.add(name)
