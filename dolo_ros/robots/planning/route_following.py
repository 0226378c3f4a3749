"""A round of a batch of robots that follow their routes, claim floor ahead, and tell each other of both."""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.robots.body import Robots
from dolo_ros.robots.floor.walls import Dots
from dolo_ros.robots.plane import TINY, Points, as_points, first_part, length
from dolo_ros.robots.planning import traffic
from dolo_ros.robots.planning.navigator import HORIZON, Navigator
from dolo_ros.robots.planning.routes import CORNERS, Obstacles
from dolo_ros.robots.planning.scans import ScanMemory
from dolo_ros.robots.planning.traffic import CLAIM, Traffic
from dolo_ros.robots.plants.wheel_controller import Bound
from dolo_ros.robots.safety.bulletin import STAMP, Bulletin
from dolo_ros.robots.safety.claims import ANGLES, Claims, extent, share_inside

REVIEW = 4  # rounds between two looks at a route
# In waits, which are the rounds that a request usually takes to be answered:
CLAIM_AHEAD = 2.5  # a claim is one wait old when it is taken, and must last for another
SILENCE = 5  # without a message, after which a robot counts as an obstacle
LEEWAY = 0.15  # separations beside its route that a robot on the move asks for
VEERS = np.round(np.exp(1j * np.radians([0, *(side * turn for turn in range(10, 181, 10) for side in (-1, 1))])), 13)
SLIGHT_VEERS = 7


class Measured(NamedTuple):
    """Of a batch's robots, as a round begins."""

    position: Points
    rest: Points
    reach: Floats
    scans: Floats | None


