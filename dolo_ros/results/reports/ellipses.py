"""The ellipses that hold 95% of an estimate's x and y, and which estimates are too vague to draw."""

import math

import numpy as np

from dolo_ros.common.arrays import Floats

CONFIDENCE = 0.95
DEVIATIONS = math.sqrt(-2 * math.log(1 - CONFIDENCE))
WIDEST, LONGEST = 0.1, 0.5  # an ellipse's mean radius and its long one, as shares of the scene's size
LEAST_SPAN, MOST_SPANS = 1.0, 10  # metres; and how much larger than the fleet a scene is taken to be


def ellipses_of(covariances: Floats) -> Floats:
    """(..., 3): the long radius, the short one, and the long one's angle from the x axis."""
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    with np.errstate(all="ignore"):
        mean, gap = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        long, short = DEVIATIONS * np.sqrt([mean + gap, np.maximum(mean - gap, 0)])
        return np.stack([long, short, np.arctan2(2 * xy, xx - yy) / 2], axis=-1)


def without_vague(robots: Floats, estimates: Floats, ellipses: Floats) -> tuple[Floats, Floats]:
    """The estimates and their ellipses, with NaN for a target that has not been seen yet, or is lost."""
    span = np.fmax.reduce(np.fmax.reduce(robots, axis=-2) - np.fmin.reduce(robots, axis=-2), axis=-1)
    span = np.fmax(span, LEAST_SPAN)[..., None, None]
    with np.errstate(all="ignore"):  # a close group of robots may watch something far away
        size = np.fmin(np.fmax(span, np.linalg.norm(estimates - robots[..., None, :], axis=-1)), MOST_SPANS * span)
        long, short = ellipses[..., 0], ellipses[..., 1]
        vague = ((np.sqrt(long * short) > WIDEST * size) | (long > LONGEST * size))[..., None]
    return np.where(vague, np.nan, estimates), np.where(vague, np.nan, ellipses)


def without_giants(ellipses: Floats, size: float) -> Floats:
    """For robots, which are drawn however unsure they are of themselves."""
    return np.where(ellipses[..., :1] > LONGEST * max(size, LEAST_SPAN), np.nan, ellipses)


def rims(centres: Floats, ellipses: Floats, sides: int = 32) -> Floats:
    """(..., sides + 1, k): closed lines, level with their centres."""
    turn = np.linspace(0, 2 * np.pi, sides + 1)
    long, short, angle = np.moveaxis(ellipses[..., None], -2, 0)
    offsets = (long * np.cos(turn) + 1j * short * np.sin(turn)) * np.exp(1j * angle)
    return centres[..., None, :] + np.stack([offsets.real, offsets.imag, 0 * offsets.real][: centres.shape[-1]], -1)
