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

PATROL = 0.15, 0.15  # m/s and rad/s, of a synthetic robot, which so drives a circle of radius 1 m
WHEEL_ERROR = 0.1  # the share by which its wheels may miscount each
SENSOR_NOISE = 0.02  # radians, and the share of a range

# The columns of a recording's table of sightings. The last holds x, y and yaw by odometry.
AGENT, TIME, SUBJECT, RANGE, BEARING = range(5)
POSE = slice(5, 8)


class PoseRows(ABC):
    """A row has the odometry at the start of the round, and slots for sightings, each with the odometry of its time.

    Subjects are numbered with the robots first, and then the landmarks.
    """

    last_round: int | None = None
    burst = 4  # how many things a robot usually sees at once

    def __init__(self, starts: Floats, landmarks: Floats, slots: int) -> None:
        self.starts = starts
        self.landmarks = landmarks
        self.slots = slots
        each = (slots,)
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
        self.sight = sight
        self.period = 1.0
        self._noise = Draws(seed, "sighting noise")
        miscount = Draws(seed, "wheels").uniform(ONCE, np.arange(len(starts)), 2, -WHEEL_ERROR, WHEEL_ERROR)[0]
        self._counted_speed, self._counted_turn = (PATROL * (1 + miscount)).T

    def _driven(self, rounds: Floats, speed: Floats | float, turn: Floats | float) -> Floats:
        x, y, first_yaw = self.starts.T
        yaw = first_yaw + turn * self.period * (rounds[:, None] - 1)
        radius = speed / turn
        way = radius * (np.exp(1j * yaw) - np.exp(1j * first_yaw)) / 1j
        return np.stack([x + way.real, y + way.imag, yaw], axis=-1)

    def truth(self, rounds: Floats) -> Floats:
        return self._driven(rounds, *PATROL)

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        truth = self.truth(rounds)
        odometry = self._driven(rounds, self._counted_speed, self._counted_turn)[:, agents]
        landmarks = np.broadcast_to(self.landmarks, (len(rounds), *self.landmarks.shape))
        places = as_complex(np.concatenate([truth[..., :2], landmarks], axis=1))
        own_yaw = truth[:, agents, 2:]
        offset = (places[:, None] - places[:, agents, None]) * np.exp(-1j * own_yaw)  # in the robot's own frame
        is_another = np.arange(self.slots) != agents[:, None]
        noise = SENSOR_NOISE * self._noise.normal(rounds, agents, 2 * self.slots)
        return self.columns.pack(
            offset.shape[:2],
            odometry=odometry,
            seen=(np.abs(offset) <= self.sight) & is_another,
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
        self.begin = begin
        self.window = window
        self._truths = [log.truth for log in logs]
        self._tracks = [_dead_reckoning(log.odometry, begin, start) for log, start in zip(logs, starts)]
        self._table = np.concatenate([self._sightings_of(agent, log, subjects) for agent, log in enumerate(logs)])
        self._slots = Slots(self._table[:, TIME] - begin, self._table[:, AGENT].astype(np.int64), window)
        super().__init__(starts, landmarks, self._slots.count)
        self.burst = int(np.median(self._slots.sightings_per_row)) if len(self._table) else 1
        end = max(log.odometry[-1, 0] for log in logs)
        self.last_round = max(int((end - begin) / window) + 1, 1)

    def _sightings_of(self, agent: int, log: Log, subjects: Ints) -> Floats:
        time, subject, _, _ = log.sightings.T
        usable = (time >= self.begin) & np.isin(subject, np.delete(subjects, agent))
        time, subject, distance, bearing = log.sightings[usable].T
        subject_index = (subject[:, None] == subjects).argmax(axis=1)
        pose = _along(self._tracks[agent], time)
        return np.column_stack([np.full(len(time), agent), time, subject_index, distance, bearing, pose])

    def _times(self, rounds: Floats) -> Floats:
        return self.begin + (rounds - 1) * self.window

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        index, filled = self._slots.filled(rounds, agents)
        table = self._table[index]
        times = self._times(rounds)
        return self.columns.pack(
            index.shape[:2],
            odometry=np.stack([_along(self._tracks[agent], times) for agent in agents], axis=1),
            seen=filled,
            subject=table[..., SUBJECT],
            time=self._slots.time[index],
            pose=table[..., POSE],
            range=table[..., RANGE],
            bearing=table[..., BEARING],
        )

    def truth(self, rounds: Floats) -> Floats:
        times = self._times(rounds)
        unknown = np.full((len(rounds), 3), np.nan)
        return np.stack([unknown if each is None else poses_at(times, each) for each in self._truths], axis=1)


def as_complex(points: Floats) -> Floats:
    """x + iy, in which a turn is a product."""
    return points @ [1, 1j]


def _along(track: Floats, times: Floats) -> Floats:
    return poses_at(np.clip(times, track[0, 0], track[-1, 0]), track)


def _dead_reckoning(odometry: Floats, begin: float, start: Floats) -> Floats:
    """Time, x, y and yaw, if each speed and turn rate holds until the next, and the pose at `begin` is `start`."""
    start_x, start_y, start_yaw = start
    time = odometry[:, 0]
    arc, turn = odometry[:-1, 1:].T * np.diff(time)

    yaw = np.append(0, np.cumsum(turn))
    yaw += start_yaw - np.interp(begin, time, yaw)

    chord = arc * np.sinc(turn / (2 * np.pi))
    chord_heading = yaw[:-1] + turn / 2
    place = np.append(0, np.cumsum(chord * np.exp(1j * chord_heading)))
    place += complex(start_x, start_y) - np.interp(begin, time, place)
    return np.column_stack([time, place.real, place.imag, yaw])