class RouteFollowers:
    def __init__(self, robots: Robots, batch: Batch, on_wheels: bool) -> None:
        self.robots, self.agents, fleet = robots, batch.agents, len(robots.starts)
        self.bulletin = Bulletin(traffic.first_notices(as_points(robots.starts)), batch)
        self.navigators = [Navigator(robots, agent / fleet) for agent in self.agents.tolist()]
        self.scan_memories = [ScanMemory(robots.floor.walls, robots.planned_separation / 2) for _ in self.agents]
        self.wait = np.full(len(self.agents), float(REVIEW))
        self._asked_in = np.zeros(len(self.agents), dtype=np.int64)
        self._stalled = np.zeros(len(self.agents), dtype=np.int64)  # rounds for which it has had a route, and stood
        self._others = (np.arange(fleet) != self.agents[:, None]) & robots.safety
        self._corner_cut = robots.step * (1 if on_wheels else 0.01)  # wheels never stop exactly on a corner

    def _begin(self, t: int, position: Points, destination: Points) -> None:
        self.claims = Claims(position, self.robots.planned_separation)
        self.route = position[:, None].repeat(CORNERS, axis=1)
        self._destination, self._drift, self._asked_in[:] = destination, 0 * position, t
        self.bulletin.begin(t)

    @property
    def _patience(self) -> Floats:
        return SILENCE * np.maximum(self.wait, REVIEW)

    def silent(self, t: int, rows: int | slice = slice(None)) -> Bools:
        """For each robot of the batch: the robots that it has not heard of for far longer than usual."""
        return t - self.bulletin.table[rows, :, STAMP] > self._patience[rows, None]

    def unanswered(self, t: int) -> Bools:
        """The robots that have waited far longer than usual for a majority to hear them."""
        return (t - self._asked_in > self._patience) & (self._asked_in > 0)

    def moves(self, t: int, measured: Measured, still: Bools, destination: Points) -> Points:
        """This round's move of each robot's point of rest."""
        position, rest, reach, scans = measured
        if first := not self._asked_in.any():
            self._begin(t, position, destination)
        if scans is not None:
            for scan_memory, place, ranges in zip(self.scan_memories, position, scans):
                scan_memory.look(place, ranges)
        ahead = self.robots.step * CLAIM_AHEAD * self.wait + reach
        self._follow(rest, destination, still)
        for row in np.flatnonzero((((t + self.agents) % REVIEW == 0) | first) & ~still & ~self.unanswered(t)).tolist():
            if scans is not None:
                self.scan_memories[row].remember(position[row], scans[row], self._claims_known_to(row))
            self._review(t, row, ahead[row])

        body = extent(position) + reach[:, None]
        self._claim(t, position, ahead, body)
        ranks = np.array([navigator.rank for navigator in self.navigators])
        announced = first_part(self.route, HORIZON * self.robots.planned_separation)
        # A robot that is held for a false pose may be anywhere within its reach.
        claim = np.where(still[:, None], np.maximum(self.claims.asked, body), self.claims.asked)
        self.bulletin.post(t, traffic.notices(ranks, still, destination, announced, claim))
        return self._step(rest, scans is not None)

    def _follow(self, rest: Points, destination: Points, still: Bools) -> None:
        """Drop the corner that has been reached, and let the end of a route move with its destination."""
        route, shift = self.route, length(destination - self._destination)
        follows = (route == self._destination[:, None]) & (shift <= self.robots.planned_separation)[:, None]
        route[...] = np.where(follows, destination[:, None], route)
        self._drift += ((destination - self._destination) * (shift <= 2 * self.robots.step) - self._drift) * (
            1 / np.maximum(self.wait, REVIEW)
        )
        self._destination = destination
        due = np.minimum(length(route[:, 1] - route[:, 0]), self.robots.step)
        self._stalled = (self._stalled + 1) * (length(rest - route[:, 0]) < 0.1 * due)
        reached = length(route[:, 1] - rest) < self._corner_cut
        route[reached, 1:-1] = route[reached, 2:]
        route[:, 0], route[still] = rest, rest[still, None]

    def _claims_known_to(self, row: int) -> Floats:
        return self.bulletin.notices[row, self._others[row], CLAIM]

    def _review(self, t: int, row: int, claimed: float) -> None:
        navigator, route, unit = self.navigators[row], self.route[row], self.robots.planned_separation
        silent = self.silent(t, row)
        near = Traffic.seen_by(
            self._others[row], route[0], (2 * HORIZON + 2) * unit, self.bulletin.notices[row], silent
        )
        navigator.routes.avoid(Obstacles(near.fixed_claims, self.scan_memories[row].unmapped, unit))
        if stuck := self._stalled[row] > self._patience[row]:
            navigator.blocked, self._stalled[row] = True, 0
        better = navigator.review(t * self.robots.step, route, complex(self._destination[row]), near, claimed)
        if navigator.room < LEEWAY * unit or len(near.fixed_claims):
            better = self._sidestepped(row, better, VEERS if stuck else VEERS[:SLIGHT_VEERS])
        route[: len(better)], route[len(better) :] = better, better[-1]

    def _sidestepped(self, row: int, route: Points, turns: Points) -> Points:
        """A route that only grazes a claim would end there, so it first veers off by as little as will do."""
        leg, stride = np.diff(route[:2]), LEEWAY * self.robots.planned_separation
        if not len(leg) or length(leg) < self._corner_cut:
            return route
        stride = min(max(stride, 2 * self._corner_cut), length(leg)[0])
        veers = (leg.real * turns + leg.imag * (1j * turns)) * (stride / length(leg))
        free = self.claims.could_have(route[0], veers, self._claims_known_to(row))
        if free[0]:
            return route
        for dots in self._solids(row):
            free &= dots.share_free(route[0], veers) == 1
        return np.insert(route, 1, route[0] + veers[free][:1])[:CORNERS]

    def _claim(self, t: int, position: Points, ahead: Floats, body: Floats) -> None:
        """A robot whose destination moves also asks for the floor where that is heading, so that it can keep up."""
        robots, under_way = self.robots, length(self.route[:, -1] - self.route[:, 0]) > TINY
        pad = LEEWAY * robots.planned_separation * under_way + length(self._drift) * self.wait
        onward = self.route[:, -1] + self._drift * (CLAIM_AHEAD * self.wait)
        way = np.column_stack([position, first_part(np.column_stack([self.route, onward]), ahead)])
        heading = way[:, -1] - position
        not_behind = np.minimum(1 + extent(heading / (length(heading) + TINY)), 1)
        pad = np.minimum(pad, [navigator.room for navigator in self.navigators])[:, None] * not_behind + 1e-9
        others = np.where(self._others[..., None], self.bulletin.notices[..., CLAIM], -np.inf)
        answered = self.bulletin.answered() | (self._asked_in == t) | (not robots.safety)  # it begins with its own spot
        asks = self.claims.update(way, pad, body, others, answered)
        waited = np.minimum(t - self._asked_in, 2 * self.wait)  # an outage says little of the usual wait
        self.wait = np.where(asks & (waited > 0), np.maximum(0.75 * self.wait + 0.25 * waited, 1), self.wait)
        self._asked_in[asks] = t
        self.bulletin.ask(t, asks)

    def _solids(self, row: int) -> list[Dots]:
        return [dots for dots in (self.robots.floor.walls, self.scan_memories[row].hits) if dots]

    def _step(self, rest: Points, scanning: bool) -> Points:
        """Along the route, and whatever that is, no further than the claim, the walls and the laser allow."""
        way, walls = self.route[:, 1] - rest, self.robots.floor.walls
        move = way * np.minimum(self.robots.step / np.maximum(length(way), TINY), 1)
        move *= share_inside(self.claims.held, rest, move)
        near = np.full(len(rest), scanning)
        if walls:
            near |= walls.clearance(rest, walls.dot_radius + self.robots.step) < walls.radius + length(move)
        for row in np.flatnonzero(near).tolist():
            share = min((dots.share_free(rest[row], move[[row]])[0] for dots in self._solids(row)), default=1)
            move[row] *= share
            self.navigators[row].blocked |= share < 1
        return move

    def bounds(self, measured: Measured) -> list[list[Bound]]:
        """For each robot, the lines that it must not cross, and could in this round."""
        positions = measured.position
        found = []
        sides = np.maximum(self.claims.held - extent(positions), 0)
        for row, (room, reach) in enumerate(zip(sides, measured.reach + self.robots.step)):
            found.append(list(zip(ANGLES[room < reach].tolist(), room[room < reach].tolist())))
            for dots in self._solids(row):
                near = dots.around(positions[row], reach)
                found[-1] += zip(np.angle(near).tolist(), np.maximum(length(near) - dots.dot_radius, 0).tolist())
        return found
