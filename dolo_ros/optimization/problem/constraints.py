"""The two ways agents are tied together: a term each of one coupled sum, or a constraint on each edge."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, dot, in_blocks, joined, norm, positive, times, transpose_times, unit
from dolo_ros.optimization.problem.costs import NoComparator

SAME_VALUE = 1e-9  # relative: two ways of writing one thing differ by no more than rounding


def odd_numbers(*shape: int) -> Floats:
    """Fixed, positive and with no pattern, so that different functions are unlikely to agree on them."""
    counting = np.arange(math.prod(shape), dtype=float)
    return 1.5 + np.sin(counting**2).reshape(shape)


class Coupling(ABC):
    """Each agent's own term g_i of Σ_i g_i(x_i) <= 0."""

    @abstractmethod
    def value(self, x: Floats) -> Floats:
        """(..., rows)."""

    def jacobian(self, x: Floats) -> Floats:
        """(..., rows, dim)."""
        raise NotImplementedError(f"{type(self).__name__} offers only values")


@dataclass(frozen=True)
class Affine(Coupling):
    """D x - e."""

    D: Floats
    e: Floats

    def value(self, x: Floats) -> Floats:
        return times(self.D, x) - self.e

    def jacobian(self, x: Floats) -> Floats:
        return self.D


class Pairwise(ABC):
    """g_ij(a, b) <= 0 on a list of links, where a is agent i's decision and b is agent j's.

    Both ends must state the same constraint: g_ji(b, a) has the rows of g_ij(a, b), in any order.
    """

    rows = 1
    blocks = 1  # equal parts of the decision that no row mixes

    @abstractmethod
    def value(self, a: Floats, b: Floats) -> Floats:
        """(..., links, rows)."""

    @abstractmethod
    def jacobian(self, a: Floats, b: Floats) -> Floats:
        """∇₁g: (..., links, rows, dim)."""

    def pull(self, a: Floats, b: Floats, multipliers: Floats) -> Floats:
        """Σ over rows of multiplier ∇₁g."""
        return transpose_times(self.jacobian(a, b), multipliers)

    def nearest(self, a: Floats, b: Floats, share: Floats) -> Floats:
        """a's half of the nearest feasible pair. Define it only where it has a closed form.

        Nearest means least ‖Δa‖² / share + ‖Δb‖² / (1 - share), with a share for each link and block.
        """
        raise NotImplementedError

    def conditions(self, a: Any, b: Any) -> list[Any]:
        """The constraint in CVXPY. The rows of a and b run through the links, once for each round."""
        raise NoComparator("the task gives no convex form of its constraint")


class BothEnds:
    """An edge's constraint as a function of both decisions, from the way that each end states it.

    The ends may list its rows in different orders, as with [a - b, b - a], so rows are matched by their values.
    """

    def __init__(self, own: Pairwise, other: Pairwise, links: int, dim: int) -> None:
        self.own = own
        self.other = other
        self.closed_form = type(own).nearest is not Pairwise.nearest
        self.alike = True  # the ends state the same rows
        self._order: Any = ...  # an index that puts the other end's rows in our order
        if not self.closed_form:
            self._match_rows(links, dim)

    def _match_rows(self, links: int, dim: int) -> None:
        probes = 2  # so that one chance agreement matches nothing
        a, b = np.broadcast_to(odd_numbers(2, probes, 1, dim), (2, probes, links, dim))
        with np.errstate(all="ignore"):
            ours = np.nan_to_num(self.own.value(a, b))
            theirs = np.nan_to_num(self.other.value(b, a))
        mismatch = np.abs(ours[..., None] - theirs[..., None, :]).sum(axis=0)  # (links, our rows, their rows)
        least_mismatch = mismatch.min(axis=2)
        self.alike = bool(np.all(least_mismatch <= SAME_VALUE * np.abs(ours).sum(axis=0)))

        out_of_place = mismatch.diagonal(axis1=1, axis2=2) > least_mismatch
        if out_of_place.any():
            matched = np.where(out_of_place, mismatch.argmin(axis=2), np.arange(self.own.rows))
            self._order = np.s_[..., np.arange(links)[:, None], matched, :]

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        """(..., links, rows, 2 dim)."""
        return np.concatenate([self.own.jacobian(a, b), self.other.jacobian(b, a)[self._order]], axis=-1)


class Proximity(Pairwise):
    """½ ‖a - b‖² - gamma on each block, with a gamma for each link."""

    def __init__(self, gamma: Floats, blocks: int = 1) -> None:
        self.gamma = gamma[:, None]
        self.reach = np.sqrt(2 * positive(self.gamma))
        self.rows = blocks
        self.blocks = blocks

    def value(self, a: Floats, b: Floats) -> Floats:
        apart = in_blocks(a - b, self.blocks)
        return 0.5 * dot(apart, apart) - self.gamma

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        apart = in_blocks(a - b, self.blocks)
        own_block = np.eye(self.blocks)[..., None]
        return joined(own_block * apart[..., None, :, :])

    def pull(self, a: Floats, b: Floats, multipliers: Floats) -> Floats:
        return joined(multipliers[..., None] * in_blocks(a - b, self.blocks))

    def nearest(self, a: Floats, b: Floats, share: Floats) -> Floats:
        apart = in_blocks(a - b, self.blocks)
        excess = positive(norm(apart) - self.reach)
        return a - joined((share * excess)[..., None] * unit(apart))

    def conditions(self, a: Any, b: Any) -> list[Any]:
        import cvxpy

        if np.any(self.gamma < 0):
            raise NoComparator("no decisions are feasible: an edge has a negative gamma")
        if not self.reach.any():
            return [a == b]  # a cone with no interior would trouble the solver
        apart = cvxpy.reshape(a - b, (a.shape[0] * self.blocks, a.shape[1] // self.blocks), order="C")
        rounds = a.shape[0] // len(self.reach)
        reach = np.tile(np.repeat(self.reach, self.blocks), rounds)
        return [cvxpy.norm(apart, axis=1) <= reach]


class Agreement(Proximity):
    """a = b on every link of the fleet, for a task whose costs have the same blocks."""

    def __init__(self, links: int, blocks: int) -> None:
        super().__init__(np.zeros(links), blocks)


@dataclass(frozen=True)
class Separation(Pairwise):
    """distance - ‖a - b‖, which is not convex."""

    distance: float

    def value(self, a: Floats, b: Floats) -> Floats:
        return self.distance - norm(a - b)[..., None]

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        return unit(b - a)[..., None, :]

    def nearest(self, a: Floats, b: Floats, share: Floats) -> Floats:
        return a + share * positive(self.value(a, b)) * unit(a - b)
