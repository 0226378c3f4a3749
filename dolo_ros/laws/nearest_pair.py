"""Projection of a pair of decisions on the constraint of their edge."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, beside, dot, identity, norm, transpose_times
from dolo_ros.laws.pivoting import RIDGE, pivot, saddle_matrix
from dolo_ros.optimization.problem.constraints import BothEnds

SETTLED = 0.1  # a Newton step of this share of the distance leaves about its square, which the next call takes up
NUDGE = 1e-3  # of the distance: the step of the differences that give the constraint's curvature
# Both only keep a divisor from being 0. The first is larger, since its inverse is multiplied on.
LEAST_GIVE = 1e-100
LEAST_NUDGE = 1e-300


class NearestPair:
    """As `Pairwise.nearest`. Where that has no closed form, Newton steps (SQP) start from the last answer."""

    def __init__(self, ends: BothEnds, links: int, steps: int) -> None:
        self.ends = ends
        self.g = ends.own
        self.steps = steps
        self.pair: Floats | float = 0.0
        self.multipliers = np.zeros((links, self.g.rows))

    def __call__(self, a: Floats, b: Floats, share: Floats, needed: Bools | bool = True) -> Floats:
        if self.ends.closed_form:
            return self.g.nearest(a, b, share)
        dim = a.shape[1]
        wanted = beside(a, b)
        weight = beside(1 - share, share).repeat(dim // self.g.blocks, axis=1) + RIDGE

        violated = (self.g.value(a, b) > 0).any(axis=1, keepdims=True)
        self.multipliers = self.multipliers * violated
        was_binding = self.multipliers.any(axis=1, keepdims=True)
        pair = np.where(was_binding, self.pair, wanted)

        unsettled = violated & needed
        for _ in range(self.steps):
            if not np.count_nonzero(unsettled):
                break
            step, multipliers = self._newton(pair, pair - wanted, weight, dim)
            step = unsettled * step
            pair = pair + step
            self.multipliers = np.where(unsettled, multipliers, self.multipliers)
            unsettled = (norm(step) > SETTLED * norm(pair - wanted))[:, None]
        self.pair = pair
        return pair[:, :dim]

    def _newton(self, pair: Floats, offset: Floats, weight: Floats, dim: int) -> tuple[Floats, Floats]:
        """The step, and the new multipliers. The constraint's curvature comes from differences of its Jacobian."""
        nudge = NUDGE * norm(offset)[:, None] + LEAST_NUDGE
        points = pair + nudge * identity(2 * dim + 1)[:, None, 1:]  # the pair itself, then nudged along each axis
        a, b = points[..., :dim], points[..., dim:]
        jacobians = self.ends.jacobian(a, b)
        pulls = transpose_times(jacobians, self.multipliers)
        curvature = ((pulls[1:] - pulls[0]) / nudge).swapaxes(0, 1)

        g = self.g.value(a[0], b[0])
        J = jacobians[0]
        H = curvature + weight[..., None] * identity(2 * dim)
        give = RIDGE * dot(J, J) + LEAST_GIVE  # so that rows which repeat or contradict each other still have an answer
        K = saddle_matrix(H, J, give)
        c = beside(weight * offset, -g - give * self.multipliers)

        # The step is free, and the multipliers are at least 0.
        no_step = 0 * pair
        guess = beside(no_step, self.multipliers)
        lower = beside(no_step - np.inf, 0 * give)
        upper = guess + np.inf
        answer = pivot(K, c, lower, upper, guess)
        return answer[:, : 2 * dim], answer[:, 2 * dim :]
