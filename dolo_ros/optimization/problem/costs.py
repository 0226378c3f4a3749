"""Costs. Every array may have leading axes, for rounds and agents; the last axis is the decision."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, block_diagonal, dot, identity, in_blocks, joined, norm, positive, times

INFEASIBLE = "no decisions are feasible"  # the reason that a verdict looks for
HESSIAN_STEP = 1e-4  # of 1 + ‖x‖: long enough for gradients that are themselves differences
ROUNDING = 1e-9  # of the largest eigenvalue: one that is negative by less counts as 0


class NoComparator(Exception):
    """There is no optimum to measure regret against; the message says why."""


class Cost(ABC):
    """Only `value` is needed for bandit feedback; `gradient` opens every law; `expression` gives regret."""

    @abstractmethod
    def value(self, x: Floats) -> Floats: ...

    def gradient(self, x: Floats) -> Floats:
        raise NotImplementedError(f"{type(self).__name__} offers only values")

    def model(self, x: Floats) -> "Quadratic":
        """A convex quadratic with the cost's gradient at x; by default from differences of gradients."""
        slope = self.gradient(x)
        step = HESSIAN_STEP * (1 + norm(x))[..., None]
        columns = [(self.gradient(x + step * axis) - slope) / step for axis in np.eye(x.shape[-1])]
        hessian = np.stack(columns, axis=-1)
        symmetric = (hessian + hessian.swapaxes(-1, -2)) / 2
        eigenvalues, vectors = np.linalg.eigh(symmetric)
        convex = (vectors * positive(eigenvalues)[..., None, :]) @ vectors.swapaxes(-1, -2)
        return Quadratic(convex[..., None, :, :], slope - times(convex, x))

    def as_quadratic(self) -> "Quadratic | None":
        """The cost itself, up to a constant, if it is quadratic."""
        return None

    def expression(self, x: Any) -> Any:
        """The summed cost in CVXPY, up to a constant. `x` has a row for each entry of the leading axes."""
        quadratic = self.as_quadratic()
        if quadratic is None:
            raise NoComparator("the task gives no convex form of its cost")
        return quadratic.expression(x)


@dataclass(frozen=True)
class Quadratic(Cost):
    """½ xᵀAx + bᵀx + c. A is block diagonal, and holds only its blocks: (..., blocks, size, size)."""

    A: Floats
    b: Floats
    c: Floats | float = 0.0

    def curved(self, x: Floats) -> Floats:
        """A x."""
        return joined(times(self.A, in_blocks(x, self.A.shape[-3])))

    def value(self, x: Floats) -> Floats:
        return dot(0.5 * self.curved(x) + self.b, x) + self.c

    def gradient(self, x: Floats) -> Floats:
        return self.curved(x) + self.b

    def model(self, x: Floats) -> "Quadratic":
        return self

    def as_quadratic(self) -> "Quadratic":
        return self

    def blocks(self) -> Floats:
        return self.A

    def diagonal(self) -> Floats:
        return joined(np.diagonal(self.blocks(), axis1=-2, axis2=-1))

    def spectrum(self) -> Floats:
        """The eigenvalues of A, block after block."""
        return joined(np.linalg.eigvalsh(self.A))

    def plus(self, diagonal: Floats, linear: Floats | float) -> "Quadratic":
        """This cost plus ½ Σ diagonal x² + linearᵀx."""
        count, size = self.A.shape[-3:-1]
        return Quadratic(self.A + in_blocks(diagonal, count)[..., None] * identity(size), self.b + linear)

    def shifted(self, offset: Floats) -> "Quadratic":
        """The same bowl, moved by `offset`."""
        return type(self)(self.A, self.b - self.curved(offset))

    def __add__(self, other: "Quadratic") -> "Quadratic":
        return type(self)(self.A + other.A, self.b + other.b)

    def summed(self) -> "Quadratic":
        """The sum over the first axis."""
        return type(self)(self.A.sum(axis=0), self.b.sum(axis=0))

    def expression(self, x: Any) -> Any:
        import cvxpy

        size = self.blocks().shape[-1]
        blocks = self.blocks().reshape(-1, size, size)
        spectrum = self.spectrum()
        if spectrum.min() < -ROUNDING * np.abs(spectrum).max():
            raise NoComparator("the cost is not convex")
        matrix = block_diagonal(blocks).tocsc()
        flat = cvxpy.reshape(x, (x.size,), order="C")
        return 0.5 * cvxpy.quad_form(flat, cvxpy.psd_wrap(matrix)) + self.b.ravel() @ flat


class Separable(Quadratic):
    """A quadratic whose A is diagonal, and is held as a vector of the same shape as b."""

    def curved(self, x: Floats) -> Floats:
        return self.A * x

    def blocks(self) -> Floats:
        return self.A[..., None, None]

    def diagonal(self) -> Floats:
        return self.A

    def spectrum(self) -> Floats:
        return self.A

    def plus(self, diagonal: Floats, linear: Floats | float) -> Quadratic:
        return Separable(self.A + diagonal, self.b + linear)


def squared_distance(centre: Floats, weight: float = 1.0) -> Separable:
    """weight ‖x - centre‖²."""
    return Separable(A=np.full(centre.shape, 2.0 * weight), b=-2 * weight * centre, c=weight * dot(centre, centre))


@dataclass(frozen=True)
class Regulariser:
    """r(x) = l1 ‖x‖₁ + l2 ‖x‖², known to every agent in advance."""

    l1: float = 0.0
    l2: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.l1 or self.l2)

    def value(self, x: Floats) -> Floats:
        return np.einsum("...i->...", self.l1 * np.abs(x) + self.l2 * x * x)

    def subgradient(self, x: Floats) -> Floats:
        return self.l1 * np.sign(x) + 2 * self.l2 * x

    def expression(self, x: Any) -> Any:
        import cvxpy

        terms = [(self.l1, cvxpy.abs), (self.l2, cvxpy.square)]
        return sum(weight * cvxpy.sum(function(x)) for weight, function in terms if weight)
