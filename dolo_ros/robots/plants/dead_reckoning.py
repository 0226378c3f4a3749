"""What the commands alone say of a robot's travel."""

from collections import deque
from typing import NamedTuple

from dolo_ros.robots.plants.wheels import STOP, Command, Drive, Planar, Wheels


class Odometers(NamedTuple):
    sluggish: float = 0.0  # metres, for a robot that is as late and as weak as its limits allow
    prompt: float = 0.0  # for one that obeys at once
    least_turn: float = 0.0  # radians to the left, for any robot between the two
    most_turn: float = 0.0

    def since(self, earlier: "Odometers") -> "Odometers":
        return Odometers(*(now - then for now, then in zip(self, earlier)))


class DeadReckoning(Wheels):
    """The sluggish robot's wheels, with odometers that bound any quicker one."""

    def __init__(self, drive: Drive, pose: Planar, now: float) -> None:
        super().__init__(drive, pose, now)
        self.odometers = Odometers()
        self._given = deque([(now, STOP)])  # those that may still act on the wheels

    def command(self, now: float, command: Command) -> None:
        super().command(now, command)
        if command != self._given[-1][1]:
            self._given.append((now, command))

    def advance(self, until: float) -> None:
        _, prompt, least_turn, most_turn = self.odometers
        for end in self._changes_before(until):
            acting = self._acting_commands()
            turns = [command.turn for command in acting]
            span = max(end - self.now, 0.0)
            prompt += acting[-1].speed * span
            least_turn += min(turns) * span
            most_turn += max(turns) * span
            super().advance(end)
        self.odometers = Odometers(self.driven, prompt, least_turn, most_turn)

    def _changes_before(self, until: float) -> list[float]:
        """The times at which a command is given or the last one has settled, and then `until` itself."""
        times = [time for time, _ in self._given]
        times.append(times[-1] + self.drive.settling_time)
        return [time for time in times if self.now < time < until] + [until]

    def _acting_commands(self) -> list[Command]:
        """Those that some robot within the limits may be obeying now, oldest first. Older ones are forgotten."""
        given = self._given
        while len(given) > 1 and given[1][0] + self.drive.settling_time <= self.now:
            given.popleft()
        return [command for time, command in given if time <= self.now] or [STOP]
