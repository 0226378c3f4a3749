"""Moving targets, from bearings and ranges. Each agent learns how noisy each camera is, and how agile each target."""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, dot, identity, joined, norm, outer, ratio, times, trace, unit
from dolo_ros.estimation.cameras import Cameras
from dolo_ros.estimation.estimator import Beliefs, Estimator
from dolo_ros.estimation.paths import POSITION, VELOCITY, Paths
from dolo_ros.estimation.relay import Relay, named

# First guesses, which the sightings soon replace. Lengths are in units of the cameras' reach.
SPREAD = 2.0  # of a target that has not been seen
SPEED = 0.2  # per second
ACCELERATION = 0.02  # per second^1.5
NOISE = 0.03  # radians, or the share of a range

NOISE_RANGE = 1e-4, 1.0  # so that no camera is trusted wholly, or not at all
NOISE_MEMORY = 200  # sightings: more would steady the estimate of the noise, and follow a change in it later
FREEDOM = 8  # of the Student's t distribution that misses are taken to have, which discounts a wrong label
FIXED = 0.2  # a target whose range is less sure than this share says nothing of a camera's noise
NEAREST = 0.05  # a camera's own lines all meet in it, so one from nearer than this counts for no more
GATE = 3  # noises by which a sighting's ray may be turned towards the estimate
CLEAR_MAJORITY = 2  # surprises must outnumber the other sightings by more than this, so that a few restart nothing

BEARING, RANGE = 0, 1  # the two things that a sighting measures, as the columns of an array


class Window(NamedTuple):
    """The sightings within the smoother's lag, one to a row."""

    track: Ints
    sensor: Ints  # one source, as one agent knows it
    fresh: Bools
    time: Floats  # rounds since the window began
    range: Floats  # 0 for none
    origin: Floats
    direction: Floats


class Residuals(NamedTuple):
    """Each sighting against the paths so far. The last three have a column for BEARING and for RANGE."""

    ray: Floats  # a unit vector
    length: Floats  # of the ray
    measured: Floats  # how many numbers: 0 for a range that is missing
    squared: Floats  # the miss, in radians or as a share of the length
    doubt: Floats  # the variance that the path's own uncertainty gives to that miss


