"""From a move on the floor to a command that the robot can still brake from in time."""

import cmath
import math

from dolo_ros.robots.plants.dead_reckoning import DeadReckoning
from dolo_ros.robots.plants.wheels import STOP, Command, Drive, Planar

TURN_GAIN = 4.0  # rad/s for each radian of heading error. More turns sooner, and passes on more of a pose's jitter
DEAD_BAND = 0.25  # of a step. Real motors ignore a crawl, and a robot would chase the jitter of its own pose
HALVINGS = 6  # in the search for the fastest safe speed, which then errs low by 1/64 of the wanted one at most
ROUNDING = 1e-9  # of a step, so that a move of exactly one step is not slowed

Bound = tuple[float, float]  # the bearing and the distance of a line that a robot must not cross
# A command's speed, held for as long as it may be obeyed, and the time at which braking from it then ends.
SpeedCurve = tuple[float, float]


class Momentum:
    """The most that past commands can still move a robot, forward or in yaw.

    At worst it obeys a faster command at once, and a slower one as late and as gently as its limits allow.
    """

    def __init__(self, latency: float, accel: float) -> None:
        self.latency = latency
        self.accel = accel
        self._past: list[SpeedCurve] = []

    def _curve(self, speed: float, ended: float) -> SpeedCurve:
        return speed, ended + self.latency + speed / self.accel

    def add(self, speed: float, ended: float, since: float) -> None:
        """A command has ended. No question will reach back before `since`."""
        _, new_end = self._curve(speed, ended)
        # A curve that is over, or that lies wholly under the new one, adds nothing.
        self._past = [(top, end) for top, end in self._past if end > since and (top > speed or end > new_end)]
        if speed > 0:
            self._past.append((speed, new_end))

    def travel(self, since: float, speed: float = 0.0, until: float = 0.0) -> float:
        """From `since` to a standstill, with one more command that lasts until `until`.

        This is the area under the highest of the commands' speed curves, summed in layers from the top down.
        """
        curves = sorted([*self._past, self._curve(speed, until)], reverse=True)
        area = 0.0
        width = 0.0  # in time, at a speed of zero
        for (top, stands_at), (bottom, _) in zip(curves, [*curves[1:], (0.0, 0.0)]):
            width = max(width, stands_at - since)
            top = min(top, self.accel * width)
            if top > bottom:
                mean_width = width - (top + bottom) / (2 * self.accel)
                area += (top - bottom) * mean_width
        return area


class WheelController:
    """Steers one robot by the point at which it would come to rest, so that latency causes no overshoot."""

    def __init__(self, drive: Drive, step: float, pose: Planar, now: float) -> None:
        self.drive = drive
        self.step = step
        self.wheels = DeadReckoning(drive, pose, now)
        self._forward = Momentum(drive.latency, drive.max_accel)
        self._turning = Momentum(drive.latency, drive.turn_accel)
        self.command = STOP
        self.believe(pose)
        self.look_ahead(now)

    def believe(self, pose: Planar) -> None:
        """The robot had this pose at the time to which `wheels` has been advanced."""
        self.pose = pose
        self.seen_at = self.wheels.now
        self.modelled = self.wheels.pose

    def look_ahead(self, now: float) -> None:
        """Call once in each round, before `rest`, `travel` or `steer`."""
        self._end_command(now)
        self.modelled_rest = self.wheels.rest(now)

    @property
    def rest(self) -> Planar:
        return self.pose.then(self.modelled.to(self.modelled_rest))

    @property
    def travel(self) -> float:
        """The longest path from the believed pose to a standstill, if the next command is to stop."""
        return self._forward.travel(self.seen_at)

    def steer(self, now: float, move: complex, near: list[Bound]) -> Command:
        """Turn towards the move, and go no faster than lets it brake short of each line that is near."""
        if abs(move) < DEAD_BAND * self.step:
            return STOP
        wanted = self._towards(move)
        swing = self._turning.travel(self.seen_at, abs(wanted.turn), now + self.drive.period)
        spare = self._room(near, swing) - self.travel
        if spare < 0:
            return STOP
        spare = min(spare, self.step * (1 + ROUNDING))
        return Command(self._fastest(wanted.speed, now, spare), wanted.turn)

    def _towards(self, move: complex) -> Command:
        drive = self.drive
        bearing = cmath.phase(move)
        error = math.remainder(bearing - self.rest.yaw, math.tau)
        gain = min(TURN_GAIN, 1 / drive.period)  # any more would turn past the bearing within a round
        # The speed acts while the robot is still turning, or it would circle its goal.
        aligned = max(min(math.cos(error), math.cos(bearing - self.pose.yaw)), 0.0)
        return drive.limited(Command(abs(move) / drive.period * aligned, gain * error))

    def _room(self, near: list[Bound], swing: float) -> float:
        """The shortest path to any of the lines, for a robot that may yet turn by `swing` either way."""
        room = math.inf
        for bearing, distance in near:
            angle = abs(math.remainder(bearing - self.pose.yaw, math.tau))
            closing = math.cos(max(angle - swing, 0.0))
            if closing > 0:
                room = min(room, distance / closing)
        return room

    def _fastest(self, wanted: float, now: float, spare: float) -> float:
        """The highest speed, up to the wanted one, that adds no more than `spare` to the path."""
        until = now + self.drive.period
        most = self._forward.travel(now) + spare
        if self._forward.travel(now, wanted, until) <= most:
            return wanted
        safe = 0.0
        for halving in range(1, HALVINGS + 1):
            tried = safe + wanted / 2**halving
            if self._forward.travel(now, tried, until) <= most:
                safe = tried
        return safe

    def send(self, now: float, command: Command) -> None:
        """Note a command that went to the robot."""
        self._end_command(now)
        self.command = command
        self.wheels.command(now, command)

    def _end_command(self, now: float) -> None:
        self._forward.add(abs(self.command.speed), now, self.seen_at)
        self._turning.add(abs(self.command.turn), now, self.seen_at)

    def state(self) -> tuple[float, ...]:
        """x, y and yaw; the x and y of the point of rest; and the travel."""
        at = self.pose.at
        rest = self.rest.at
        return at.real, at.imag, self.pose.yaw, rest.real, rest.imag, self.travel
