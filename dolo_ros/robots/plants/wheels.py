"""A differential drive that obeys late, and speeds up and brakes at a limited rate."""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple


class Planar(NamedTuple):
    """A pose on the floor. Its position is x + iy."""

    at: complex = 0j
    yaw: float = 0.0

    @classmethod
    def of(cls, x: float, y: float, yaw: float) -> "Planar":
        return cls(complex(x, y), float(yaw))

    def then(self, other: "Planar") -> "Planar":
        """`other`, which is given in this pose's frame, in the frame of this pose's own numbers."""
        return Planar(self.at + cmath.rect(1, self.yaw) * other.at, self.yaw + other.yaw)

    def to(self, other: "Planar") -> "Planar":
        """`other`, as seen from this pose."""
        return Planar(cmath.rect(1, -self.yaw) * (other.at - self.at), other.yaw - self.yaw)

    def frame_that_shows(self, seen: "Planar") -> "Planar":
        """The frame in which this pose has the numbers `seen`."""
        return self.then(seen.to(Planar()))


class Command(NamedTuple):
    speed: float = 0.0
    turn: float = 0.0


STOP = Command()


@dataclass(frozen=True)
class Drive:
    """A robot's limits, in metres, radians and seconds."""

    max_speed: float
    max_turn: float
    latency: float
    max_accel: float
    period: float  # of a round

    @property
    def turn_accel(self) -> float:
        """The same wheels do both, so a full turn rate takes as long to reach as full speed."""
        return self.max_accel * self.max_turn / self.max_speed

    @property
    def settling_time(self) -> float:
        """From a command to stop until the robot stands, at most."""
        return self.latency + self.max_speed / self.max_accel

    def limited(self, command: Command) -> Command:
        if not math.isfinite(command.speed + command.turn):
            return STOP
        return Command(clip(command.speed, self.max_speed), clip(command.turn, self.max_turn))

    def stopping_distance(self, speed: float) -> float:
        """From the start of the last round at this speed."""
        return speed * (self.period + self.latency) + speed**2 / (2 * self.max_accel)


def clip(value: float, most: float) -> float:
    return max(-most, min(most, value))


class Wheels:
    def __init__(self, drive: Drive, pose: Planar, now: float) -> None:
        self.drive = drive
        self.pose = pose
        self.now = now
        self.velocity = STOP
        self.driven = 0.0  # metres
        self._aim = STOP  # the command that the wheels are obeying
        self._on_the_way: deque[tuple[float, Command]] = deque()  # each with the time at which it reaches them

    def command(self, now: float, command: Command) -> None:
        latest = self._on_the_way[-1][1] if self._on_the_way else self._aim
        if command != latest:
            self._on_the_way.append((now + self.drive.latency, command))

    def advance(self, until: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= until:
            due, command = self._on_the_way.popleft()
            self._roll(due)
            self._aim = command
        self._roll(until)

    def rest(self, now: float) -> Planar:
        """Where they would come to rest if they were told now to stop."""
        twin = Wheels(self.drive, self.pose, self.now)
        twin.velocity = self.velocity
        twin._aim = self._aim
        twin._on_the_way = self._on_the_way.copy()
        twin.command(now, STOP)
        twin.advance(now + self.drive.settling_time)
        return twin.pose

    def _roll(self, until: float) -> None:
        span = until - self.now
        if span <= 0:
            return
        speed, distance = _ramp(self.velocity.speed, self._aim.speed, self.drive.max_accel, span)
        turn, angle = _ramp(self.velocity.turn, self._aim.turn, self.drive.turn_accel, span)
        chord = distance * chord_per_arc(angle)
        self.pose = Planar(self.pose.at + cmath.rect(chord, self.pose.yaw + angle / 2), self.pose.yaw + angle)
        self.now = until
        self.velocity = Command(speed, turn)
        self.driven += distance


def chord_per_arc(angle: float) -> float:
    """The straight distance between the ends of an arc that turns by this angle, as a share of its length."""
    return 2 * math.sin(angle / 2) / angle if angle else 1


def _ramp(value: float, aim: float, rate: float, span: float) -> tuple[float, float]:
    """A value that moves towards its aim at this rate: where it ends, and its integral."""
    time_to_aim = abs(aim - value) / rate
    if time_to_aim <= span:
        return aim, aim * span - (aim - value) * time_to_aim / 2
    end = value + math.copysign(rate * span, aim - value)
    return end, (value + end) * span / 2
