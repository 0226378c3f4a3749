"""The robots' own poses, from their odometry and their sightings of landmarks and of each other.

Each agent runs an extended Kalman filter over every robot that it has heard of. Odometry is relayed as a pose, so a
lost reading costs little, and a late sighting is tied to the robots' newest poses by the odometry in between.
Points in the plane are complex numbers.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.settings import Settings, option
from dolo_ros.estimation.estimator import Beliefs, Estimator
from dolo_ros.estimation.odometry import PoseRows
from dolo_ros.estimation.relay import NAMED, ROUND, SOURCE, Relay, named

# A robot's state is its pose, and then its systematic errors.
SIZE = 8
X, Y, YAW, SPEED_SCALE, TURN_SCALE, VEER, RANGE_SCALE, DEPTH = range(SIZE)
POSE = slice(X, YAW + 1)
SYSTEMATIC_ERRORS = {  # standard deviations at the start: wider ones learn a large error, and take noise for one
    SPEED_SCALE: 0.1,  # the share by which the wheels miscount the way
    TURN_SCALE: 0.1,  # and the turn
    VEER: 0.1,  # radians that the robot turns, uncounted, in a metre
    RANGE_SCALE: 0.05,  # the share by which ranges are off
    DEPTH: 0.6,  # 0 for a sensor that gives the range, and 1 for a camera that gives range times cos(bearing)
}

FREEDOM = 4  # of the Student's t distribution that misses are taken to have, which discounts a misreading
LONGEST_GAP = 2.0  # seconds without a robot's odometry, after which only the robot itself knows where it went
RESTARTED = 1.0, 0.25  # variances of position and yaw, for an agent that has only its odometry to start from
NEAREST = 0.05  # metres; nearer than this, a bearing means nothing

# The relay's channels. On both, a reading's values begin with the robot's odometry.
CHANNELS = 2
ODOMETRY, SIGHTINGS = range(CHANNELS)
READING_WIDTH = 9
TIME = 0
COUNTED = slice(0, 4)  # time, x, y and yaw
ESTIMATE = slice(4, 7)  # on ODOMETRY: the pose that the robot itself believes in
VARIANCES = slice(7, 9)  # of that position and that yaw
SUBJECT, RANGE, BEARING = 4, 5, 6  # on SIGHTINGS

Odometry = list[float]  # time, x, y and yaw


class Noise(Settings):
    start_noise: float = option(0.1, "how far off a start may be, in metres and in radians", above=0)
    wheel_noise: float = option(0.05, "random drift of odometry over one metre, in metres", above=0)
    turn_noise: float = option(0.1, "random drift of its yaw over one metre or one radian, in radians", above=0)
    range_noise: float = option(0.05, "of a sighting, as a share of its range", above=0)
    bearing_noise: float = option(0.03, "of a sighting, in radians", above=0)


class Prediction(NamedTuple):
    pose: Floats
    jacobian: Floats  # by the robot's state
    drift: Floats  # the variances that are added to x, y and yaw


class FleetKalmanFilter:
    """One agent's, over all robots. A robot's state is of the time of its newest known odometry."""

    def __init__(self, starts: Floats, landmarks: Floats, noise: Noise, period: float) -> None:
        self.robots = len(starts)
        self.landmarks = landmarks[:, 0] + 1j * landmarks[:, 1]
        self.noise = noise
        self.longest_gap = max(LONGEST_GAP / period, 1)  # in rounds

        self.state = np.zeros((self.robots, SIZE))
        self.state[:, POSE] = starts
        deviations = [SYSTEMATIC_ERRORS.get(entry, noise.start_noise) for entry in range(SIZE)]
        self.covariance = np.diag(np.tile(np.square(deviations), self.robots))
        self.odometry: list[Odometry] = [[1.0, *start] for start in starts.tolist()]

    def pose_covariance(self, robot: int) -> Floats:
        pose = _pose_entries(robot)
        return self.covariance[pose, pose]

    def _lost_sight_of(self, robot: int, time: float) -> bool:
        return time - self.odometry[robot][TIME] > self.longest_gap

    def _motion_model(self, robot: int, odometry: Odometry) -> Prediction:
        """Where the robot was when its odometry showed this."""
        state = self.state[robot].tolist()
        _, x, y, yaw = odometry
        _, last_x, last_y, last_yaw = self.odometry[robot]

        # As the wheels counted it, in the robot's frame and then in the shared one.
        counted = complex(x - last_x, y - last_y) * cmath.rect(1, -last_yaw)
        forward = counted.real
        way = counted * cmath.rect(1, state[YAW])
        turn = math.remainder(yaw - last_yaw, math.tau)

        true_way = way * (1 + state[SPEED_SCALE])
        true_turn = turn * (1 + state[TURN_SCALE]) + forward * state[VEER]
        pose = np.array([state[X] + true_way.real, state[Y] + true_way.imag, state[YAW] + true_turn])

        jacobian = np.eye(3, SIZE)
        jacobian[X, YAW] = -true_way.imag
        jacobian[Y, YAW] = true_way.real
        jacobian[X, SPEED_SCALE] = way.real
        jacobian[Y, SPEED_SCALE] = way.imag
        jacobian[YAW, TURN_SCALE] = turn
        jacobian[YAW, VEER] = forward

        drift = self.noise.wheel_noise**2 * abs(way)
        yaw_drift = self.noise.turn_noise**2 * (abs(way) + abs(turn))
        return Prediction(pose, jacobian, np.array([drift, drift, yaw_drift]))

    def report(self, robot: int, odometry: Odometry) -> list[float]:
        """The values of the agent's own reading on ODOMETRY."""
        time, *counted_pose = odometry
        if self._lost_sight_of(robot, time):
            return [*odometry, *counted_pose, *RESTARTED]
        pose = self._motion_model(robot, odometry).pose.tolist()
        x_variance, y_variance, yaw_variance = self.pose_covariance(robot).diagonal().tolist()
        return [*odometry, *pose, x_variance + y_variance, yaw_variance]

    def predict(self, robot: int, reading: list[float]) -> None:
        """P <- F P Fᵀ + Q, where F is the identity for all but this robot's pose."""
        if reading[TIME] <= self.odometry[robot][TIME]:
            return
        if self._lost_sight_of(robot, reading[TIME]):
            moved = _as_reported(reading)
        else:
            moved = self._motion_model(robot, reading[COUNTED])
        self.state[robot, POSE] = moved.pose
        self.odometry[robot] = reading[COUNTED]

        P = self.covariance
        pose = _pose_entries(robot)
        whole_state = slice(SIZE * robot, SIZE * (robot + 1))
        P[pose] = moved.jacobian @ P[whole_state]
        P[:, pose] = P[:, whole_state] @ moved.jacobian.T
        P[pose, pose] += np.diag(moved.drift)

    def sight(self, robot: int, reading: list[float], subject_odometry: Odometry | None) -> bool:
        """The measurement model, with a row for the bearing and one for the range. Returns whether it surprised."""
        subject = int(reading[SUBJECT])
        bearing = reading[BEARING]
        observer = self._motion_model(robot, reading[COUNTED])
        x, y, yaw = observer.pose
        drift = observer.drift
        if subject_odometry:
            observed = self._motion_model(subject, subject_odometry)
            place = complex(observed.pose[X], observed.pose[Y])
            drift[:YAW] += observed.drift[:YAW]
        else:
            place = self.landmarks[subject - self.robots]

        offset = place - complex(x, y)
        distance = abs(offset)
        if distance < NEAREST:
            return True
        ray = offset / distance
        aslant = 1 - math.cos(bearing)
        scale = 1 + self.state[robot, RANGE_SCALE] - self.state[robot, DEPTH] * aslant
        bearing_miss = math.remainder(bearing + yaw - cmath.phase(ray), math.tau)
        range_miss = reading[RANGE] - scale * distance
        miss = np.array([bearing_miss, range_miss])

        bearing_by_pose = [ray.imag / distance, -ray.real / distance, -1]
        range_by_pose = [-scale * ray.real, -scale * ray.imag, 0]
        by_pose = np.array([bearing_by_pose, range_by_pose])
        H = np.zeros((2, self.robots, SIZE))
        H[:, robot] = by_pose @ observer.jacobian
        H[1, robot, RANGE_SCALE] = distance
        H[1, robot, DEPTH] = -distance * aslant
        if subject_odometry:
            H[:, subject] -= by_pose[:, :YAW] @ observed.jacobian[:YAW]

        sensor_noise = np.diag([self.noise.bearing_noise**2, (self.noise.range_noise * distance) ** 2])
        R = sensor_noise + (by_pose * drift) @ by_pose.T
        rows = 2 if reading[RANGE] > 0 else 1  # a range of 0 stands for none
        return self._correct(miss[:rows], H.reshape(2, -1)[:rows], R[:rows, :rows])

    def _correct(self, miss: Floats, H: Floats, R: Floats) -> bool:
        """x <- x + P Hᵀ S⁻¹ miss and P <- P - P Hᵀ S⁻¹ H P, where S = H P Hᵀ + R, and R grows with the surprise."""
        PH = self.covariance @ H.T
        HPH = H @ PH
        surprise = miss @ np.linalg.solve(HPH + R, miss)
        robust_R = R * (FREEDOM + surprise) / (FREEDOM + len(miss))
        S_inverse = np.linalg.inv(HPH + robust_R)

        change = (PH @ (S_inverse @ miss)).reshape(self.state.shape)
        self.state += change
        root = PH @ np.linalg.cholesky(S_inverse)  # so that P stays symmetric
        self.covariance = self.covariance - root @ root.T

        # As in an invariant filter, an error in yaw swings the correction too. Without this, sightings of robots alone
        # would seem to fix the whole fleet's heading.
        for side in (self.covariance, self.covariance.T):
            side[X::SIZE] -= change[:, Y, None] * side[YAW::SIZE]
            side[Y::SIZE] += change[:, X, None] * side[YAW::SIZE]
        return bool(surprise > Beliefs.SURPRISE)


