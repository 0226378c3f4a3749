"""The ellipses that hold 95% of an estimate's x and y, and which estimates are too vague to draw."""

import math

import numpy as np

from dolo_ros.common.arrays import Floats

CONFIDENCE = 0.95
DEVIATIONS = math.sqrt(-2 * math.log(1 - CONFIDENCE))  # standard ones, for a Gaussian in two dimensions

# Shares of the scene's size. A larger ellipse would cover the picture, and say nothing.
WIDEST = 0.1  # its mean radius
LONGEST = 0.5  # its long radius

LEAST_SPAN = 1.0  # metres, so that one robot alone still makes a scene
MOST_SPANS = 10  # how much larger than the fleet a scene can be, so that a wild estimate cannot excuse itself


def ellipses_of(covariances: Floats) -> Floats:
    """(..., 3): the long radius, the short one, and the long one's angle from the x axis."""
    xx = covariances[..., 0, 0]
    xy = covariances[..., 0, 1]
    yy = covariances[..., 1, 1]
    with np.errstate(all="ignore"):
        # The two eigenvalues are mean ± gap.
        mean = (xx + yy) / 2
        gap = np.hypot((xx - yy) / 2, xy)
        long = DEVIATIONS * np.sqrt(mean + gap)
        short = DEVIATIONS * np.sqrt(np.maximum(mean - gap, 0))
        angle = np.arctan2(2 * xy, xx - yy) / 2
    return np.stack([long, short, angle], axis=-1)


def without_vague(robots: Floats, estimates: Floats, ellipses: Floats) -> tuple[Floats, Floats]:
    """The estimates and their ellipses, with NaN for a target that has not been seen yet, or is lost."""
    sides = np.fmax.reduce(robots, axis=-2) - np.fmin.reduce(robots, axis=-2)
    fleet_span = np.fmax(np.fmax.reduce(sides, axis=-1), LEAST_SPAN)[..., None, None]
    long = ellipses[..., 0]
    short = ellipses[..., 1]
    with np.errstate(all="ignore"):
        # A close group of robots may watch something far away.
        distance = np.linalg.norm(estimates - robots[..., None, :], axis=-1)
        size = np.fmin(np.fmax(fleet_span, distance), MOST_SPANS * fleet_span)
        too_wide = np.sqrt(long * short) > WIDEST * size
        too_long = long > LONGEST * size
    vague = (too_wide | too_long)[..., None]
    return np.where(vague, np.nan, estimates), np.where(vague, np.nan, ellipses)


def without_giants(ellipses: Floats, size: float) -> Floats:
    """For robots, which are drawn however unsure they are of themselves."""
    return np.where(ellipses[..., :1] > LONGEST * max(size, LEAST_SPAN), np.nan, ellipses)


def rims(centres: Floats, ellipses: Floats, sides: int = 32) -> Floats:
    """(..., sides + 1, k): closed lines, level with their centres."""
    turn = np.linspace(0, 2 * np.pi, sides + 1)
    long, short, angle = np.moveaxis(ellipses[..., None], -2, 0)
    offsets = (long * np.cos(turn) + 1j * short * np.sin(turn)) * np.exp(1j * angle)
    in_space = np.stack([offsets.real, offsets.imag, 0 * offsets.real], axis=-1)
    return centres[..., None, :] + in_space[..., : centres.shape[-1]]