class FixedLagSmoother(Estimator):
    """In each round it fits each target's path over the last `horizon` rounds, so a late sighting still counts."""

    def __init__(self, agents: Ints, fleet: int, targets: int, cameras: Cameras, horizon: int, period: float) -> None:
        self.agents = agents
        self.fleet = fleet
        self.targets = targets
        self.cameras = cameras
        self.period = period
        self.width = 2 + 2 * cameras.dims  # time, range, origin and direction
        self.per_round = [cameras.burst] * targets
        self._belief_columns = Beliefs(targets, cameras.dims, velocities=True).columns

        tracks = len(agents) * targets
        self.paths = Paths(
            np.tile(cameras.centre, (tracks, 1)),
            horizon,
            spread=SPREAD * cameras.reach,
            speed=SPEED * cameras.reach * period,
            agility=(ACCELERATION * cameras.reach) ** 2 * period**3,
        )
        self._idle = np.ones(tracks, dtype=bool)

        sensors = len(agents) * fleet
        self._variance = np.full((sensors, 2), NOISE**2)
        self._evidence = np.ones((sensors, 2))  # how many sightings each variance rests on

        nobody = agents[:0]
        self._conclude(sighted=nobody, surprised=nobody)

    def readings(self, rounds: Ints, data: Floats) -> tuple[Ints, Floats]:
        columns = self.cameras.columns
        row, slot = np.nonzero(columns.get(data, "direction").any(axis=-1))
        target = columns.get(data, "target")[row, slot].astype(np.int64)
        values = [columns.get(data, name)[row, slot] for name in ("time", "range", "origin", "direction")]
        return row * self.targets + target, named(self.agents[row], rounds[row], slot, *values)

    def update(self, t: int, known: Relay) -> None:
        window = self._window(t, known)
        self._begin_and_end(window)

        variance = self._variance[window.sensor]
        residuals = self._residuals(window, variance)
        surprise = residuals.squared / (variance + residuals.doubt)
        trust = (FREEDOM + residuals.measured) / (FREEDOM + surprise)
        self._fit(window, residuals, variance, trust)
        self._learn_noise(window, residuals, variance, trust)

        surprised = surprise.sum(axis=1) > Beliefs.SURPRISE
        self._give_up_refuted(window.track, surprised)
        row = window.track // self.targets
        self._conclude(sighted=row[window.fresh], surprised=row[window.fresh & surprised])

    def _window(self, t: int, known: Relay) -> Window:
        dims = self.cameras.dims
        first_round = t + 1 - self.paths.rounds
        time = known.values[:, 0] - first_round
        inside = (time >= 0) & (time < self.paths.rounds)
        track = known.track[inside]
        values = known.values[inside]
        return Window(
            track=track,
            sensor=track // self.targets * self.fleet + known.source[inside],
            fresh=known.fresh[inside],
            time=time[inside],
            range=values[:, 1],
            origin=values[:, 2 : 2 + dims],
            direction=values[:, 2 + dims :],
        )

    def _begin_and_end(self, window: Window) -> None:
        """A target that is unseen for so long that it could be anywhere stands still, until it is seen again."""
        paths = self.paths
        seen = np.zeros(len(self._idle), dtype=bool)
        seen[window.track] = True
        now_idle = ~seen & (self._idle | paths.lost)

        places = paths.state[:, -1, POSITION].copy()
        guessed_range = np.where(window.range > 0, window.range, self.cameras.reach)
        places[window.track] = window.origin + guessed_range[:, None] * window.direction
        restarted = now_idle | self._idle
        paths.restart(restarted, places[restarted])
        self._idle = now_idle

    def _residuals(self, window: Window, variance: Floats) -> Residuals:
        axes_across = self.cameras.dims - 1
        position, covariance = self.paths.at(window.track, window.time)
        offset = position - window.origin
        distance = norm(offset)
        has_range = window.range > 0
        length = np.maximum(np.where(has_range, window.range, distance), NEAREST * self.cameras.reach)

        # The estimated ray is less noisy than the seen one, which would draw the estimate towards the camera.
        to_expected = unit(offset) - window.direction
        angle = norm(to_expected)
        share_turned = np.minimum(ratio(GATE * variance[:, BEARING] ** 0.5, angle), 1)
        ray = unit(window.direction + to_expected * share_turned[:, None])

        doubt_along = dot(ray, times(covariance, ray))
        doubt_across = (trace(covariance) - doubt_along) / axes_across
        doubt = np.column_stack([doubt_across, doubt_along]) / length[:, None] ** 2
        measured = np.column_stack([np.full(len(ray), axes_across), has_range])
        squared = np.column_stack([angle, 1 - distance / length]) ** 2 * (measured > 0)
        return Residuals(ray, length, measured, squared, doubt)

    def _fit(self, window: Window, residuals: Residuals, variance: Floats, trust: Floats) -> None:
        """Each sighting becomes a place on its ray, which may be missed freely along the ray unless it has a range."""
        length = residuals.length[:, None]
        seen_at = window.origin + length * window.direction
        precision = np.minimum(trust, 1) * (residuals.measured > 0) / (variance * length**2)
        across = precision[:, BEARING, None, None]
        along = precision[:, RANGE, None, None]
        weight = across * identity(self.cameras.dims) + (along - across) * outer(residuals.ray, residuals.ray)
        self.paths.fit(window.track, window.time, seen_at, weight)

    def _learn_noise(self, window: Window, residuals: Residuals, variance: Floats, trust: Floats) -> None:
        telling = ~window.fresh & (residuals.doubt[:, RANGE] < FIXED**2)
        counts = residuals.measured * telling[:, None]
        # A sighting that has been fitted drew the path its way, by about the path's doubt.
        hidden_by_fit = residuals.measured * np.minimum(residuals.doubt, variance)
        squares = (trust * residuals.squared + hidden_by_fit) * (counts > 0)

        new_squares = self._per_sensor(window.sensor, squares)
        new_evidence = self._per_sensor(window.sensor, counts)
        evidence = self._evidence + new_evidence
        learnt = (self._evidence * self._variance + new_squares) / evidence
        self._variance = np.clip(learnt, *np.square(NOISE_RANGE))
        self._evidence = np.minimum(evidence, NOISE_MEMORY)

    def _per_sensor(self, sensor: Ints, values: Floats) -> Floats:
        """A sighting is in the window for many rounds, and counts for a share of itself in each."""
        sums = [np.bincount(sensor, column, len(self._variance)) for column in values.T]
        return np.column_stack(sums) / self.paths.rounds

    def _give_up_refuted(self, track: Ints, surprised: Bools) -> None:
        """An estimate that most sightings refute would shut them out for good, so it begins again."""
        sightings = np.bincount(track, minlength=len(self._idle))
        against = np.bincount(track, surprised, minlength=len(self._idle))
        in_favour = sightings - against
        self._idle |= against > in_favour + CLEAR_MAJORITY

    def _conclude(self, sighted: Ints, surprised: Ints) -> None:
        """Both arguments list an agent's row once for each such sighting."""
        agents = len(self.agents)
        d = self.cameras.dims
        state = self.paths.state[:, -1].reshape(agents, -1, 2, d)
        covariance = self.paths.covariance[:, -1].reshape(agents, -1, 2 * d, 2 * d)
        own_sensor = np.arange(agents) * self.fleet + self.agents
        self.estimate = joined(state[:, :, POSITION]).copy()
        self.belief = self._belief_columns.pack(
            (agents,),
            covariance=covariance[..., :d, :d],
            velocity=state[:, :, VELOCITY] / self.period,
            velocity_covariance=covariance[..., d:, d:] / self.period**2,
            noise=self._variance[own_sensor, BEARING, None] ** 0.5,
            sighted=np.bincount(sighted, minlength=agents)[:, None],
            surprised=np.bincount(surprised, minlength=agents)[:, None],
        )
