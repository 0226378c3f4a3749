"""The convex sets that decisions are chosen from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.arrays import Floats, norm, positive, unit

FAR = 1e7  # a bound past this stands for none, and would make a solver report nonsense


class Space(ABC):
    separable = False  # each coordinate is bounded on its own

    @abstractmethod
    def project(self, x: Floats) -> Floats: ...

    @property
    @abstractmethod
    def inner_radius(self) -> float:
        """The radius of a ball that fits inside."""

    @property
    def size(self) -> float:
        """Half of its width, where it is widest."""
        return self.inner_radius

    @abstractmethod
    def shrunk(self, margin: float) -> "Space":
        """Scaled about an interior point, so that every point lies `margin` inside the original."""

    @abstractmethod
    def conditions(self, x: Any) -> list[Any]:
        """Membership of each row of the CVXPY matrix `x`."""

    def prox(self, x: Floats, threshold: Floats | float) -> Floats:
        """argmin over the set of threshold ‖y‖₁ + ½ ‖y - x‖²."""
        return self.project(x - np.minimum(np.maximum(x, -threshold), threshold))

    def directions(self, normal: Floats) -> tuple[Floats, int]:
        """Unit directions that stay in the set's plane, from Gaussian draws, and that plane's dimension."""
        return unit(normal), normal.shape[-1]


class Everywhere(Space):
    separable = True
    inner_radius = np.inf

    def project(self, x: Floats) -> Floats:
        return x

    def shrunk(self, margin: float) -> Space:
        return self

    def conditions(self, x: Any) -> list[Any]:
        return []


@dataclass(frozen=True)
class Box(Space):
    lower: Floats | float
    upper: Floats | float
    separable = True

    def project(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    @cached_property
    def inner_radius(self) -> float:  # type: ignore[override]
        return float(np.min(self.upper - self.lower)) / 2

    @cached_property
    def size(self) -> float:  # type: ignore[override]
        return float(np.max(self.upper - self.lower)) / 2

    def shrunk(self, margin: float) -> Space:
        half_width = (self.upper - self.lower) / 2
        inset = margin * np.divide(half_width, self.inner_radius, np.ones_like(half_width), where=half_width < np.inf)
        return Box(self.lower + inset, self.upper - inset)

    def conditions(self, x: Any) -> list[Any]:
        conditions = []
        for sign, bound in ((-1, self.lower), (1, self.upper)):
            bounds = np.broadcast_to(bound, x.shape)
            near = np.flatnonzero(sign * bounds[0] < FAR)
            if len(near):
                conditions.append(sign * (x[:, near] - bounds[:, near]) <= 0)
        return conditions


@dataclass(frozen=True)
class Ball(Space):
    """With an ℓ1 regulariser, `prox` is exact only for a ball about the origin."""

    radius: float
    centre: Floats | float = 0.0

    def project(self, x: Floats) -> Floats:
        offset = x - self.centre
        return self.centre + offset * (self.radius / np.maximum(norm(offset), self.radius))[..., None]

    @property
    def inner_radius(self) -> float:
        return self.radius

    def shrunk(self, margin: float) -> Space:
        return Ball(self.radius - margin, self.centre)

    def conditions(self, x: Any) -> list[Any]:
        import cvxpy

        return [cvxpy.norm(x - np.broadcast_to(self.centre, x.shape), axis=1) <= self.radius]


@dataclass(frozen=True)
class Simplex(Space):
    """Entries of at least `floor` that sum to one."""

    dim: int
    floor: float = 0.0

    def project(self, x: Floats) -> Floats:
        descending = -np.sort(self.floor - x, axis=-1)
        mass = 1 - self.dim * self.floor
        levels = (np.cumsum(descending, axis=-1) - mass) / np.arange(1, self.dim + 1)
        return self.floor + positive(x - self.floor - levels.max(axis=-1, keepdims=True))

    def prox(self, x: Floats, threshold: Floats | float) -> Floats:
        return self.project(x)  # ‖y‖₁ is constant here

    @property
    def inner_radius(self) -> float:
        return (self.dim * (self.dim - 1)) ** -0.5

    def shrunk(self, margin: float) -> Space:
        return Simplex(self.dim, margin / self.inner_radius / self.dim)

    def conditions(self, x: Any) -> list[Any]:
        return [x >= self.floor, x @ np.ones(self.dim) == 1]

    def directions(self, normal: Floats) -> tuple[Floats, int]:
        return unit(normal - normal.mean(axis=-1, keepdims=True)), self.dim - 1
