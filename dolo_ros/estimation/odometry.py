"""Where robots' odometry and their sightings come from, when they do not come from live topics.

Odometry is a pose in the shared frame: the robot's start, and from there on whatever its wheels count.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.estimation.slots import Slots
from dolo_ros.files.mrclam import Log, poses_at
from dolo_ros.optimization.problem.columns import Columns

PATROL = 0.15, 0.15  # m/s and rad/s, of a synthetic robot
WHEEL_ERROR = 0.1  # the share by which its wheels may miscount each
SENSOR_NOISE = 0.02  # radians, and the share of a range


class PoseRows(ABC):
    """A row has the odometry at the start of the round, and slots for sightings, each with the odometry of its time.

    Subjects are numbered with the robots first, and then the landmarks.
    """

    last_round: int | None = None
    burst = 4  # how many things a robot usually sees at once

    def __init__(self, starts: Floats, landmarks: Floats, slots: int) -> None:
        self.starts, self.landmarks, self.slots, each = starts, landmarks, slots, (slots,)
        self.columns = Columns(
            odometry=(3,), seen=each, subject=each, time=each, pose=(slots, 3), range=each, bearing=each
        )

    @abstractmethod
    def rows(self, rounds: Ints, agents: Ints) -> Floats: ...

    @abstractmethod
    def truth(self, rounds: Floats) -> Floats:
        """(rounds, robots, 3), with NaN where it is unknown."""


class Circling(PoseRows):
    """Robots that drive in circles on wheels that miscount, and see all that is within `sight`."""

    def __init__(self, starts: Floats, landmarks: Floats, sight: float, seed: int) -> None:
        super().__init__(starts, landmarks, len(starts) + len(landmarks))
        self.sight, self.period, self._noise = sight, 1.0, Draws(seed, "sighting noise")
        self._counted = 1 + Draws(seed, "wheels").uniform(ONCE, np.arange(len(starts)), 2, -WHEEL_ERROR, WHEEL_ERROR)[0]

    def _driven(self, rounds: Floats, speed: Floats | float, turn: Floats | float) -> Floats:
        x, y, start = self.starts.T
        yaw = start + turn * self.period * (rounds[:, None] - 1)
        way = speed / turn * (np.exp(1j * yaw) - np.exp(1j * start)) / 1j
        return np.stack([x + way.real, y + way.imag, yaw], axis=-1)

    def truth(self, rounds: Floats) -> Floats:
        return self._driven(rounds, *PATROL)

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        truth, odometry = self.truth(rounds), self._driven(rounds, *(PATROL * self._counted).T)[:, agents]
        landmarks = np.broadcast_to(self.landmarks, (len(rounds), *self.landmarks.shape))
        places = np.concatenate([truth[..., :2], landmarks], axis=1) @ [1, 1j]
        offset = (places[:, None] - places[:, agents, None]) * np.exp(-1j * truth[:, agents, 2:])
        noise = SENSOR_NOISE * self._noise.normal(rounds, agents, 2 * self.slots)
        return self.columns.pack(
            offset.shape[:2],
            odometry=odometry,
            seen=(np.abs(offset) <= self.sight) & (np.arange(self.slots) != agents[:, None]),
            subject=np.arange(self.slots),
            time=rounds[:, None, None],
            pose=odometry[..., None, :],
            range=np.abs(offset) * (1 + noise[..., ::2]),
            bearing=np.angle(offset) + noise[..., 1::2],
        )


class Logged(PoseRows):
    """A recording, from its time `begin`. `subjects` are its own numbers for the robots and then the landmarks."""

    def __init__(
        self, logs: Sequence[Log], subjects: Ints, starts: Floats, landmarks: Floats, begin: float, window: float
    ) -> None:
        self._truths, self.begin, self.window = [log.truth for log in logs], begin, window
        self._tracks = [_reckoned(log.odometry, begin, start) for log, start in zip(logs, starts)]
        tables = []
        for agent, (log, track) in enumerate(zip(logs, self._tracks)):
            usable = (log.sightings[:, 0] >= begin) & np.isin(log.sightings[:, 1], np.delete(subjects, agent))
            time, subject, distance, bearing = log.sightings[usable].T
            numbered = (subject[:, None] == subjects).argmax(axis=1)
            tables.append(np.column_stack([0 * time + agent, time, numbered, distance, bearing, _along(track, time)]))
        self._table = np.concatenate(tables)
        self._slots = Slots(self._table[:, 1] - begin, self._table[:, 0].astype(np.int64), window)
        super().__init__(starts, landmarks, self._slots.count)
        self.burst = int(np.median(np.unique(self._slots.keys, return_counts=True)[1])) if len(self._table) else 1
        self.last_round = max(int((max(log.odometry[-1, 0] for log in logs) - begin) / window) + 1, 1)

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        index, filled = self._slots.filled(rounds, agents)
        table, times = self._table[index], self.begin + (rounds - 1) * self.window
        return self.columns.pack(
            index.shape[:2],
            odometry=np.stack([_along(self._tracks[agent], times) for agent in agents], axis=1),
            seen=filled,
            subject=table[..., 2],
            time=self._slots.time[index],
            pose=table[..., 5:],
            range=table[..., 3],
            bearing=table[..., 4],
        )

    def truth(self, rounds: Floats) -> Floats:
        times, unknown = self.begin + (rounds - 1) * self.window, np.full((len(rounds), 3), np.nan)
        return np.stack([unknown if each is None else poses_at(times, each) for each in self._truths], axis=1)


def _along(track: Floats, times: Floats) -> Floats:
    return poses_at(np.clip(times, track[0, 0], track[-1, 0]), track)


def _reckoned(odometry: Floats, begin: float, start: Floats) -> Floats:
    """Time, x, y and yaw, if each speed and turn rate holds until the next, and the pose at `begin` is `start`."""
    time, (speed, turn) = odometry[:, 0], odometry[:-1, 1:].T * np.diff(odometry[:, 0])
    yaw = np.append(0, np.cumsum(turn))
    yaw += start[2] - np.interp(begin, time, yaw)
    way = np.append(0, np.cumsum(speed * np.sinc(turn / (2 * np.pi)) * np.exp(1j * (yaw[:-1] + turn / 2))))
    way += complex(*start[:2]) - np.interp(begin, time, way)
    return np.column_stack([time, way.real, way.imag, yaw])
