"""Points on the floor as complex numbers x + iy, and routes as rows of them.

Only +, -, ×, ÷ and √ are used. They round alike on every machine and in a batch of any size, so a replay makes the
same choices as the run.
"""

import numpy as np

from dolo_ros.common.arrays import Floats

Points = Floats  # complex
TINY = 1e-12  # metres: nothing on a floor, but enough to divide by
PORTABLE_DIGITS = 13  # to which tables of directions are rounded, since machines differ in a cosine's last digit


def as_points(xy: Floats) -> Points:
    return xy[..., 0] + 1j * xy[..., 1]


def as_xy(points: Points) -> Floats:
    """A complex number lies in memory as its x and its y."""
    return np.array(points, dtype=complex, order="C")[..., None].view(np.float64)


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
    leg_counts = used.sum(axis=1)

    # From here on there is a row for each used leg, and a column for each point.
    start = routes[:, :-1][used][:, None]
    leg = legs[used][:, None]
    leg_length = length(leg)
    per_metre = 1 / (leg_length + TINY)
    x = points.real - start.real
    y = points.imag - start.imag
    projection = x * (leg.real * per_metre) + y * (leg.imag * per_metre)

    # The stretch of each leg that counts, in metres from its start.
    first = np.zeros(1)
    last = leg_length
    if since is not None:
        miles = mileage(routes)
        before_leg = miles[:, :-1][used][:, None]
        route_length = miles[:, -1:].repeat(leg_counts, axis=0)
        first = np.maximum(np.minimum(since, route_length - TINY) - before_leg, 0)
        if until is not None:
            last = np.minimum(until - before_leg, last)

    share = np.minimum(np.maximum(projection, first), last) * per_metre
    x -= share * leg.real
    y -= share * leg.imag
    squared = x * x + y * y
    if since is not None:
        squared[first > last] = np.inf
    if len(leg) > len(routes):
        first_legs = leg_counts.cumsum() - leg_counts
        squared = np.minimum.reduceat(squared, first_legs)
    return np.sqrt(squared)


def mileage(routes: Points) -> Floats:
    """How far along its route each corner is."""
    miles = np.zeros(routes.shape)
    length(routes[..., 1:] - routes[..., :-1]).cumsum(axis=-1, out=miles[..., 1:])
    return miles


def first_part(routes: Points, most: Floats | float) -> Points:
    """The routes, cut off at that length. The corners beyond it fall together at the new end."""
    legs = routes[..., 1:] - routes[..., :-1]
    miles = mileage(routes)
    leg_lengths = miles[..., 1:] - miles[..., :-1]
    left = np.asarray(most)[..., None] - miles[..., :-1]
    share = np.minimum(np.maximum(left / (leg_lengths + TINY), 0), 1)
    return np.cumsum(np.concatenate([routes[..., :1], share * legs], axis=-1), axis=-1)
