"""Projection of a pair of decisions on the constraint of their edge."""

import numpy as np

from dolo_ros.common.arrays import Floats, dot, positive, ratio, times, transpose_times
from dolo_ros.optimization.problem.constraints import Pairwise

LINEARISATIONS = 8


def has_closed_form(g: Pairwise) -> bool:
    return type(g).nearest is not Pairwise.nearest


def nearest_half(g: Pairwise, mirrored: Pairwise, a: Floats, b: Floats, share: Floats) -> Floats:
    """As `Pairwise.nearest`, by repeated linearisation where there is no closed form."""
    if has_closed_form(g):
        return g.nearest(a, b, share)
    own_share = share.repeat(a.shape[-1] // g.blocks, axis=-1)
    near_a, near_b, multipliers = a, b, np.zeros((len(a), g.rows))
    for attempt in range(LINEARISATIONS):
        own, other = g.jacobian(near_a, near_b), mirrored.jacobian(near_b, near_a)
        own_move, other_move = own * own_share[:, None], other * (1 - own_share)[:, None]
        trial_a = a - transpose_times(own_move, multipliers)
        trial_b = b - transpose_times(other_move, multipliers)
        excess = g.value(near_a, near_b) + times(own, trial_a - near_a) + times(other, trial_b - near_b)
        multipliers = positive(multipliers + ratio(excess, g.rows * (dot(own, own_move) + dot(other, other_move))))
        # Full steps can swing from side to side of a sharply curved constraint.
        blend = 1.0 if attempt == 0 else 0.5
        near_a = near_a + blend * (a - transpose_times(own_move, multipliers) - near_a)
        near_b = near_b + blend * (b - transpose_times(other_move, multipliers) - near_b)
    return near_a
