"""Least squares for the recent paths of moving things, for a batch of tracks.

A path is straight within each round. Its unknowns are the position and the velocity at the start of the window, and the
change of velocity between each round and the next. Times are in rounds from the start of the window.
"""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, identity, times, trace

AGILITY_RANGE = 1e-6, 1e4  # times the first guess, so that the normal equations stay well conditioned
POSITION, VELOCITY = 0, 1


class Paths:
    """Minimises  ‖start - prior‖² / its covariance + Σ ‖change of velocity‖² / agility + Σ missᵀ W miss."""

    def __init__(self, places: Floats, rounds: int, spread: float, speed: float, agility: float) -> None:
        tracks, self.dims = places.shape
        self.rounds = rounds
        self._basis = _basis(rounds)
        self._vague = np.kron(np.diag([spread**2, speed**2]), identity(self.dims))

        knots = rounds + 1
        self.state = np.zeros((tracks, knots, 2, self.dims))  # position and velocity at each knot
        self.covariance = np.zeros((tracks, knots, 2 * self.dims, 2 * self.dims))
        self._prior = np.zeros_like(self.state[:, 0])
        self._prior_covariance = np.zeros_like(self.covariance[:, 0])

        self.agility = np.zeros(tracks)  # the variance of a change of velocity
        self._first_agility = agility
        self._latest_agility = np.zeros(tracks)
        # Over the last few windows:
        self._energy = np.zeros(tracks)
        self._determined = np.zeros(tracks)
        self.restart(np.ones(tracks, dtype=bool), places)

    def restart(self, which: Bools, places: Floats) -> None:
        """Forget these tracks, but for a vague idea that each stands at its place."""
        self._prior[which] = np.stack([places, 0 * places], axis=1)
        self._prior_covariance[which] = self._vague
        self.state[which] = self._prior[which, None]
        self.covariance[which] = self._vague
        self.agility[which] = self._first_agility
        self._latest_agility[which] = self._first_agility
        self._energy[which] = 0
        self._determined[which] = 0

    @property
    def lost(self) -> Bools:
        """Its newest position is as vague as that of a track that has never been seen."""
        d = self.dims
        return trace(self.covariance[:, -1, :d, :d]) >= d * self._vague[0, 0]

    def at(self, track: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The position, and its covariance."""
        d = self.dims
        knot = time.astype(np.int64)
        state = self.state[track, knot]
        position = state[:, POSITION] + (time - knot)[:, None] * state[:, VELOCITY]
        return position, self.covariance[track, knot, :d, :d]

    def fit(self, track: Ints, time: Floats, seen_at: Floats, weight: Floats) -> None:
        """To sightings, each a place and the matrix W that weighs a miss of it. Then the window moves on by a round."""
        d = self.dims
        curvature, pull = self._costs_at_knots(track, time, seen_at, weight)
        normal, right_side = self._normal_equations(curvature, pull)

        start_precision = np.linalg.inv(self._prior_covariance)
        changes = np.arange(2 * d, normal.shape[1])
        normal[:, : 2 * d, : 2 * d] += start_precision
        normal[:, changes, changes] += 1 / self.agility[:, None]
        covariance = np.linalg.inv(normal)
        best = times(covariance, right_side)

        self._set_knots(best.reshape(len(best), -1, d), covariance)
        self._move_on(start_precision, curvature[:, 0].swapaxes(3, 4), pull[:, 0])
        self._adapt(best[:, changes], covariance[:, changes, changes])

    def _costs_at_knots(self, track: Ints, time: Floats, seen_at: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Each round's sightings, as a quadratic in how far its knot's state departs from the prior's straight path."""
        tracks, knots = self.state.shape[:2]
        knot = time.astype(np.int64)
        coasted_to = self._prior[track, POSITION] + time[:, None] * self._prior[track, VELOCITY]
        lever = np.column_stack([np.ones(len(time)), time - knot])  # of the knot's position, and of its velocity
        curvature = np.einsum("sa,sb,sij->saijb", lever, lever, weight)
        pull = lever[..., None] * times(weight, seen_at - coasted_to)[:, None]
        cell = track * knots + knot
        return _summed(cell, (tracks, knots), curvature), _summed(cell, (tracks, knots), pull)

    def _normal_equations(self, curvature: Floats, pull: Floats) -> tuple[Floats, Floats]:
        """Bᵀ curvature B and Bᵀ pull, where B is the basis."""
        tracks, knots, _, d = self.state.shape
        unknowns = self._basis.shape[-1]
        B = self._basis.reshape(-1, unknowns)
        curvature_B = curvature.reshape(tracks, knots, -1, 2) @ self._basis
        normal = B.T @ curvature_B.reshape(tracks, 2 * knots, -1)
        by_unknown_then_axis = normal.reshape(tracks, unknowns, d, d, unknowns).swapaxes(3, 4)
        right_side = B.T @ pull.reshape(tracks, -1, d)
        return by_unknown_then_axis.reshape(tracks, unknowns * d, -1), right_side.reshape(tracks, -1)

    def _set_knots(self, best: Floats, covariance: Floats) -> None:
        """B best, and each knot's own block of B covariance Bᵀ."""
        tracks, unknowns, d = best.shape
        B = self._basis.reshape(-1, unknowns)
        best[:, :2] += self._prior
        self.state = (B @ best).reshape(self.state.shape)
        B_covariance = (B @ covariance.reshape(tracks, unknowns, -1)).reshape(tracks, -1, 2 * d, unknowns, d)
        self.covariance = (self._basis[:, None] @ B_covariance).reshape(self.covariance.shape)

    def _move_on(self, start_precision: Floats, curvature: Floats, pull: Floats) -> None:
        """The oldest round goes into the prior, by one step of a Kalman filter."""
        d = self.dims

        # Correct.
        covariance = np.linalg.inv(start_precision + curvature.reshape(start_precision.shape))
        start = self._prior.reshape(-1, 2 * d) + times(covariance, pull.reshape(-1, 2 * d))

        # Predict.
        coast = np.eye(2 * d) + np.eye(2 * d, k=d)
        covariance = coast @ covariance @ coast.T
        covariance[:, d:, d:] += self.agility[:, None, None] * identity(d)
        self._prior = times(coast, start).reshape(-1, 2, d)
        self._prior_covariance = (covariance + covariance.swapaxes(1, 2)) / 2

        self.state[:, :-1] = self.state[:, 1:]
        self.covariance[:, :-1] = self.covariance[:, 1:]

    def _adapt(self, changes: Floats, variances: Floats) -> None:
        """MacKay's rule: the changes' energy, over how many of them the sightings determine.

        It is applied to this window and to the last few, and the larger holds: what has turned once will turn again.
        """
        energy = (changes**2).sum(axis=1)
        determined = (1 - variances / self.agility[:, None]).sum(axis=1)
        kept = 1 - 1 / self.rounds
        self._energy = kept * self._energy + energy
        self._determined = kept * self._determined + determined

        # The latest agility counts as one more change, so that it stands while nothing is seen.
        latest = self._latest_agility
        now = (energy + latest) / (determined + 1)
        lately = (self._energy + latest) / (self._determined + 1)
        self._latest_agility = (latest + now) / 2
        least, most = np.multiply(AGILITY_RANGE, self._first_agility)
        self.agility = np.clip(np.maximum(self._latest_agility, lately), least, most)


def _basis(rounds: int) -> Floats:
    """(knots, position or velocity, unknowns): how each unknown moves each knot."""
    since = np.arange(rounds + 1.0)[:, None] - np.arange(-1, rounds)  # rounds for which a velocity has acted
    position = np.maximum(since, 0)
    velocity = np.where(since >= 0, 1.0, 0.0)
    # The first unknown is no velocity, but the position at the start.
    position[:, 0] = 1
    velocity[:, 0] = 0
    return np.stack([position, velocity], axis=1)


def _summed(cell: Ints, shape: tuple[int, int], values: Floats) -> Floats:
    """Adds each row of `values` into its cell of a table of this shape."""
    width = int(np.prod(values.shape[1:]))
    places = cell[:, None] * width + np.arange(width)
    sums = np.bincount(places.ravel(), values.ravel(), shape[0] * shape[1] * width)
    return sums.reshape(*shape, *values.shape[1:]).astype(np.float64)
