"""From a move on the floor to a command that the robot can still brake from in time."""

import cmath
import math

from dolo_ros.robots.plants.dead_reckoning import DeadReckoning
from dolo_ros.robots.plants.wheels import STOP, Command, Drive, Planar

TURN_GAIN = 4.0  # rad/s for each radian of heading error
DEAD_BAND = 0.25  # of a step. Real motors ignore a crawl, and a robot would chase the jitter of its own pose
HALVINGS = 6  # in the search for the fastest safe speed

Bound = tuple[float, float]  # the bearing and the distance of a line that a robot must not cross


class Momentum:
    """The most that past commands can still move a robot, forward or in yaw.

    At worst it obeys a faster command at once, and a slower one as late and as gently as its limits allow.
    """

    def __init__(self, latency: float, accel: float) -> None:
        self.latency, self.accel = latency, accel
        self._past: list[tuple[float, float]] = []  # each command's speed, and when braking from it would end

    def _entry(self, speed: float, ended: float) -> tuple[float, float]:
        return speed, ended + self.latency + speed / self.accel

    def add(self, speed: float, ended: float, since: float) -> None:
        """A command has ended. No question will reach back before `since`."""
        new = self._entry(speed, ended)
        self._past = [old for old in self._past if old[1] > since and (old[0] > new[0] or old[1] > new[1])]
        self._past += [new] * (speed > 0)

    def travel(self, since: float, speed: float = 0.0, until: float = 0.0) -> float:
        """From `since` to a standstill, with one more command that lasts until `until`.

        This is the area under the highest of the commands' speed curves, summed in layers from the top down.
        """
        curves = sorted([*self._past, self._entry(speed, until)], reverse=True)
        area = width = 0.0
        for (top, ends), (bottom, _) in zip(curves, [*curves[1:], (0.0, 0.0)]):
            width = max(width, ends - since)
            if (top := min(top, self.accel * width)) > bottom:
                area += (top - bottom) * (width - (top + bottom) / (2 * self.accel))
        return area


class WheelController:
    """Steers one robot by the point at which it would come to rest, so that latency causes no overshoot."""

    def __init__(self, drive: Drive, step: float, pose: Planar, now: float) -> None:
        self.drive, self.step = drive, step
        self.wheels = DeadReckoning(drive, pose, now)
        self._forward = Momentum(drive.latency, drive.max_accel)
        self._turning = Momentum(drive.latency, drive.turn_accel)
        self.command = STOP
        self.believe(pose)
        self.look_ahead(now)

    def believe(self, pose: Planar) -> None:
        """The robot had this pose at the time to which `wheels` has been advanced."""
        self.pose, self.seen_at, self.modelled = pose, self.wheels.now, self.wheels.pose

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
        drive, until = self.drive, now + self.drive.period
        error = math.remainder(cmath.phase(move) - self.rest.yaw, math.tau)
        turn = min(TURN_GAIN, 1 / drive.period) * error
        # The speed acts while the robot is still turning, or it would circle its goal.
        aligned = max(min(math.cos(error), math.cos(cmath.phase(move) - self.pose.yaw)), 0.0)
        speed, turn = drive.limited(Command(abs(move) / drive.period * aligned, turn))

        swing, room = self._turning.travel(self.seen_at, abs(turn), until), math.inf
        for bearing, distance in near:
            angle = abs(math.remainder(bearing - self.pose.yaw, math.tau))
            if (closing := math.cos(max(angle - swing, 0.0))) > 0:
                room = min(room, distance / closing)
        if (spare := room - self.travel) < 0:
            return STOP
        return Command(self._fastest(speed, now, min(spare, self.step * (1 + 1e-9))), turn)

    def _fastest(self, wanted: float, now: float, spare: float) -> float:
        """The highest speed, up to the wanted one, that adds no more than `spare` to the path."""
        until, most = now + self.drive.period, self._forward.travel(now) + spare
        if self._forward.travel(now, wanted, until) <= most:
            return wanted
        safe = 0.0
        for halving in range(1, HALVINGS + 1):
            tried = safe + wanted / 2**halving
            safe = tried if self._forward.travel(now, tried, until) <= most else safe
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
