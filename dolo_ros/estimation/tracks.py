"""Moving targets, from bearings and ranges. Each agent learns how noisy each camera is, and how agile each target."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, identity, joined, norm, outer, ratio, times, trace, unit
from dolo_ros.estimation.cameras import Cameras
from dolo_ros.estimation.estimator import Beliefs, Estimator
from dolo_ros.estimation.paths import Paths
from dolo_ros.estimation.relay import Relay, named

# First guesses, which the sightings soon replace. Lengths are in units of the cameras' reach.
SPREAD, SPEED, ACCELERATION = 2.0, 0.2, 0.02  # of a target that has not been seen: per second, and per second^1.5
NOISE, NOISE_RANGE = 0.03, (1e-4, 1.0)  # radians, or the share of a range
NOISE_MEMORY = 200  # sightings
FREEDOM = 8  # of the Student's t distribution that misses are taken to have, which discounts a wrong label
FIXED = 0.2  # a target whose range is less sure than this share says nothing of a camera's noise
NEAREST = 0.05  # a camera's own lines all meet in it, so one from nearer than this counts for no more
GATE = 3  # noises


class Tracks(Estimator):
    def __init__(self, agents: Ints, fleet: int, targets: int, cameras: Cameras, horizon: int, period: float) -> None:
        self.agents, self.fleet, self.cameras, self.period, dims = agents, fleet, cameras, period, cameras.dims
        self.channels, self.width, self.per_round = targets, 2 + 2 * dims, [cameras.burst] * targets
        self._columns = Beliefs(targets, dims, True).columns
        unit_length, places = cameras.reach, np.tile(cameras.centre, (len(agents) * targets, 1))
        agility = (ACCELERATION * unit_length) ** 2 * period**3
        self.paths = Paths(places, horizon, SPREAD * unit_length, SPEED * unit_length * period, agility)
        self._idle = np.ones(len(places), dtype=bool)
        # For each agent, each source, and bearings or ranges: the variance, and how many sightings it rests on.
        self._variance, self._evidence = np.full((len(agents) * fleet, 2), NOISE**2), np.ones((len(agents) * fleet, 2))
        self._conclude(agents[:0], agents[:0])

    def readings(self, rounds: Ints, data: Floats) -> tuple[Ints, Floats]:
        target, *values = (
            self.cameras.columns.get(data, name) for name in ("target", "time", "range", "origin", "direction")
        )
        row, slot = seen = np.nonzero(values[-1].any(axis=-1))
        rows = named(self.agents[row], rounds[row], slot, *(each[seen] for each in values))
        return row * self.channels + target[seen].astype(np.int64), rows

    def update(self, t: int, known: Relay) -> None:
        paths, dims = self.paths, self.cameras.dims
        time = known.values[:, 0] - (t + 1 - paths.rounds)
        inside = (time >= 0) & (time < paths.rounds)
        track, time, values = known.track[inside], time[inside], known.values[inside]
        ranges, origin, direction = values[:, 1], values[:, 2 : 2 + dims], values[:, 2 + dims :]
        sensor = track // self.channels * self.fleet + known.source[inside]
        self._begin_and_end(track, origin + np.where(ranges > 0, ranges, self.cameras.reach)[:, None] * direction)

        # Each sighting becomes a place on its ray, which may be missed freely along the ray unless it has a range.
        position, covariance = paths.at(track, time)
        expected, distance, variance = unit(position - origin), norm(position - origin), self._variance[sensor]
        length = np.maximum(np.where(ranges > 0, ranges, distance), NEAREST * self.cameras.reach)
        seen_at, turn = origin + length[:, None] * direction, norm(expected - direction)
        # The estimated ray is less noisy than the seen one, which would draw the estimate towards the camera.
        ray = unit(
            direction + (expected - direction) * np.minimum(ratio(GATE * variance[:, 0] ** 0.5, turn), 1)[:, None]
        )
        along, counts = dot(ray, times(covariance, ray)), np.column_stack([np.full(len(ray), dims - 1), ranges > 0])
        doubt = np.column_stack([(trace(covariance) - along) / (dims - 1), along]) / length[:, None] ** 2
        misses = np.column_stack([turn, 1 - distance / length]) ** 2 * (counts > 0)
        trust = (FREEDOM + counts) / (FREEDOM + misses / (variance + doubt))
        across, onto = (np.minimum(trust, 1) * (counts > 0) / (variance * length[:, None] ** 2)).T[..., None, None]
        paths.fit(track, time, seen_at, across * identity(dims) + (onto - across) * outer(ray, ray))

        fresh = known.fresh[inside]
        # A sighting that has been fitted drew the path its way, by about the path's doubt.
        fitted = counts * (~fresh & (doubt[:, 1] < FIXED**2))[:, None]
        self._learn_noise(sensor, (trust * misses + counts * np.minimum(doubt, variance)) * (fitted > 0), fitted)
        row, surprise = track // self.channels, (misses / (variance + doubt)).sum(axis=1) > Beliefs.SURPRISE
        # An estimate that most sightings refute would shut them out for good, so it begins again.
        self._idle |= 2 * np.bincount(track, surprise, len(self._idle)) > np.bincount(track, None, len(self._idle)) + 2
        self._conclude(row[fresh], row[fresh & surprise])

    def _begin_and_end(self, track: Ints, guesses: Floats) -> None:
        """A target that is unseen for so long that it could be anywhere stands still, until it is seen again."""
        paths, seen = self.paths, np.zeros(len(self._idle), dtype=bool)
        seen[track], places = True, paths.state[:, -1, 0].copy()
        unseen = ~seen & (self._idle | paths.lost)
        places[track] = guesses
        paths.restart(unseen | self._idle, places[unseen | self._idle])
        self._idle = unseen

    def _learn_noise(self, sensor: Ints, squares: Floats, counts: Floats) -> None:
        """A sighting is in the window for many rounds, and counts for a share of itself in each."""
        total, count = (
            np.column_stack([np.bincount(sensor, kind, len(self._variance)) for kind in each.T]) / self.paths.rounds
            for each in (squares, counts)
        )
        variance = (self._evidence * self._variance + total) / (self._evidence + count)
        self._variance = np.clip(variance, *np.square(NOISE_RANGE))
        self._evidence = np.minimum(self._evidence + count, NOISE_MEMORY)

    def _conclude(self, sighted: Ints, surprised: Ints) -> None:
        rows, d = np.arange(len(self.agents)), self.cameras.dims
        state = self.paths.state[:, -1].reshape(len(rows), -1, 2, d)
        covariance = self.paths.covariance[:, -1].reshape(len(rows), -1, 2 * d, 2 * d)
        self.estimate = joined(state[:, :, 0]).copy()
        self.belief = self._columns.pack(
            (len(rows),),
            covariance=covariance[..., :d, :d],
            velocity=state[:, :, 1] / self.period,
            velocity_covariance=covariance[..., d:, d:] / self.period**2,
            noise=self._variance[rows * self.fleet + self.agents, :1] ** 0.5,
            sighted=np.bincount(sighted, minlength=len(rows))[:, None],
            surprised=np.bincount(surprised, minlength=len(rows))[:, None],
        )
