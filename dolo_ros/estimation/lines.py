"""Sightings as lines: their cost, and an agent's memory of them."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, dot, in_blocks, joined, outer, positive, ratio, trace
from dolo_ros.estimation.cameras import Cameras
from dolo_ros.optimization.problem.costs import Cost, Quadratic
from dolo_ros.optimization.problem.memory import Memory

# A line's weight stays open to revision until so many newer ones of its target have come.
OPEN_ROUNDS = 32  # more would correct an early misjudgement more often, and take more work in each round
FEWEST_OPEN_LINES = 64
MOST_OPEN_LINES = 1024

TOLERATED_MISS = 4.0  # a sighting that misses by this many median misses counts half
# A target's median line keeps this weight: enough to move an estimate along nearly parallel lines, and no other.
LEAST_WEIGHT = 0.025
FEWEST_WITNESSES = 3  # among fewer lines, the median may be a single misreading


@dataclass(frozen=True)
class Lines(Cost):
    """The summed squared distance from each target's estimate to its lines. Empty slots have no direction."""

    target: Ints  # (..., slots)
    origin: Floats  # (..., slots, k)
    direction: Floats
    targets: int

    def value(self, x: Floats) -> Floats:
        estimate = np.take_along_axis(in_blocks(x, self.targets), self.target[..., None], axis=-2)
        offset = estimate - self.origin
        across = offset * dot(self.direction, self.direction)[..., None] - _along(offset, self.direction)
        return dot(across, across).sum(axis=-1)

    def gradient(self, x: Floats) -> Floats:
        return self.as_quadratic().gradient(x)

    def model(self, x: Floats) -> Quadratic:
        return self.as_quadratic()

    def as_quadratic(self) -> Quadratic:
        of_each_line = _normal_equations(self.origin, self.direction)
        lines_of_target = self.membership().swapaxes(-1, -2).astype(np.float64)
        sums = lines_of_target @ joined(of_each_line)
        return _quadratic(in_blocks(sums, self.origin.shape[-1]))

    def membership(self) -> Bools:
        """(..., slots, targets)."""
        filled = self.direction.any(axis=-1, keepdims=True)
        return (self.target[..., None] == np.arange(self.targets)) & filled


def _along(offset: Floats, direction: Floats) -> Floats:
    return dot(offset, direction)[..., None] * direction


def _normal_equations(origin: Floats, direction: Floats) -> Floats:
    """[P | P origin] for each line, where P removes the part along the line."""
    across = dot(direction, direction)[..., None, None] * np.eye(origin.shape[-1]) - outer(direction, direction)
    return np.concatenate([across, across @ origin[..., None]], axis=-1)


def _quadratic(equations: Floats) -> Quadratic:
    return Quadratic(2 * equations[..., :-1], -2 * joined(equations[..., -1]))


def _median(values: Floats, held: Bools) -> Floats:
    """Along the last axis, where the places that are not held are 0."""
    middle = -1 - held.sum(axis=-1, keepdims=True) // 2  # counted from the end, since the zeros sort first
    return np.take_along_axis(np.sort(values), middle, axis=-1)[..., 0]


class LineMemory(Memory):
    """All of an agent's lines so far, as a small matrix and vector for each target.

    If robust, each line is weighted by how far it misses the current estimate. The newest
    lines of each target are reweighted in every round, since an early estimate is a poor judge; older
    ones keep the weight they had when they left.
    """

    def __init__(self, agents: int, targets: int, cameras: Cameras, forgetting: float, robust: bool) -> None:
        open_lines = min(max(OPEN_ROUNDS * cameras.burst, FEWEST_OPEN_LINES), MOST_OPEN_LINES)
        places = max(cameras.slots, open_lines if robust else 1)  # a ring buffer, for each agent and target
        shape = (agents, targets, places)
        k = cameras.dims
        self.keep = 1 - forgetting
        self.robust = robust
        self.settled = np.zeros((agents, targets, k * (k + 1)))  # the summed equations of the lines that have left
        self.cursor = np.zeros((agents, targets), dtype=np.int64)
        self.origin = np.zeros((*shape, k))
        self.direction = np.zeros((*shape, k))
        self.equations = np.zeros((*shape, k * (k + 1)))
        self.recency = np.zeros(shape)  # 1 for a new line, fading as it is forgotten; 0 for an empty place
        self.weight = np.zeros(shape)

    def absorb(self, cost: Cost, new: Bools, x: Floats) -> None:
        assert isinstance(cost, Lines)
        if self.keep < 1:
            for fading in (self.settled, self.recency, self.weight):
                fading *= self.keep
        self._store(cost, cost.membership() & new[:, None, None])
        self.weight = self.recency * self._trust(x) if self.robust else self.recency.copy()

    def _store(self, lines: Lines, membership: Bools) -> None:
        agent, slot, target = np.nonzero(membership)
        if not len(agent):
            return
        earlier = np.cumsum(membership, axis=1)[agent, slot, target] - 1  # this round's lines of the same target
        in_ring = (self.cursor[agent, target] + earlier) % self.recency.shape[-1]
        place = (agent, target, in_ring)
        leaving = self.weight[place][:, None] * self.equations[place]
        np.add.at(self.settled, (agent, target), leaving)

        origin = lines.origin[agent, slot]
        direction = lines.direction[agent, slot]
        self.origin[place] = origin
        self.direction[place] = direction
        self.recency[place] = 1.0
        self.equations[place] = joined(_normal_equations(origin, direction))
        self.cursor += membership.sum(axis=1)

    def _trust(self, x: Floats) -> Floats:
        """Cauchy weights, on a scale that the agent's own misses set."""
        held = self.recency > 0
        miss = self._misses(x)
        # Where most lines miss a target, it may be the estimate that is wrong, so they are never shut out.
        dissent = _median(miss, held) * (held.sum(axis=2) >= FEWEST_WITNESSES)
        usual = _median(joined(miss), joined(held))[:, None]
        scale = np.maximum(TOLERATED_MISS**2 * usual, LEAST_WEIGHT * dissent)[..., None]
        return ratio(scale, scale + miss, otherwise=1.0)

    def _misses(self, x: Floats) -> Floats:
        """The squared distance from each estimate to each of its rays; 0 for an empty place."""
        offset = in_blocks(x, self.recency.shape[1])[:, :, None] - self.origin
        along = positive(dot(offset, self.direction))  # a ray does not reach behind its camera
        return (self.recency > 0) * positive(dot(offset, offset) - along**2)

    def _sums(self) -> Floats:
        recent = (self.weight[..., None, :] @ self.equations)[..., 0, :]
        return in_blocks(self.settled + recent, self.origin.shape[-1])

    def total(self) -> Quadratic:
        return _quadratic(self._sums())

    def mean(self) -> Quadratic:
        sums = self._sums()
        lines = trace(sums[..., :-1]) / (sums.shape[-2] - 1)  # each P has trace k - 1
        return _quadratic(ratio(sums, lines[..., None, None]))
