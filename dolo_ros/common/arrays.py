"""Array types, and products over any leading axes."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

try:  # np.einsum only checks its options and calls this, and on a node's small arrays that is a third of its time
    from numpy._core.multiarray import c_einsum as einsum  # type: ignore[attr-defined]
except ImportError:
    einsum = np.einsum

Floats = NDArray[Any]  # float64, which NumPy's stubs lose track of in arithmetic
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

FADED = 1e-200  # a trace below this is too near to underflow for its matrix to be inverted


def dot(a: Floats, b: Floats) -> Floats:
    return einsum("...i,...i->...", a, b)


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def times(matrix: Floats, vector: Floats) -> Floats:
    return einsum("...ij,...j->...i", matrix, vector)


def transpose_times(matrix: Floats, vector: Floats) -> Floats:
    return einsum("...ij,...i->...j", matrix, vector)


def outer(a: Floats, b: Floats) -> Floats:
    return a[..., :, None] * b[..., None, :]


def trace(matrix: Floats) -> Floats:
    return einsum("...ii->...", matrix)


def beside(a: Floats, b: Floats) -> Floats:
    """As `np.hstack`, for a third of its cost per call."""
    return np.concatenate((a, b), axis=1)


@cache
def identity(size: int) -> Floats:
    """Shared, so it cannot be written to."""
    return np.broadcast_to(np.eye(size), (size, size))


def solve_definite(matrix: Floats, vector: Floats, ridge: float = 0.0) -> Floats:
    """With `ridge` times the trace added to the diagonal. A matrix that has faded to nothing counts as I."""
    size = trace(matrix)[..., None, None]
    added = np.where(size > FADED, ridge * size, 1.0)
    definite = matrix + added * identity(matrix.shape[-1])
    return np.linalg.solve(definite, vector[..., None])[..., 0]


def positive(a: Floats) -> Floats:
    return np.maximum(a, 0.0)


def ratio(top: Floats | float, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom where bottom is positive."""
    defined = bottom > 0
    return np.where(defined, top / np.where(defined, bottom, 1.0), otherwise)


def unit(a: Floats) -> Floats:
    """The direction of each vector; zero for a zero vector."""
    return ratio(a, norm(a)[..., None])


def in_blocks(a: Floats, blocks: int) -> Floats:
    """Split the last axis into equal blocks, such as one per target."""
    return a.reshape(*a.shape[:-1], blocks, a.shape[-1] // blocks)


def joined(a: Floats) -> Floats:
    """Undo `in_blocks`."""
    return a.reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1])


def block_diagonal(blocks: Floats) -> sparse.bsr_matrix:
    """From (count, rows, columns), with no loop over the blocks."""
    places = np.arange(len(blocks) + 1)
    return sparse.bsr_matrix((blocks, places[:-1], places))
