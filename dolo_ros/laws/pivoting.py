"""Many small quadratic programs at once, solved exactly by principal pivoting (Júdice and Pires, 1994)."""

import numpy as np

from dolo_ros.common.arrays import Floats, beside, identity, times

BLOCK_PIVOTS = 3  # flipping every wrong variable is quick, but only flipping one at a time is sure to end
PIVOTS_PER_VARIABLE = 10  # then it stops with what it has, in case rounding makes it cycle
ROUNDING = 1e-13  # of the terms that make up a force: the sign of a smaller one means nothing
RIDGE = 1e-10  # of a matrix's size: keeps it definite, and is too small to slow anything


def saddle_matrix(H: Floats, J: Floats, w: Floats) -> Floats:
    """[[H, Jᵀ], [-J, diag w]]: how a Lagrangian's slopes change with the step and the multipliers."""
    by_step = beside(H, -J)
    by_multipliers = beside(J.swapaxes(1, 2), w[..., None] * identity(w.shape[1]))
    return np.concatenate([by_step, by_multipliers], axis=2)


def pivot(K: Floats, c: Floats, lower: Floats, upper: Floats, guess: Floats) -> Floats:
    """The y within its bounds at which each entry of K y + c is zero, or pushes y against a bound.

    K is positive definite, though not symmetric. If `guess` is on the right bounds, this is one linear solve.
    """
    size = c.shape[-1]
    eye = identity(size)
    y = guess
    free = (lower < guess) & (guess < upper)
    for attempt in range(BLOCK_PIVOTS + PIVOTS_PER_VARIABLE * size):
        # The free entries feel no force, and the others stay on their bounds.
        matrix = np.where(free[..., None], K, eye)
        right_side = np.where(free, -c, y)
        solved = np.linalg.solve(matrix, right_side[..., None])[..., 0]
        solved = np.where(free, solved, y)
        force = times(K, solved) + c
        y = np.minimum(np.maximum(solved, lower), upper)

        out_of_bounds = y != solved
        pushed_inwards = np.where(force < 0, y < upper, y > lower)
        wrong = np.where(free, out_of_bounds, pushed_inwards)
        if np.count_nonzero(wrong):
            wrong &= free | (abs(force) > ROUNDING * times(abs(K), abs(y)))
        if not np.count_nonzero(wrong):
            break
        if attempt >= BLOCK_PIVOTS:
            wrong &= wrong.cumsum(axis=-1) == 1  # only the first
        free = free ^ wrong
    return y
