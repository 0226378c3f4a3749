"""Projection of a pair of decisions on the constraint of their edge."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, beside, dot, identity, norm, transpose_times
from dolo_ros.laws.pivoting import RIDGE, pivot, saddle_matrix
from dolo_ros.optimization.problem.constraints import BothEnds

SETTLED = 0.1  # a Newton step of this share of the distance leaves about its square, which the next call takes up


class NearestPair:
    """As `Pairwise.nearest`. Where that has no closed form, Newton steps (SQP) start from the last answer."""

    def __init__(self, ends: BothEnds, links: int, steps: int) -> None:
        self.ends, self.g, self.steps = ends, ends.own, steps
        self.pair: Floats | float = 0.0
        self.multipliers = np.zeros((links, self.g.rows))

    def __call__(self, a: Floats, b: Floats, share: Floats, needed: Bools | bool = True) -> Floats:
        if self.ends.closed_form:
            return self.g.nearest(a, b, share)
        busy, dim, wanted = (self.g.value(a, b) > 0).any(axis=1, keepdims=True), a.shape[1], beside(a, b)
        weight = beside(1 - share, share).repeat(dim // self.g.blocks, axis=1) + RIDGE
        self.multipliers, busy = self.multipliers * busy, busy & needed
        self.pair = pair = np.where(self.multipliers.any(axis=1, keepdims=True), self.pair, wanted)
        for _ in range(self.steps):
            if not np.count_nonzero(busy):
                break
            answer = self._newton(pair, pair - wanted, weight, dim)
            self.pair = pair = pair + (step := busy * answer[:, : 2 * dim])
            self.multipliers = np.where(busy, answer[:, 2 * dim :], self.multipliers)
            busy = (norm(step) > SETTLED * norm(pair - wanted))[:, None]
        return pair[:, :dim]

    def _newton(self, pair: Floats, offset: Floats, weight: Floats, dim: int) -> Floats:
        """The step, then the new multipliers. The constraint's curvature comes from differences of its Jacobian."""
        nudge = 1e-3 * norm(offset)[:, None] + 1e-300
        near = pair + nudge * identity(2 * dim + 1)[:, None, 1:]
        a, b = near[..., :dim], near[..., dim:]
        jacobians = self.ends.jacobian(a, b)
        J, pulls = jacobians[0], transpose_times(jacobians, self.multipliers)
        H = ((pulls[1:] - pulls[0]) / nudge).swapaxes(0, 1) + weight[..., None] * identity(2 * dim)
        give = RIDGE * dot(J, J) + 1e-100  # so that rows which repeat or contradict each other still have an answer
        c, still = beside(weight * offset, -self.g.value(a[0], b[0]) - give * self.multipliers), 0 * pair
        K, guess = saddle_matrix(H, J, give), beside(still, self.multipliers)
        return pivot(K, c, beside(still - np.inf, 0 * give), guess + np.inf, guess)
