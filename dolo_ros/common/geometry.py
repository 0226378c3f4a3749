"""Small facts about points in the plane."""

import numpy as np

from dolo_ros.common.arrays import Floats, norm


def heading(angle: Floats) -> Floats:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def least_distance(positions: Floats) -> Floats:
    """Between any two agents, for each round. Absent agents are NaN and do not count."""
    i, j = np.triu_indices(positions.shape[-2], 1)
    distances = norm(positions[..., i, :] - positions[..., j, :])
    return np.fmin.reduce(distances, axis=-1, initial=np.nan)


def rms_distance(estimates: Floats, truth: Floats) -> Floats:
    """For each round, over everything else that is not NaN."""
    squares = ((estimates - truth) ** 2).sum(axis=-1).reshape(len(estimates), -1)
    known = np.isfinite(squares).sum(axis=1)
    return np.sqrt(np.nansum(squares, axis=1) / np.where(known > 0, known, np.nan))
