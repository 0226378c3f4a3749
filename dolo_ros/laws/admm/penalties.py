"""How stiff an agent's links are: ρ, for each block of its value. Neighbours' penalties need not agree."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, in_blocks, joined, norm, ratio, solve_definite, times, trace
from dolo_ros.laws.admm.links import Links
from dolo_ros.network.inbox import Inbox
from dolo_ros.optimization.problem.costs import Quadratic

WINDOW = 15  # rounds between two changes of ρ, beyond its links' longest wait, so that the last has had its effect
FARTHEST = 100  # the ratio that counts when only one of the two has moved
OWN_SAY = 0.2  # beside 1 for each neighbour, whose matrices point other ways and mix better the further they reach
ROUNDING = 1e-9  # a smaller change, beside the value itself, says nothing


def mean(a: Floats, b: Floats, share: Floats, _: Any = None) -> Floats:
    """The nearest pair that is equal."""
    return a + share * (b - a)


class ScalarPenalty:
    """A number that moves, a third of the way in ratio, to how far the links' forces moved, over how far v did.

    So it falls while a price climbs past agents on their bounds, and rises while only the forces shift. PDLP sets
    its primal weight in that way (Applegate and colleagues, 2021).
    """

    def __init__(self, links: Links, blocks: int, project: Callable[..., Floats], rounding: float = ROUNDING) -> None:
        self.rounding = rounding
        self.links, self.batch, self.blocks, self.project = links, links.batch, blocks, project
        self.rho = np.zeros((len(self.batch.agents), blocks))  # 0 until the agent or a neighbour has a guess
        self.degree = np.maximum(self.batch.graph.in_degree[self.batch.agents, None], 1)
        self.since, self.earlier_v, self.earlier_force = 0 * self.degree, links.v, 0 * links.u

    def nearest(self, inbox: Inbox) -> Floats:
        share = inbox.shared / (inbox.shared + self.batch.at_links(self.rho) + 1e-300)
        return self.project(self.links.u, inbox.private, share, inbox.fresh[:, None])

    def added_to(self, cost: Quadratic, anchor: Floats) -> Quadratic:
        w = self._wide(self.links.count * self.rho)
        return cost.plus(w, -w * anchor)

    def wants_review(self, t: int) -> bool:
        return t % WINDOW == 0 or int(np.count_nonzero(self.rho)) < self.rho.size

    def review(self, t: int, inbox: Inbox, guess: Floats, least: Any, most: Any, lean: float) -> Bools:
        """`guess`, `least` and `most` are for all of an agent's links together. Returns which ρ were looked at."""
        links, batch, rho, v = self.links, self.batch, self.rho, self.links.v
        force = self._wide(batch.at_links(rho)) * links.stretch
        pushed, moved = self._size(force - self.earlier_force), rho * self._size(v - self.earlier_v)
        noise = self.rounding * (rho * self._size(v) + self._typical(self._size(force)))
        wanted = ratio(lean * self._typical(pushed) + noise, moved + noise, 1.0).clip(1 / FARTHEST, FARTHEST)

        # Neighbours count by how far their links' forces moved, or idle ones would outvote the one that matters.
        say = links.live * (inbox.shared > 0) * (pushed + batch.at_links(noise) + 1e-100)
        logs = batch.total(say * np.log(np.where(say > 0, inbox.shared, 1.0)))
        theirs = np.exp(ratio(logs, batch.total(say), np.nan))
        regular, waited = t % WINDOW == 0, batch.most(links.waited)
        due = regular & (t - self.since >= WINDOW + 1.5 * waited) & (batch.total(links.live) > 0)
        new = np.where(due, np.sqrt(rho) * np.sqrt(np.where(theirs > 0, theirs, rho)) * np.cbrt(wanted), rho)
        new = np.where(rho > 0, new, np.where(guess > 0, guess / self.degree, np.fmax(theirs, 0)))
        new = new.clip(np.fmin(least / self.degree, theirs), np.fmax(most / self.degree, theirs))
        self.rho = np.where(regular | (rho == 0), new, rho)

        links.stretch *= self._wide(batch.at_links(ratio(rho, self.rho)))  # the force is what converges: keep it
        self.since, self.earlier_v = np.where(due, t, self.since), np.where(due, v, self.earlier_v)
        due = batch.at_links(due)
        self.earlier_force, links.waited = np.where(due, force, self.earlier_force), links.waited * ~due
        return regular | (rho == 0)

    def _wide(self, per_block: Floats) -> Floats:
        return per_block.repeat(self.links.v.shape[1] // self.blocks, axis=1)

    def _size(self, values: Floats) -> Floats:
        return norm(in_blocks(values, self.blocks))

    def _typical(self, sizes: Floats) -> Floats:
        return np.sqrt(self.batch.total(sizes**2) / self.degree)


class MatrixPenalty:
    """For estimates that must be equal: a matrix, sent as its upper triangle, that follows the fleet's curvature.

    A link is then stiff only in the directions that the fleet knows. So what one agent learns about a flat
    direction, such as the range along nearly parallel sightings, spreads as fast as anything else.
    """

    def __init__(self, links: Links, blocks: int) -> None:
        self.links, self.batch, self.blocks, size = links, links.batch, blocks, links.v.shape[1] // blocks
        self.upper, self.places = np.triu_indices(size), np.zeros((size, size), dtype=np.int64)
        self.places[self.upper] = self.places.T[self.upper] = np.arange(len(self.upper[0]))
        self.rho = np.zeros((len(links.v), blocks * len(self.upper[0])))

    def nearest(self, inbox: Inbox) -> Floats:
        u, both = self.links.u, self.batch.at_links(self.rho) + inbox.shared
        return u + joined(self._solve(both, inbox.shared, inbox.private - u))

    def added_to(self, cost: Quadratic, anchor: Floats) -> Quadratic:
        w = self._matrices(self.links.count * self.rho)
        return cost + Quadratic(w, -joined(times(w, in_blocks(anchor, self.blocks))))

    def follow(self, inbox: Inbox, A: Floats, rounds: int) -> None:
        # The first few samples say little about the flat directions, so at first the links are stiff in all.
        links, before, floor = self.links, self.rho, (1e-3 + 0.5 / rounds) * trace(A)[..., None]
        own = joined(A[..., self.upper[0], self.upper[1]] + floor * np.equal(*self.upper)) / links.count
        theirs, voices = self.batch.total(inbox.shared * links.live), self.batch.total(links.live)
        self.rho = (OWN_SAY * own + theirs) / (OWN_SAY + voices)
        # The force is kept, but by no longer a stretch: as a direction goes slack, its anchor would run away.
        same = self._solve(self.batch.at_links(self.rho), self.batch.at_links(before), links.stretch)
        shorter = np.minimum(ratio(norm(in_blocks(links.stretch, self.blocks)), norm(same)), 1)
        links.stretch = joined(same * shorter[..., None])

    def _matrices(self, rho: Floats) -> Floats:
        return in_blocks(rho, self.blocks).take(self.places, axis=-1)

    def _solve(self, left: Floats, right: Floats, v: Floats) -> Floats:
        return solve_definite(self._matrices(left), times(self._matrices(right), in_blocks(v, self.blocks)))
