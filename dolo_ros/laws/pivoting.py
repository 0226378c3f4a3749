"""Many small quadratic programs at once, solved exactly by principal pivoting (Júdice and Pires, 1994)."""

import numpy as np

from dolo_ros.common.arrays import Floats, beside, identity, times

BLOCK_PIVOTS = 3  # flipping every wrong variable is quick, but only flipping one at a time is sure to end
ROUNDING = 1e-13
RIDGE = 1e-10  # of a matrix's size: keeps it definite, and is too small to slow anything


def saddle_matrix(H: Floats, J: Floats, w: Floats) -> Floats:
    """[[H, Jᵀ], [-J, diag w]]: how a Lagrangian's slopes change with the step and the multipliers."""
    return np.concatenate([beside(H, -J), beside(J.swapaxes(1, 2), w[..., None] * identity(w.shape[1]))], axis=2)


def pivot(K: Floats, c: Floats, lower: Floats, upper: Floats, guess: Floats) -> Floats:
    """The y within its bounds at which each entry of K y + c is zero, or pushes y against a bound.

    K is positive definite, though not symmetric. If `guess` is on the right bounds, this is one linear solve.
    """
    y, free, eye = guess, (lower < guess) & (guess < upper), identity(c.shape[-1])
    for attempt in range(BLOCK_PIVOTS + 10 * len(eye)):
        solved = np.linalg.solve(np.where(free[..., None], K, eye), np.where(free, -c, y)[..., None])[..., 0]
        solved = np.where(free, solved, y)
        y, force = np.minimum(np.maximum(solved, lower), upper), times(K, solved) + c
        wrong = np.where(free, y != solved, np.where(force < 0, y < upper, y > lower))
        if np.count_nonzero(wrong):
            wrong &= free | (abs(force) > ROUNDING * times(abs(K), abs(y)))
        if not np.count_nonzero(wrong):
            break
        free = free ^ (wrong if attempt < BLOCK_PIVOTS else wrong & (wrong.cumsum(axis=-1) == 1))
    return y
