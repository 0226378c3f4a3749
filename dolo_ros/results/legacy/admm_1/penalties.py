"""The forms of ADMM's penalty ρ on each block of a value: one number, or a matrix."""

from abc import ABC, abstractmethod

import numpy as np

from dolo_ros.common.arrays import Floats, in_blocks, joined, norm, positive, ratio, solve_definite, times, trace
from dolo_ros.optimization.problem.constraints import Agreement, Pairwise
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.results.legacy.admm_1.nearest_pair import has_closed_form, nearest_half

FLATTEST = 1e-3  # beside the steepest direction


class Penalty(ABC):
    """The arithmetic of a form. Each ρ is a row of `width` numbers, as it is sent."""

    width: int
    stiffness: float  # ρ degree over curvature, between two agents
    own_say = 1.0  # of an agent's own curvature in its ρ, where each neighbour's ρ has 1
    may_stiffen = True

    @abstractmethod
    def times(self, rho: Floats, v: Floats) -> Floats: ...

    @abstractmethod
    def nearest(self, a: Floats, b: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        """a's half of the feasible pair that is nearest to (a, b), by these weights."""

    @abstractmethod
    def same_force(self, stretch: Floats, before: Floats, after: Floats) -> Floats:
        """The stretch that pulls as hard under the new ρ as this one did under the old."""


class Numbers(Penalty):
    """A number for each block. As it stands, for values that must be equal, such as multipliers."""

    stiffness = 0.6

    def __init__(self, blocks: int) -> None:
        self.width = blocks

    def times(self, rho: Floats, v: Floats) -> Floats:
        return rho.repeat(v.shape[1] // self.width, axis=1) * v

    def nearest(self, a: Floats, b: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        return a + self.times(ratio(rho_b, rho_a + rho_b), b - a)

    def same_force(self, stretch: Floats, before: Floats, after: Floats) -> Floats:
        return self.times(ratio(before, after), stretch)


class EdgePenalty(Penalty):
    """A penalty on decisions, which joins the agent's own cost."""

    @abstractmethod
    def curvature(self, model: Quadratic, rounds: int) -> Floats:
        """In this form, the curvature of the cost of an agent that has played so many rounds."""

    @abstractmethod
    def added_to(self, model: Quadratic, w: Floats, z: Floats) -> Quadratic:
        """The cost plus ½ xᵀwx - zᵀx."""


class EdgeNumbers(Numbers, EdgePenalty):
    """For decisions under any pairwise constraint g."""

    stiffness = 1.5

    def __init__(self, g: Pairwise, mirrored: Pairwise) -> None:
        super().__init__(g.blocks)
        self.g, self.mirrored = g, mirrored

    def nearest(self, a: Floats, b: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        return nearest_half(self.g, self.mirrored, a, b, ratio(rho_b, rho_a + rho_b))

    def curvature(self, model: Quadratic, rounds: int) -> Floats:
        spectrum = in_blocks(model.spectrum(), self.width)
        steepest = positive(spectrum.max(axis=2))
        # Between the steepest and the flattest direction, neither converges much slower than the other.
        # But soft links stretch far from their constraint, where a linearised projection is poor.
        if not has_closed_form(self.g):
            return steepest
        return np.sqrt(steepest * np.maximum(spectrum.min(axis=2), FLATTEST * steepest))

    def added_to(self, model: Quadratic, w: Floats, z: Floats) -> Quadratic:
        return model.plus(w.repeat(z.shape[1] // self.width, axis=1), -z)


class EdgeMatrices(EdgePenalty):
    """For decisions that must be equal: the upper triangle of a matrix for each block.

    A link is then stiff only in the directions that the fleet knows. So what one agent learns about a flat
    direction, such as the range along nearly parallel sightings, spreads as fast as anything else.
    """

    stiffness = 2.2
    own_say = 0.2  # neighbours' matrices point other ways, and mix better the further they reach
    may_stiffen = False

    def __init__(self, blocks: int, size: int) -> None:
        self.blocks, self._upper = blocks, np.triu_indices(size)
        self.width = blocks * len(self._upper[0])
        self._places = np.zeros((size, size), dtype=np.int64)
        self._places[self._upper] = self._places.T[self._upper] = np.arange(len(self._upper[0]))

    def _matrices(self, rho: Floats) -> Floats:
        return in_blocks(rho, self.blocks).take(self._places, axis=-1)

    def times(self, rho: Floats, v: Floats) -> Floats:
        return joined(times(self._matrices(rho), in_blocks(v, self.blocks)))

    def _solve(self, rho: Floats, v: Floats) -> Floats:
        return solve_definite(self._matrices(rho), in_blocks(v, self.blocks))

    def nearest(self, a: Floats, b: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        return a + joined(self._solve(rho_a + rho_b, self.times(rho_b, b - a)))

    def same_force(self, stretch: Floats, before: Floats, after: Floats) -> Floats:
        """But never a longer one: as a direction goes slack, its anchor would run away."""
        same = self._solve(after, self.times(before, stretch))
        return joined(same * np.minimum(ratio(norm(in_blocks(stretch, self.blocks)), norm(same)), 1)[..., None])

    def curvature(self, model: Quadratic, rounds: int) -> Floats:
        rows, columns = self._upper
        # The first few samples say little about the flat directions, so at first the links are stiff in all.
        floor = (FLATTEST + 0.5 / rounds) * trace(model.A)[..., None]
        return joined(model.A[..., rows, columns] + floor * (rows == columns))

    def added_to(self, model: Quadratic, w: Floats, z: Floats) -> Quadratic:
        return model + Quadratic(self._matrices(w), -z)


def edge_penalty(g: Pairwise, mirrored: Pairwise, dim: int) -> EdgePenalty:
    """Only equality has a closed-form projection under a matrix's weights."""
    return EdgeMatrices(g.blocks, dim // g.blocks) if isinstance(g, Agreement) else EdgeNumbers(g, mirrored)
