"""Derivatives of a model's functions, from their values."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats

Function = Callable[[Floats], Floats]

# The step of a central difference: short, for little error from curvature, but far above the rounding of x.
RELATIVE_STEP = 1e-6
LEAST_STEP = 1e-9  # where x is 0


def slopes(function: Function, x: Floats, step: Floats) -> tuple[Floats, Floats]:
    """The secants to the left and to the right of x, each (..., rows, dim). One that leaves the domain is the other."""
    dim = x.shape[-1]
    shifts = step[..., None, :] * np.eye(dim)
    here = x[..., None, :]
    values = function(np.concatenate([here, here - shifts, here + shifts], axis=-2))
    at_x = values[..., :1, :]
    to_the_left = values[..., 1 : dim + 1, :]
    to_the_right = values[..., dim + 1 :, :]
    with np.errstate(all="ignore"):
        left = ((at_x - to_the_left) / step[..., None]).swapaxes(-1, -2)
        right = ((to_the_right - at_x) / step[..., None]).swapaxes(-1, -2)
    return _first_finite(left, right), _first_finite(right, left)


def _first_finite(first: Floats, second: Floats) -> Floats:
    """Zero where neither is finite."""
    return np.nan_to_num(np.where(np.isfinite(first), first, second), posinf=0, neginf=0)


def steepest(function: Function, x: Floats, step: Floats) -> Floats:
    """The size of the steeper of the two secants."""
    left, right = slopes(function, x, step)
    return np.maximum(np.abs(left), np.abs(right))


def jacobian(function: Function, x: Floats) -> Floats:
    """By central differences, which at a kink give the mean of the slopes on its two sides."""
    largest = np.abs(x).max(axis=-1, keepdims=True, initial=0)
    step = RELATIVE_STEP * (np.abs(x) + largest) + LEAST_STEP
    left, right = slopes(function, x, step)
    return (left + right) / 2