def _pose_entries(robot: int) -> slice:
    """In the covariance."""
    return slice(SIZE * robot, SIZE * robot + POSE.stop)


def _as_reported(reading: list[float]) -> Prediction:
    """A robot's own estimate has an unknown correlation with the rest, so its variances are doubled."""
    of_position, of_yaw = reading[VARIANCES]
    variances = 2 * np.abs([of_position, of_position, of_yaw])
    return Prediction(np.array(reading[ESTIMATE]), np.zeros((3, SIZE)), variances)


class PoseKalmanFilters(Estimator):
    """An extended Kalman filter for each agent of a batch, fed from the relay."""

    width = READING_WIDTH

    def __init__(self, agents: Ints, rows: PoseRows, noise: Noise, period: float) -> None:
        self.agents = agents
        self.rows = rows
        self.per_round = [1, rows.burst]
        self.filters = [FleetKalmanFilter(rows.starts, rows.landmarks, noise, period) for _ in agents]
        self._belief_columns = Beliefs(things=1, dims=3, velocities=False).columns
        self._waiting: list[list[list[float]]] = [[] for _ in agents]  # for the odometry of the robot that was seen
        self._conclude(np.zeros((len(agents), 2)))

    def readings(self, rounds: Ints, data: Floats) -> tuple[Ints, Floats]:
        columns = self.rows.columns
        odometry = np.column_stack([rounds, columns.get(data, "odometry")]).tolist()
        reports = [ekf.report(agent, own) for ekf, agent, own in zip(self.filters, self.agents.tolist(), odometry)]
        odometry_rows = named(self.agents, rounds, np.zeros_like(rounds), np.array(reports))
        odometry_tracks = CHANNELS * np.arange(len(rounds)) + ODOMETRY

        row, slot = np.nonzero(columns.get(data, "seen"))
        values = [columns.get(data, name)[row, slot] for name in ("time", "pose", "subject", "range", "bearing")]
        padding = np.zeros((len(row), READING_WIDTH - BEARING - 1))
        sighting_rows = named(self.agents[row], rounds[row], slot, *values, padding)
        sighting_tracks = CHANNELS * row + SIGHTINGS
        return np.append(odometry_tracks, sighting_tracks), np.vstack([odometry_rows, sighting_rows])

    def update(self, t: int, known: Relay) -> None:
        starts = np.searchsorted(known.track, range(CHANNELS * len(self.agents) + 1))

        def on_channel(row: int, channel: int) -> slice:
            track = CHANNELS * row + channel
            return slice(starts[track], starts[track + 1])

        counts = np.zeros((len(self.agents), 2))
        for row, ekf in enumerate(self.filters):
            wheels = on_channel(row, ODOMETRY)
            odometry = known.rows[wheels][::-1]  # oldest first
            is_fresh = known.fresh[wheels][::-1]
            for reading in odometry[is_fresh].tolist():
                ekf.predict(int(reading[SOURCE]), reading[NAMED:])

            seen = on_channel(row, SIGHTINGS)
            sightings = known.rows[seen][known.fresh[seen]].tolist()
            counts[row] = self._use_sightings(row, sightings, odometry, forgotten_round=t - known.horizon)
        self._conclude(counts)

    def _use_sightings(
        self, row: int, fresh: list[list[float]], odometry: Floats, forgotten_round: int
    ) -> tuple[int, int]:
        """Returns how many were used, and how many of those surprised the filter."""
        ekf = self.filters[row]
        sightings = sorted(self._waiting[row] + fresh, key=lambda each: each[NAMED + TIME])
        self._waiting[row] = []
        sighted = surprised = 0
        for sighting in sightings:
            values = sighting[NAMED:]
            subject = int(values[SUBJECT])
            if not 0 <= subject < ekf.robots + len(ekf.landmarks):
                continue
            subject_odometry = None
            if subject < ekf.robots:
                subject_odometry = _odometry_at(values[TIME], subject, odometry)
                if subject_odometry is None:
                    if sighting[ROUND] > forgotten_round:
                        self._waiting[row].append(sighting)
                    continue
            sighted += 1
            if ekf.sight(int(sighting[SOURCE]), values, subject_odometry):
                surprised += 1
        return sighted, surprised

    def _conclude(self, counts: Floats) -> None:
        own = list(zip(self.agents.tolist(), self.filters))
        self.estimate = np.array([ekf.state[agent, POSE] for agent, ekf in own])
        covariances = np.array([ekf.pose_covariance(agent) for agent, ekf in own])
        self.belief = self._belief_columns.pack(
            (len(own),), covariance=covariances[:, None], sighted=counts[:, :1], surprised=counts[:, 1:]
        )


def _odometry_at(time: float, robot: int, readings: Floats) -> Odometry | None:
    """None unless the time lies between two of the robot's known readings."""
    values = readings[readings[:, SOURCE] == robot, NAMED:]
    times, x, y, yaw = values[:, COUNTED].T
    if not (len(times) and times[0] <= time <= times[-1]):
        return None
    next_yaw = yaw[times.searchsorted(time)]
    return [time, float(np.interp(time, times, x)), float(np.interp(time, times, y)), next_yaw]
