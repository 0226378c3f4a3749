"""How stiff an agent's links are: ρ, for each block of its value. Neighbours' penalties need not agree."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, in_blocks, joined, norm, ratio, solve_definite, times, trace
from dolo_ros.laws.admm.anchors import Anchors
from dolo_ros.network.inbox import Inbox
from dolo_ros.optimization.problem.costs import Quadratic

WINDOW = 15  # rounds between two changes of ρ, beyond its links' waits, so that the last has had its effect
WAITS = 1.5  # of its links' longest waits: a change must reach the neighbour, and the answer be on its way back
FARTHEST = 100  # the ratio that counts when only one of the two has moved
OWN_SAY = 0.2  # beside 1 for each neighbour, whose matrices point other ways and mix better the further they reach
ROUNDING = 1e-9  # a smaller change, beside the value itself, says nothing
LEAST_SAY = 1e-100  # so that neighbours count alike while no force has moved
TINY = 1e-300  # keeps a divisor from being 0
# Shares of a matrix's trace that are added in every direction. The first few samples say little about the flat ones.
LASTING_FLOOR = 1e-3
EARLY_FLOOR = 0.5  # divided by the rounds so far


def nearest_equal(own: Floats, theirs: Floats, their_share: Floats, fresh: Bools | None = None) -> Floats:
    """The nearest pair that is equal."""
    return own + their_share * (theirs - own)


class ScalarPenalty:
    """A number that moves, a third of the way in ratio, to how far the links' forces moved, over how far v did.

    So it falls while a price climbs past agents on their bounds, and rises while only the forces shift. PDLP sets
    its primal weight in that way (Applegate and colleagues, 2021).
    """

    def __init__(
        self, anchors: Anchors, blocks: int, nearest_pair: Callable[..., Floats], rounding: float = ROUNDING
    ) -> None:
        self.blocks = blocks
        self._anchors = anchors
        self._batch = batch = anchors.batch
        self._nearest_pair = nearest_pair
        self._rounding = rounding
        self._degree = np.maximum(batch.graph.in_degree[batch.agents, None], 1)
        self.rho = np.zeros((len(batch.agents), blocks))  # 0 until the agent or a neighbour has a guess
        # As they were when ρ was last adapted:
        self._earlier_round = np.zeros_like(self._degree)
        self._earlier_v = anchors.v
        self._earlier_force = np.zeros_like(anchors.u)

    def nearest(self, inbox: Inbox) -> Floats:
        """y, on each link."""
        their_share = inbox.shared / (inbox.shared + self._batch.at_links(self.rho) + TINY)
        return self._nearest_pair(self._anchors.u, inbox.private, their_share, inbox.fresh[:, None])

    def added_to(self, cost: Quadratic, anchor: Floats) -> Quadratic:
        w = self._per_entry(self._anchors.count * self.rho)
        return cost.plus(w, -w * anchor)

    def wants_review(self, t: int) -> bool:
        return t % WINDOW == 0 or int(np.count_nonzero(self.rho)) < self.rho.size

    def review(self, t: int, inbox: Inbox, guess: Floats, least: Floats | float, most: Floats, lean: float) -> Bools:
        """`guess`, `least` and `most` are for all of an agent's links together. Returns which ρ were looked at."""
        anchors = self._anchors
        batch = self._batch
        rho = self.rho

        force = self._per_entry(batch.at_links(rho)) * anchors.stretch
        force_moved = self._size(force - self._earlier_force)
        value_moved = rho * self._size(anchors.v - self._earlier_v)
        noise = self._rounding * (rho * self._size(anchors.v) + self._over_links(self._size(force)))
        imbalance = ratio(lean * self._over_links(force_moved) + noise, value_moved + noise, 1.0)
        imbalance = imbalance.clip(1 / FARTHEST, FARTHEST)
        theirs = self._neighbours_rho(inbox, force_moved + batch.at_links(noise))

        regular = t % WINDOW == 0
        has_settled = t - self._earlier_round >= WINDOW + WAITS * batch.most(anchors.waited)
        due = regular & has_settled & (batch.total(anchors.live) > 0)
        adapted = np.sqrt(rho) * np.sqrt(np.where(theirs > 0, theirs, rho)) * np.cbrt(imbalance)
        first_guess = np.where(guess > 0, guess / self._degree, np.fmax(theirs, 0))
        new = np.where(rho > 0, np.where(due, adapted, rho), first_guess)
        new = new.clip(np.fmin(least / self._degree, theirs), np.fmax(most / self._degree, theirs))
        reviewed = regular | (rho == 0)
        self.rho = np.where(reviewed, new, rho)

        anchors.stretch *= self._per_entry(batch.at_links(ratio(rho, self.rho)))  # the force is what converges: keep it
        self._begin_window(t, due, force)
        return reviewed

    def _neighbours_rho(self, inbox: Inbox, force_moved: Floats) -> Floats:
        """Their geometric mean, or NaN. Each counts by how far its force moved, so that idle links have no say."""
        say = self._anchors.live * (inbox.shared > 0) * (force_moved + LEAST_SAY)
        logs = self._batch.total(say * np.log(np.where(say > 0, inbox.shared, 1.0)))
        return np.exp(ratio(logs, self._batch.total(say), np.nan))

    def _begin_window(self, t: int, who: Bools, force: Floats) -> None:
        links = self._batch.at_links(who)
        self._earlier_round = np.where(who, t, self._earlier_round)
        self._earlier_v = np.where(who, self._anchors.v, self._earlier_v)
        self._earlier_force = np.where(links, force, self._earlier_force)
        self._anchors.waited = np.where(links, 0.0, self._anchors.waited)

    def _per_entry(self, per_block: Floats) -> Floats:
        return per_block.repeat(self._anchors.v.shape[1] // self.blocks, axis=1)

    def _size(self, values: Floats) -> Floats:
        return norm(in_blocks(values, self.blocks))

    def _over_links(self, sizes: Floats) -> Floats:
        """Each agent's root mean square."""
        return np.sqrt(self._batch.total(sizes**2) / self._degree)


class MatrixPenalty:
    """For estimates that must be equal: a matrix, sent as its upper triangle, that follows the fleet's curvature.

    A link is then stiff only in the directions that the fleet knows. So what one agent learns about a flat
    direction, such as the range along nearly parallel sightings, spreads as fast as anything else.
    """

    def __init__(self, anchors: Anchors, blocks: int) -> None:
        self.blocks = blocks
        self._anchors = anchors
        self._batch = anchors.batch
        size = anchors.v.shape[1] // blocks
        self._rows, self._columns = np.triu_indices(size)
        self._on_diagonal = self._rows == self._columns
        entries = np.arange(len(self._rows))
        self._entry_at = np.zeros((size, size), dtype=np.int64)  # where each entry of a matrix is in its triangle
        self._entry_at[self._rows, self._columns] = entries
        self._entry_at[self._columns, self._rows] = entries
        self.rho = np.zeros((len(anchors.v), blocks * len(entries)))

    def nearest(self, inbox: Inbox) -> Floats:
        """y = u + (ρ + ρ̂)⁻¹ ρ̂ (û - u), on each link."""
        u = self._anchors.u
        both = self._batch.at_links(self.rho) + inbox.shared
        return u + joined(self._solve(both, inbox.shared, inbox.private - u))

    def added_to(self, cost: Quadratic, anchor: Floats) -> Quadratic:
        w = self._matrices(self._anchors.count * self.rho)
        return cost + Quadratic(w, -joined(times(w, in_blocks(anchor, self.blocks))))

    def follow(self, inbox: Inbox, curvature: Floats, rounds: int) -> None:
        anchors = self._anchors
        batch = self._batch
        before = self.rho
        floor = (LASTING_FLOOR + EARLY_FLOOR / rounds) * trace(curvature)[..., None]
        own = joined(curvature[..., self._rows, self._columns] + floor * self._on_diagonal) / anchors.count
        theirs = batch.total(inbox.shared * anchors.live)
        self.rho = (OWN_SAY * own + theirs) / (OWN_SAY + batch.total(anchors.live))

        # The force is kept, but by no longer a stretch: as a direction goes slack, its anchor would run away.
        same_force = self._solve(batch.at_links(self.rho), batch.at_links(before), anchors.stretch)
        shortening = np.minimum(ratio(norm(in_blocks(anchors.stretch, self.blocks)), norm(same_force)), 1)
        anchors.stretch = joined(same_force * shortening[..., None])

    def _matrices(self, rho: Floats) -> Floats:
        return in_blocks(rho, self.blocks).take(self._entry_at, axis=-1)

    def _solve(self, left: Floats, right: Floats, v: Floats) -> Floats:
        """left⁻¹ right v."""
        return solve_definite(self._matrices(left), times(self._matrices(right), in_blocks(v, self.blocks)))
