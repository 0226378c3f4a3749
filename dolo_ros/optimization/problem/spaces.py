"""The convex sets that decisions are chosen from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, norm, positive, unit

FAR = 1e7  # a bound past this stands for none, and would make a solver report nonsense


class Space(ABC):
    separable = False  # each coordinate is bounded on its own
    lower: Floats | float  # its flat sides
    upper: Floats | float

    @abstractmethod
    def project(self, x: Floats) -> Floats: ...

    def of(self, agents: Ints) -> "Space":
        """The sets of some agents, where each agent has its own."""
        return self

    @property
    @abstractmethod
    def inner_radius(self) -> float:
        """The radius of a ball that fits inside."""

    @property
    def size(self) -> float:
        """Half of its width, where it is widest."""
        return self.inner_radius

    @property
    def sizes(self) -> Floats | float:
        """The same, in a column, where each agent has its own set."""
        return self.size

    @abstractmethod
    def shrunk(self, margin: float) -> "Space":
        """Scaled about an interior point, so that every point lies `margin` inside the original."""

    @abstractmethod
    def conditions(self, x: Any) -> list[Any]:
        """Membership of each row of the CVXPY matrix `x`."""

    def edge(self, x: Floats) -> tuple[Floats, Floats, float]:
        """The one condition that ties coordinates together: its gradient and value at x, and its least multiplier."""
        raise NotImplementedError("a separable set has none")

    def prox(self, x: Floats, threshold: Floats | float) -> Floats:
        """argmin over the set of threshold ‖y‖₁ + ½ ‖y - x‖²."""
        soft_thresholded = x - np.minimum(np.maximum(x, -threshold), threshold)
        return self.project(soft_thresholded)

    def directions(self, normal: Floats) -> tuple[Floats, int]:
        """Unit directions that stay in the set's plane, from Gaussian draws, and that plane's dimension."""
        return unit(normal), normal.shape[-1]


class Everywhere(Space):
    separable = True
    inner_radius = np.inf
    lower, upper = -np.inf, np.inf

    def project(self, x: Floats) -> Floats:
        return x

    def shrunk(self, margin: float) -> Space:
        return self

    def conditions(self, x: Any) -> list[Any]:
        return []


@dataclass(frozen=True)
class Box(Space):
    """Bounds are numbers, or have a value for each coordinate, or a row of those for each agent."""

    lower: Floats | float
    upper: Floats | float
    separable = True

    def project(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def prox(self, x: Floats, threshold: Floats | float) -> Floats:
        return self.project(x - threshold) if self._nonnegative else super().prox(x, threshold)

    @cached_property
    def _nonnegative(self) -> bool:
        return bool(np.all(self.lower >= 0))

    def of(self, agents: Ints) -> Space:
        return Box(_rows(self.lower, agents), _rows(self.upper, agents))

    @cached_property
    def inner_radius(self) -> float:  # type: ignore[override]
        return float(np.min(self.upper - self.lower)) / 2

    @cached_property
    def size(self) -> float:  # type: ignore[override]
        return float(np.max(self.upper - self.lower)) / 2

    @cached_property
    def sizes(self) -> Floats:  # type: ignore[override]
        half = np.atleast_1d(self.upper - self.lower).max(axis=-1, keepdims=True) / 2
        return np.where(half < FAR / 2, half, np.inf)

    def shrunk(self, margin: float) -> Space:
        half_width = np.atleast_1d(self.upper - self.lower) / 2
        narrowest = half_width.min(axis=-1, keepdims=True)
        elongation = np.divide(half_width, narrowest, out=np.ones_like(half_width), where=half_width < np.inf)
        inset = margin * elongation
        return Box(self.lower + inset, self.upper - inset)

    def conditions(self, x: Any) -> list[Any]:
        import cvxpy

        flat = cvxpy.reshape(x, (x.size,), order="C")
        conditions = []
        for sign, bound in ((-1, self.lower), (1, self.upper)):
            bounds = _repeated(bound, x.shape).ravel()
            near = np.flatnonzero(sign * bounds < FAR)
            if len(near):
                conditions.append(sign * (flat[near] - bounds[near]) <= 0)
        return conditions


@dataclass(frozen=True)
class Ball(Space):
    """With an ℓ1 regulariser, `prox` is exact only for a ball about the origin."""

    radius: float
    centre: Floats | float = 0.0
    lower, upper = -np.inf, np.inf

    def project(self, x: Floats) -> Floats:
        offset = x - self.centre
        shortening = self.radius / np.maximum(norm(offset), self.radius)
        return self.centre + offset * shortening[..., None]

    @property
    def inner_radius(self) -> float:
        return self.radius

    def shrunk(self, margin: float) -> Space:
        return Ball(self.radius - margin, self.centre)

    def of(self, agents: Ints) -> Space:
        return Ball(self.radius, _rows(self.centre, agents))

    def edge(self, x: Floats) -> tuple[Floats, Floats, float]:
        offset = x - self.centre
        excess = (dot(offset, offset)[:, None] - self.radius**2) / 2
        return offset, excess, 0.0

    def conditions(self, x: Any) -> list[Any]:
        import cvxpy

        return [cvxpy.norm(x - _repeated(self.centre, x.shape), axis=1) <= self.radius]


@dataclass(frozen=True)
class Simplex(Space):
    """Entries of at least `floor` that sum to one."""

    dim: int
    floor: float = 0.0
    upper = np.inf

    @property
    def lower(self) -> float:  # type: ignore[override]
        return self.floor

    def project(self, x: Floats) -> Floats:
        """Lowers all entries by one level, at which those that stay above the floor hold all the mass."""
        descending = -np.sort(self.floor - x, axis=-1)
        mass = 1 - self.dim * self.floor
        levels = (np.cumsum(descending, axis=-1) - mass) / np.arange(1, self.dim + 1)
        return self.floor + positive(x - self.floor - levels.max(axis=-1, keepdims=True))

    def prox(self, x: Floats, threshold: Floats | float) -> Floats:
        return self.project(x)  # ‖y‖₁ is constant here

    def edge(self, x: Floats) -> tuple[Floats, Floats, float]:
        return np.ones_like(x), x.sum(axis=1, keepdims=True) - 1, -np.inf

    @property
    def inner_radius(self) -> float:
        return (self.dim * (self.dim - 1)) ** -0.5

    def shrunk(self, margin: float) -> Space:
        return Simplex(self.dim, margin / self.inner_radius / self.dim)

    def conditions(self, x: Any) -> list[Any]:
        return [x >= self.floor, x @ np.ones(self.dim) == 1]

    def directions(self, normal: Floats) -> tuple[Floats, int]:
        return unit(normal - normal.mean(axis=-1, keepdims=True)), self.dim - 1


def _rows(values: Any, agents: Ints) -> Any:
    return values[agents] if np.ndim(values) == 2 and len(values) > 1 else values


def _repeated(values: Floats | float, shape: tuple[int, int]) -> Floats:
    """For a matrix whose rows run through the agents, once for each round."""
    rows = np.atleast_2d(values)
    return np.broadcast_to(np.tile(rows, (shape[0] // len(rows), 1)), shape)
