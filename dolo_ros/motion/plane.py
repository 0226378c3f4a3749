"""Points on the floor as complex numbers x + iy, and routes as rows of them.

Only +, -, ×, ÷ and √ are used. They round alike on every machine and in a batch of any size, so a replay makes the
same choices as the run.
"""

import numpy as np

from dolo_ros.arrays import Floats

Points = Floats  # complex
TINY = 1e-12


def as_points(xy: Floats) -> Points:
    return xy[..., 0] + 1j * xy[..., 1]


def as_xy(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def along(a: Points, b: Points) -> Floats:
    """The dot product."""
    return a.real * b.real + a.imag * b.imag


def length(a: Points) -> Floats:
    return np.sqrt(along(a, a))


def distance_to(routes: Points, points: Points) -> Floats:
    """(routes, points): from each point to the nearest place on each route."""
    leg, offset = np.diff(routes)[..., None], points - routes[:, :-1, None]
    share = np.minimum(np.maximum(along(offset, leg) / (along(leg, leg) + TINY), 0), 1)
    miss = offset - share * leg
    return np.sqrt(along(miss, miss).min(axis=1))


def mileage(routes: Points) -> Floats:
    """How far along its route each corner is."""
    miles = np.zeros(routes.shape)
    np.cumsum(length(routes[..., 1:] - routes[..., :-1]), axis=-1, out=miles[..., 1:])
    return miles


def first_part(routes: Points, most: Floats | float) -> Points:
    """The routes, cut off at that length. The corners beyond it fall together at the new end."""
    legs, miles = routes[..., 1:] - routes[..., :-1], mileage(routes)
    left = np.asarray(most)[..., None] - miles[..., :-1]
    share = np.minimum(np.maximum(left / (miles[..., 1:] - miles[..., :-1] + TINY), 0), 1)
    return np.cumsum(np.concatenate([routes[..., :1], share * legs], axis=-1), axis=-1)
