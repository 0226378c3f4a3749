"""The robots' own poses, from their odometry and their sightings of landmarks and of each other.

Each agent runs an extended Kalman filter over every robot that it has heard of. Odometry is relayed as a pose, so a
lost reading costs little, and a late sighting is tied to the robots' newest poses by the odometry in between.
"""

import cmath
import math

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.settings import Settings, option
from dolo_ros.estimation.estimator import Beliefs, Estimator
from dolo_ros.estimation.odometry import PoseRows
from dolo_ros.estimation.relay import NAMED, ROUND, SOURCE, Relay, named

# A robot's state is x, y and yaw, and then its systematic errors, with how large they may be.
SPEED_SCALE, TURN_SCALE, VEER, RANGE_SCALE, DEPTH = range(3, 8)  # a camera's depth is its range times cos(bearing)
SYSTEMATIC = 0.1, 0.1, 0.1, 0.05, 0.6
SIZE = 8
FREEDOM = 4  # of the Student's t distribution that misses are taken to have, which discounts a misreading
LONGEST_GAP = 2.0  # seconds without a robot's odometry, after which only the robot itself knows where it went
RESTARTED = 1.0, 0.25  # variances of position and yaw, for an agent that has only its odometry to start from
NEAREST = 0.05  # metres; nearer than this, a bearing means nothing
# The channels. A reading has time, x, y and yaw by odometry. Then come the robot's own estimate and its two variances,
# or a sighting's subject, range and bearing.
ODOMETRY, SIGHTINGS = 0, 1


class Noise(Settings):
    start_noise: float = option(0.1, "how far off a start may be, in metres and in radians", above=0)
    wheel_noise: float = option(0.05, "random drift of odometry over one metre, in metres", above=0)
    turn_noise: float = option(0.1, "random drift of its yaw over one metre or one radian, in radians", above=0)
    range_noise: float = option(0.05, "of a sighting, as a share of its range", above=0)
    bearing_noise: float = option(0.03, "of a sighting, in radians", above=0)


class JointFilter:
    """One agent's. A robot's state is of the time of its newest known odometry."""

    def __init__(self, starts: Floats, landmarks: Floats, noise: Noise, period: float) -> None:
        self.landmarks, self.noise, self.period = landmarks[:, 0] + 1j * landmarks[:, 1], noise, period
        self.state = np.pad(starts, ((0, 0), (0, SIZE - 3)))
        self.covariance = np.diag(np.tile(np.square([noise.start_noise] * 3 + [*SYSTEMATIC]), len(starts)))
        self.odometry = [(1.0, *start) for start in starts.tolist()]

    def _moved(self, robot: int, _: float, x: float, y: float, yaw: float) -> tuple[Floats, Floats, Floats]:
        """The pose at which the odometry showed this, its Jacobian by the state, and the variances of its drift."""
        before, state, noise = self.odometry[robot][1:], self.state[robot].tolist(), self.noise
        counted = complex(x - before[0], y - before[1]) * cmath.rect(1, -before[2])
        way, turn = counted * cmath.rect(1, state[2]), math.remainder(yaw - before[2], math.tau)
        move = way * (1 + state[SPEED_SCALE])
        turned = turn * (1 + state[TURN_SCALE]) + counted.real * state[VEER]
        jacobian = np.eye(3, SIZE)
        jacobian[:2, 2:TURN_SCALE] = (-move.imag, way.real), (move.real, way.imag)
        jacobian[2, TURN_SCALE:RANGE_SCALE] = turn, counted.real
        drift, yaw_drift = noise.wheel_noise**2 * abs(way), noise.turn_noise**2 * (abs(way) + abs(turn))
        pose = state[0] + move.real, state[1] + move.imag, state[2] + turned
        return np.array(pose), jacobian, np.array([drift, drift, yaw_drift])

    def _lost_sight_of(self, robot: int, time: float) -> bool:
        return time - self.odometry[robot][0] > max(LONGEST_GAP / self.period, 1)

    def report(self, robot: int, odometry: list[float]) -> list[float]:
        """The values of the agent's own reading."""
        if self._lost_sight_of(robot, odometry[0]):
            return [*odometry, *odometry[1:], *RESTARTED]
        x, y, yaw = self.covariance.diagonal()[SIZE * robot :][:3].tolist()
        return [*odometry, *self._moved(robot, *odometry)[0].tolist(), x + y, yaw]

    def advance(self, robot: int, values: list[float]) -> None:
        if values[0] <= self.odometry[robot][0]:
            return
        whole, pose, P = slice(SIZE * robot, SIZE * (robot + 1)), slice(SIZE * robot, SIZE * robot + 3), self.covariance
        if self._lost_sight_of(robot, values[0]):
            # Its estimate has an unknown correlation with the rest, so its variances are doubled.
            self.state[robot, :3], jacobian, drift = values[4:7], np.zeros((3, SIZE)), 2 * np.abs(values)[[7, 7, 8]]
        else:
            self.state[robot, :3], jacobian, drift = self._moved(robot, *values[:4])
        P[pose] = jacobian @ P[whole]
        P[:, pose] = P[:, whole] @ jacobian.T
        P[pose, pose] += np.diag(drift)
        self.odometry[robot] = tuple(values[:4])

    def sight(self, robot: int, values: list[float], subject_odometry: list[float] | None) -> bool:
        """Returns whether it was a surprise. Without a range, only the bearing is used."""
        subject, distance, bearing = int(values[4]), values[5], values[6]
        (x, y, yaw), own, drift = self._moved(robot, *values[:4])
        if subject_odometry:
            place, other, other_drift = self._moved(subject, *subject_odometry)
            seen, drift[:2] = complex(*place[:2]), drift[:2] + other_drift[:2]
        else:
            seen = self.landmarks[subject - len(self.state)]
        if (apart := abs(offset := seen - complex(x, y))) < NEAREST:
            return True
        ray, aslant = offset / apart, 1 - math.cos(bearing)
        scale = 1 + self.state[robot, RANGE_SCALE] - self.state[robot, DEPTH] * aslant
        miss = np.array([math.remainder(bearing + yaw - cmath.phase(ray), math.tau), distance - scale * apart])
        by_pose = np.array([[ray.imag / apart, -ray.real / apart, -1], [-scale * ray.real, -scale * ray.imag, 0]])
        H = np.zeros((2, *self.state.shape))
        H[:, robot] = by_pose @ own
        H[1, robot, RANGE_SCALE:] = apart, -apart * aslant
        if subject_odometry:
            H[:, subject] -= by_pose[:, :2] @ other[:2]
        R = np.diag([self.noise.bearing_noise**2, (self.noise.range_noise * apart) ** 2]) + by_pose * drift @ by_pose.T
        used = 2 if distance > 0 else 1
        return self._correct(miss[:used], H.reshape(2, -1)[:used], R[:used, :used])

    def _correct(self, miss: Floats, H: Floats, R: Floats) -> bool:
        PH = self.covariance @ H.T
        doubt = H @ PH
        surprise = miss @ np.linalg.solve(doubt + R, miss)
        root = PH @ np.linalg.cholesky(
            weight := np.linalg.inv(doubt + R * (FREEDOM + surprise) / (FREEDOM + len(miss)))
        )
        change = (PH @ (weight @ miss)).reshape(self.state.shape)
        self.state += change
        P = self.covariance = self.covariance - root @ root.T
        # As in an invariant filter, an error in yaw swings the correction too. Without this, sightings of robots alone
        # would seem to fix the whole fleet's heading.
        for side in (P, P.T):
            side[0::SIZE] -= change[:, 1:2] * side[2::SIZE]
            side[1::SIZE] += change[:, 0:1] * side[2::SIZE]
        return bool(surprise > Beliefs.SURPRISE)


