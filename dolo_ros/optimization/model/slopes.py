"""Derivatives of a model's functions, from their values."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats

Function = Callable[[Floats], Floats]


def slopes(function: Function, x: Floats, step: Floats) -> tuple[Floats, Floats]:
    """The secants to the left and to the right of x, each (..., rows, dim). One that leaves the domain is the other."""
    dim, shifts = x.shape[-1], step[..., None, :] * np.eye(x.shape[-1])
    here = x[..., None, :]
    values = function(np.concatenate([here, here - shifts, here + shifts], axis=-2))
    with np.errstate(all="ignore"):
        left = ((values[..., :1, :] - values[..., 1 : dim + 1, :]) / step[..., None]).swapaxes(-1, -2)
        right = ((values[..., dim + 1 :, :] - values[..., :1, :]) / step[..., None]).swapaxes(-1, -2)
    left, right = np.where(np.isfinite(left), left, right), np.where(np.isfinite(right), right, left)
    return np.nan_to_num(left, posinf=0, neginf=0), np.nan_to_num(right, posinf=0, neginf=0)


def steepest(function: Function, x: Floats, step: Floats) -> Floats:
    """The size of the steeper of the two secants."""
    left, right = slopes(function, x, step)
    return np.maximum(np.abs(left), np.abs(right))


def jacobian(function: Function, x: Floats) -> Floats:
    """By central differences, which at a kink give the mean of the slopes on its two sides."""
    left, right = slopes(function, x, 1e-6 * (np.abs(x) + np.abs(x).max(axis=-1, keepdims=True, initial=0)) + 1e-9)
    return (left + right) / 2
