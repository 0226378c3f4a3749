"""Projection of a pair of decisions on the constraint of their edge."""

import numpy as np

from dolo_ros.arrays import Floats, dot, norm, ratio, transpose_times
from dolo_ros.laws.pivoting import RIDGE, pivot, saddle_matrix
from dolo_ros.problem.constraints import Pairwise

SETTLED = 0.1  # a Newton step of this share of the distance leaves about its square, which the next call takes up


class NearestPair:
    """As `Pairwise.nearest`. Where that has no closed form, Newton steps (SQP) start from the last answer."""

    def __init__(self, g: Pairwise, mirrored: Pairwise, links: int, steps: int) -> None:
        self.g, self.mirrored, self.steps = g, mirrored, steps
        self.pair: Floats | float = 0.0
        self.multipliers = np.zeros((links, g.rows))

    def __call__(self, a: Floats, b: Floats, share: Floats) -> Floats:
        if type(self.g).nearest is not Pairwise.nearest:
            return self.g.nearest(a, b, share)
        dim, wanted = a.shape[1], np.hstack([a, b])
        weight = np.hstack([1 - share, share]).repeat(dim // self.g.blocks, axis=1) + RIDGE
        busy = (self.g.value(a, b) > 0).any(axis=1, keepdims=True)
        self.multipliers = self.multipliers * busy
        self.pair = pair = np.where(self.multipliers.any(axis=1, keepdims=True), self.pair, wanted)
        for _ in range(self.steps):
            if not busy.any():
                break
            step, multipliers = np.hsplit(self._newton(pair, pair - wanted, weight), [2 * dim])
            self.pair = pair = pair + busy * step
            self.multipliers = np.where(busy, multipliers, self.multipliers)
            busy = busy & (norm(step) > SETTLED * norm(pair - wanted))[:, None]
        return pair[:, :dim]

    def _newton(self, pair: Floats, offset: Floats, weight: Floats) -> Floats:
        """The step and the new multipliers. The constraint's curvature comes from differences of its Jacobian."""
        size, nudge = pair.shape[1], 1e-3 * norm(offset)[:, None]
        a, b = np.split(pair + nudge * np.eye(size + 1, size, -1)[:, None], 2, axis=-1)
        jacobians = np.concatenate([self.g.jacobian(a, b), self.mirrored.jacobian(b, a)], axis=-1)
        J, pulls = jacobians[0], transpose_times(jacobians, self.multipliers)
        H = ratio(pulls[1:] - pulls[0], nudge).swapaxes(0, 1) + weight[..., None] * np.eye(size)
        give = RIDGE * dot(J, J)  # so that rows which repeat or contradict each other still have an answer
        K = saddle_matrix(H, J, give + (give == 0))
        c = np.hstack([weight * offset, -self.g.value(a[0], b[0]) - give * self.multipliers])
        lower = np.where(np.arange(c.shape[1]) < size, -np.inf, 0.0)
        return pivot(K, c, lower, np.array(np.inf), np.hstack([0 * pair, self.multipliers]))