class Poses(Estimator):
    width = 9

    def __init__(self, agents: Ints, rows: PoseRows, noise: Noise, period: float) -> None:
        self.agents, self.rows, self.per_round, self._columns = (
            agents,
            rows,
            [1, rows.burst],
            Beliefs(1, 3, False).columns,
        )
        self.filters = [JointFilter(rows.starts, rows.landmarks, noise, period) for _ in agents]
        self._waiting: list[list[list[float]]] = [[] for _ in agents]  # for the odometry of the robot that was seen
        self._conclude(np.zeros((len(agents), 2)))

    def readings(self, rounds: Ints, data: Floats) -> tuple[Ints, Floats]:
        columns, everyone = self.rows.columns, np.arange(len(rounds))
        odometry = np.column_stack([rounds, columns.get(data, "odometry")]).tolist()
        reports = [joint.report(agent, own) for joint, agent, own in zip(self.filters, self.agents.tolist(), odometry)]
        wheels = named(self.agents, rounds, 0 * rounds, np.array(reports))
        row, slot = seen = np.nonzero(columns.get(data, "seen"))
        values = (columns.get(data, name)[seen] for name in ("time", "pose", "subject", "range", "bearing"))
        sightings = named(self.agents[row], rounds[row], slot, *values, np.zeros((len(row), 2)))
        return np.append(2 * everyone + ODOMETRY, 2 * row + SIGHTINGS), np.vstack([wheels, sightings])

    def update(self, t: int, known: Relay) -> None:
        counts, ends = np.zeros((len(self.agents), 2)), np.searchsorted(known.track, range(2 * len(self.agents) + 1))
        for row, joint in enumerate(self.filters):
            wheels, sightings = (slice(*ends[2 * row + channel :][:2]) for channel in (ODOMETRY, SIGHTINGS))
            odometry = known.rows[wheels][::-1]  # oldest first
            for source, _, _, *values in odometry[known.fresh[wheels][::-1]].tolist():
                joint.advance(int(source), values)
            heard, self._waiting[row] = self._waiting[row] + known.rows[sightings][known.fresh[sightings]].tolist(), []
            for reading in sorted(heard, key=lambda each: each[NAMED]):
                source, values, subject_odometry = int(reading[SOURCE]), reading[NAMED:], None
                if not 0 <= (subject := int(values[4])) < len(joint.state) + len(joint.landmarks):
                    continue
                if subject < len(joint.state) and not (subject_odometry := _at(values[0], subject, odometry)):
                    self._waiting[row] += [reading] * (t - reading[ROUND] < known.horizon)
                    continue
                counts[row] += 1, joint.sight(source, values, subject_odometry)
        self._conclude(counts)

    def _conclude(self, counts: Floats) -> None:
        own = list(zip(self.agents.tolist(), self.filters))
        self.estimate = np.array([joint.state[agent, :3] for agent, joint in own])
        blocks = np.array([joint.covariance[SIZE * agent :, SIZE * agent :][None, :3, :3] for agent, joint in own])
        self.belief = self._columns.pack((len(own),), covariance=blocks, sighted=counts[:, :1], surprised=counts[:, 1:])


def _at(time: float, robot: int, odometry: Floats) -> list[float] | None:
    """A robot's odometry at a time between two known readings."""
    times, x, y, yaw = odometry[odometry[:, SOURCE] == robot, NAMED : NAMED + 4].T
    if not (len(times) and times[0] <= time <= times[-1]):
        return None
    return [time, float(np.interp(time, times, x)), float(np.interp(time, times, y)), yaw[times.searchsorted(time)]]
