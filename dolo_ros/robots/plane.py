"""Points on the floor as complex numbers x + iy, and routes as rows of them.

Only +, -, ×, ÷ and √ are used. They round alike on every machine and in a batch of any size, so a replay makes the
same choices as the run.
"""

import numpy as np

from dolo_ros.common.arrays import Floats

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


def distance_to(routes: Points, points: Points, since: Floats | None = None, until: Floats | None = None) -> Floats:
    """(routes, points): from each point to the nearest place on each route.

    With a mileage `since` or `until` for each point, only that stretch counts, or the route's end if it is shorter.
    """
    legs = routes[:, 1:] - routes[:, :-1]
    used = legs != 0  # most routes repeat their last corner
    used[:, 0] = True
    counts, start, leg = used.sum(axis=1), routes[:, :-1][used][:, None], legs[used][:, None]
    x, y, scale = points.real - start.real, points.imag - start.imag, 1 / (length(leg) + TINY)
    on, least, most = x * (leg.real * scale) + y * (leg.imag * scale), np.zeros(1), length(leg)
    if since is not None:
        miles = mileage(routes)
        before = miles[:, :-1][used][:, None]
        least = np.maximum(np.minimum(since, miles[:, -1:].repeat(counts, axis=0) - TINY) - before, 0)
        most = most if until is None else np.minimum(until - before, most)
    on = np.minimum(np.maximum(on, least), most) * scale
    x -= on * leg.real
    y -= on * leg.imag
    squared = x * x + y * y
    if since is not None:
        squared[least > most] = np.inf
    return np.sqrt(squared if len(x) == len(routes) else np.minimum.reduceat(squared, counts.cumsum() - counts))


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
