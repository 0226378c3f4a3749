"""Least squares for the recent paths of moving things, for a batch of tracks.

A path is straight within each round. Its unknowns are the position and the velocity at the start of the window, and the
change of velocity between each round and the next. Times are in rounds from the start of the window.
"""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, identity, times, trace

AGILITY_RANGE = 1e-6, 1e4  # times the first guess


class Paths:
    """Minimises  ‖start - prior‖² / its covariance + Σ ‖change of velocity‖² / agility + Σ missᵀ W miss."""

    def __init__(self, places: Floats, rounds: int, spread: float, speed: float, agility: float) -> None:
        tracks, self.dims = places.shape
        self.rounds, self._first_agility = rounds, agility
        since = np.arange(rounds + 1.0)[:, None] - np.arange(-1, rounds)
        at, pace = np.maximum(since, 0), 1.0 * (since >= 0)
        at[:, 0], pace[:, 0] = 1, 0
        self._basis = np.stack([at, pace], axis=1)  # (knots, position or velocity, unknowns)
        self._vague = np.kron(np.diag([spread**2, speed**2]), identity(self.dims))

        self.agility, self._latest, self._shown = np.zeros(tracks), np.zeros(tracks), np.zeros((tracks, 2))
        self.state = np.zeros((tracks, rounds + 1, 2, self.dims))  # position and velocity at each knot
        self.covariance = np.zeros((tracks, rounds + 1, 2 * self.dims, 2 * self.dims))
        self._prior, self._prior_covariance = np.zeros_like(self.state[:, 0]), np.zeros_like(self.covariance[:, 0])
        self.restart(np.ones(tracks, dtype=bool), places)

    def restart(self, which: Bools, places: Floats) -> None:
        """Forget these tracks, but for a vague idea that each stands at its place."""
        self._prior[which] = np.stack([places, 0 * places], axis=1)
        self.state[which], self._shown[which] = self._prior[which, None], 0
        self.agility[which] = self._latest[which] = self._first_agility
        self._prior_covariance[which] = self.covariance[which] = self._vague

    @property
    def lost(self) -> Bools:
        return trace(self.covariance[:, -1, : self.dims, : self.dims]) >= self.dims * self._vague[0, 0]

    def at(self, track: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The position, and its covariance."""
        knot = time.astype(np.int64)
        state = self.state[track, knot]
        return state[:, 0] + (time - knot)[:, None] * state[:, 1], self.covariance[
            track, knot, : self.dims, : self.dims
        ]

    def fit(self, track: Ints, time: Floats, seen_at: Floats, weight: Floats) -> None:
        """To sightings, each a place and the matrix W that weighs a miss of it. Then the window moves on by a round."""
        tracks, d, unknowns = len(self.agility), self.dims, self.rounds + 1
        knot, coasting = time.astype(np.int64), self._prior[track, 0] + time[:, None] * self._prior[track, 1]
        lever = np.column_stack([np.ones(len(time)), time - knot])
        place, shape = track * unknowns + knot, (tracks, unknowns)
        curvature = _summed(place, shape, np.einsum("sa,sb,sij->saijb", lever, lever, weight))
        pull = _summed(place, shape, lever[..., None] * times(weight, seen_at - coasting)[:, None])

        basis = self._basis.reshape(-1, unknowns)
        normal = basis.T @ (curvature.reshape(*shape, -1, 2) @ self._basis).reshape(tracks, 2 * unknowns, -1)
        normal = normal.reshape(*shape, d, d, unknowns).swapaxes(3, 4).reshape(tracks, unknowns * d, -1)
        start_precision, changes = np.linalg.inv(self._prior_covariance), np.arange(2 * d, unknowns * d)
        normal[:, : 2 * d, : 2 * d] += start_precision
        normal[:, changes, changes] += 1 / self.agility[:, None]
        covariance = np.linalg.inv(normal)
        best = times(covariance, (basis.T @ pull.reshape(tracks, -1, d)).reshape(tracks, -1))

        self._show(best.reshape(*shape, d), covariance)
        self._move_on(start_precision, curvature[:, 0].swapaxes(3, 4), pull[:, 0])
        self._adapt(best[:, changes], covariance[:, changes, changes])

    def _show(self, best: Floats, covariance: Floats) -> None:
        tracks, unknowns, d = best.shape
        best[:, :2] += self._prior
        basis = self._basis.reshape(-1, unknowns)
        self.state = (basis @ best).reshape(self.state.shape)
        half = (basis @ covariance.reshape(tracks, unknowns, -1)).reshape(tracks, unknowns, 2 * d, unknowns, d)
        self.covariance = (self._basis[:, None] @ half).reshape(self.covariance.shape)

    def _move_on(self, start_precision: Floats, curvature: Floats, pull: Floats) -> None:
        """The oldest round goes into the prior, by one step of a Kalman filter."""
        d = self.dims
        covariance = np.linalg.inv(start_precision + curvature.reshape(start_precision.shape))
        coast = np.eye(2 * d) + np.eye(2 * d, k=d)
        start = self._prior.reshape(-1, 2 * d) + times(covariance, pull.reshape(-1, 2 * d))
        covariance = coast @ covariance @ coast.T
        covariance[:, d:, d:] += self.agility[:, None, None] * identity(d)
        self._prior = times(coast, start).reshape(-1, 2, d)
        self._prior_covariance = (covariance + covariance.swapaxes(1, 2)) / 2
        for knots in (self.state, self.covariance):
            knots[:, :-1] = knots[:, 1:]

    def _adapt(self, changes: Floats, variances: Floats) -> None:
        """MacKay's rule: the changes' energy, over how many of them the sightings determine.

        It is applied to this window and to the last few, and the larger holds: what has turned once will turn again.
        """
        shown = np.column_stack([(changes**2).sum(axis=1), (1 - variances / self.agility[:, None]).sum(axis=1)])
        self._shown = (1 - 1 / self.rounds) * self._shown + shown
        now, lately = ((energy + self._latest) / (count + 1) for energy, count in (shown.T, self._shown.T))
        self._latest = (self._latest + now) / 2
        self.agility = np.clip(np.maximum(self._latest, lately), *np.multiply(AGILITY_RANGE, self._first_agility))


def _summed(place: Ints, shape: tuple[int, int], values: Floats) -> Floats:
    width = int(np.prod(values.shape[1:]))
    flat = np.bincount((place[:, None] * width + np.arange(width)).ravel(), values.ravel(), shape[0] * shape[1] * width)
    return flat.reshape(*shape, *values.shape[1:]).astype(np.float64)
