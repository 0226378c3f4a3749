"""A round of a batch of robots that follow their routes, claim floor ahead, and tell each other of both."""

from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.robots.body import Robots
from dolo_ros.robots.floor.walls import Dots
from dolo_ros.robots.plane import PORTABLE_DIGITS, TINY, Points, as_points, first_part, length
from dolo_ros.robots.planning import traffic
from dolo_ros.robots.planning.navigator import HORIZON, Navigator
from dolo_ros.robots.planning.routes import CORNERS, Obstacles
from dolo_ros.robots.planning.scans import ScanMemory
from dolo_ros.robots.planning.traffic import CLAIM, Traffic
from dolo_ros.robots.plants.wheel_controller import Bound
from dolo_ros.robots.safety.bulletin import STAMP, Bulletin
from dolo_ros.robots.safety.claims import ANGLES, Claims, extent, share_inside

REVIEW = 4  # rounds between two looks at a route. Fewer react sooner, and cost more time
TRAFFIC_RANGE = 2 * HORIZON + 2  # separations. The announced routes of robots that are further apart cannot come near
STALLED = 0.1  # a robot that makes less than this share of its step counts as standing
CORNER_CUT = 0.01  # steps from a corner at which a robot without wheels has reached it
JUMP = 2  # steps. A destination that moves further in a round has been replaced, and shows no drift

# A wait is the number of rounds that a request usually takes to be answered.
CLAIM_AHEAD = 2.5  # waits. A claim is one wait old when it is taken, and must last for another
SILENCE = 5  # waits without a message, after which a robot counts as an obstacle
WAIT_GAIN = 0.25  # the weight of the latest request in the running mean, so that one lost message changes little
OUTAGE = 2  # waits. No request counts as longer, since an outage says little of the usual wait

LEEWAY = 0.15  # separations beside its route that a robot on the move asks for
LEAST_PAD = 1e-9  # metres round a route, so that rounding does not put it outside its own claim
VEER_DEGREES = [0, *(side * turn for turn in range(10, 181, 10) for side in (-1, 1))]  # the slightest first
VEERS = np.round(np.exp(1j * np.radians(VEER_DEGREES)), PORTABLE_DIGITS)
SLIGHT_VEERS = VEERS[:7]  # up to 30° each way. Only a robot that is stuck turns further from its route


class Measured(NamedTuple):
    """Of a batch's robots, as a round begins."""

    position: Points
    rest: Points  # where each would come to rest, if it were told to stop
    reach: Floats  # the furthest that it may roll until then
    scans: Floats | None


class RouteFollowers:
    def __init__(self, robots: Robots, batch: Batch, on_wheels: bool) -> None:
        self.robots = robots
        self.agents = batch.agents
        fleet = len(robots.starts)
        self.bulletin = Bulletin(traffic.first_notices(as_points(robots.starts)), batch)
        self.navigators = [Navigator(robots, tie=agent / fleet) for agent in self.agents.tolist()]
        self.scan_memories = [ScanMemory(robots.floor.walls, robots.planned_separation / 2) for _ in self.agents]
        self.wait = np.full(len(self.agents), float(REVIEW))
        self._asked_in = np.zeros(len(self.agents), dtype=np.int64)  # the round of its latest request
        self._stalled = np.zeros(len(self.agents), dtype=np.int64)  # rounds for which it has had a route, and stood
        self._others = (np.arange(fleet) != self.agents[:, None]) & robots.safety  # those that each keeps clear of
        self._corner_cut = robots.step if on_wheels else robots.step * CORNER_CUT  # wheels never stop on a corner

    def _begin(self, t: int, position: Points, destination: Points) -> None:
        self.claims = Claims(position, self.robots.planned_separation)
        self.route = position[:, None].repeat(CORNERS, axis=1)
        self._destination = destination
        self._drift = 0 * position  # of the destination, in a round
        self._asked_in[:] = t
        self.bulletin.begin(t)

    @property
    def _patience(self) -> Floats:
        return SILENCE * np.maximum(self.wait, REVIEW)

    def silent(self, t: int, rows: int | slice = slice(None)) -> Bools:
        """For each robot of the batch: the robots that it has not heard of for far longer than usual."""
        age = t - self.bulletin.table[rows, :, STAMP]
        return age > self._patience[rows, None]

    def unanswered(self, t: int) -> Bools:
        """The robots that have waited far longer than usual for a majority to hear them."""
        has_asked = self._asked_in > 0
        return has_asked & (t - self._asked_in > self._patience)

    def moves(self, t: int, measured: Measured, still: Bools, destination: Points) -> Points:
        """This round's move of each robot's point of rest."""
        position, rest, reach, scans = measured
        first_round = not self._asked_in.any()
        if first_round:
            self._begin(t, position, destination)
        if scans is not None:
            for scan_memory, place, ranges in zip(self.scan_memories, position, scans):
                scan_memory.look(place, ranges)
        self._follow_destination(destination)
        self._advance(rest, still)

        ahead = self.robots.step * CLAIM_AHEAD * self.wait + reach  # metres of route to claim
        due = ((t + self.agents) % REVIEW == 0) | first_round  # robots take turns, which spreads the work
        for row in np.flatnonzero(due & ~still & ~self.unanswered(t)).tolist():
            if scans is not None:
                self.scan_memories[row].remember(position[row], scans[row], self._claims_known_to(row))
            self._review(t, row, ahead[row])

        body = extent(position) + reach[:, None]
        self._claim(t, position, ahead, body)
        self._announce(t, still, destination, body)
        return self._step(rest, scanning=scans is not None)

    def _follow_destination(self, destination: Points) -> None:
        """The end of a route moves with its destination, unless that has gone far."""
        shift = destination - self._destination
        distance = length(shift)
        at_destination = self.route == self._destination[:, None]
        follows = at_destination & (distance <= self.robots.planned_separation)[:, None]
        self.route[...] = np.where(follows, destination[:, None], self.route)

        drifted = distance <= JUMP * self.robots.step
        gain = 1 / np.maximum(self.wait, REVIEW)
        self._drift += (shift * drifted - self._drift) * gain
        self._destination = destination

    def _advance(self, rest: Points, still: Bools) -> None:
        """Begin each route at its robot, and drop the corner that has been reached."""
        route = self.route
        expected = np.minimum(length(route[:, 1] - route[:, 0]), self.robots.step)
        stood = length(rest - route[:, 0]) < STALLED * expected
        self._stalled = np.where(stood, self._stalled + 1, 0)

        reached = length(route[:, 1] - rest) < self._corner_cut
        route[reached, 1:-1] = route[reached, 2:]
        route[:, 0] = rest
        route[still] = rest[still, None]

    def _claims_known_to(self, row: int) -> Floats:
        return self.bulletin.notices[row, self._others[row], CLAIM]

    def _review(self, t: int, row: int, claimed: float) -> None:
        navigator = self.navigators[row]
        route = self.route[row]
        separation = self.robots.planned_separation
        near = Traffic.seen_by(
            others=self._others[row],
            here=route[0],
            within=TRAFFIC_RANGE * separation,
            known=self.bulletin.notices[row],
            silent=self.silent(t, row),
        )
        navigator.routes.avoid(Obstacles(near.fixed_claims, self.scan_memories[row].unmapped, separation))
        stuck = self._stalled[row] > self._patience[row]
        if stuck:
            navigator.blocked = True
            self._stalled[row] = 0

        better = navigator.review(t * self.robots.step, route, complex(self._destination[row]), near, claimed)
        may_graze_a_claim = navigator.room < LEEWAY * separation or len(near.fixed_claims)
        if may_graze_a_claim:
            better = self._sidestepped(row, better, VEERS if stuck else SLIGHT_VEERS)
        route[: len(better)] = better
        route[len(better) :] = better[-1]

    def _sidestepped(self, row: int, route: Points, turns: Points) -> Points:
        """A route that only grazes a claim would end there, so it first veers off by as little as will do."""
        leg = np.diff(route[:2])
        if not len(leg) or length(leg) < self._corner_cut:
            return route
        least_stride = 2 * self._corner_cut  # or the new corner would count as reached at once
        stride = max(LEEWAY * self.robots.planned_separation, least_stride)
        stride = min(stride, length(leg)[0])
        turned_legs = leg.real * turns + leg.imag * (1j * turns)
        veers = turned_legs * (stride / length(leg))
        free = self.claims.could_have(route[0], veers, self._claims_known_to(row))
        if free[0]:
            return route
        for dots in self._solids(row):
            free &= dots.share_free(route[0], veers) == 1
        slightest = veers[free][:1]
        return np.insert(route, 1, route[0] + slightest)[:CORNERS]

    def _claim(self, t: int, position: Points, ahead: Floats, body: Floats) -> None:
        way = self._way_to_claim(position, ahead)
        pad = self._pad(heading=way[:, -1] - position)
        others = np.where(self._others[..., None], self.bulletin.notices[..., CLAIM], -np.inf)
        just_begun = self._asked_in == t  # its first request is only the spot on which it stands
        answered = self.bulletin.answered() | just_begun | (not self.robots.safety)
        asks = self.claims.update(way, pad, body, others, answered)
        self._learn_wait(t, asks)
        self._asked_in[asks] = t
        self.bulletin.ask(t, asks)

    def _way_to_claim(self, position: Points, ahead: Floats) -> Points:
        """A robot whose destination moves also asks for the floor where that is heading, so that it can keep up."""
        onward = self.route[:, -1] + self._drift * (CLAIM_AHEAD * self.wait)
        longer_route = np.column_stack([self.route, onward])
        return np.column_stack([position, first_part(longer_route, ahead)])

    def _pad(self, heading: Points) -> Floats:
        """(robots, sides): the room that each asks for round its way. It asks for none straight behind."""
        under_way = length(self.route[:, -1] - self.route[:, 0]) > TINY
        leeway = np.where(under_way, LEEWAY * self.robots.planned_separation, 0.0)
        wanted = leeway + length(self._drift) * self.wait
        fair = np.minimum(wanted, [navigator.room for navigator in self.navigators])
        cosines = extent(heading / (length(heading) + TINY))
        not_behind = np.minimum(1 + cosines, 1)
        return fair[:, None] * not_behind + LEAST_PAD

    def _learn_wait(self, t: int, answered: Bools) -> None:
        waited = np.minimum(t - self._asked_in, OUTAGE * self.wait)
        mean = (1 - WAIT_GAIN) * self.wait + WAIT_GAIN * waited
        self.wait = np.where(answered & (waited > 0), np.maximum(mean, 1), self.wait)

    def _announce(self, t: int, still: Bools, destination: Points, body: Floats) -> None:
        ranks = np.array([navigator.rank for navigator in self.navigators])
        announced = first_part(self.route, HORIZON * self.robots.planned_separation)
        # A robot that is held for a false pose may be anywhere within its reach.
        claim = np.where(still[:, None], np.maximum(self.claims.asked, body), self.claims.asked)
        self.bulletin.post(t, traffic.notices(ranks, still, destination, announced, claim))

    def _solids(self, row: int) -> list[Dots]:
        return [dots for dots in (self.robots.floor.walls, self.scan_memories[row].hits) if dots]

    def _step(self, rest: Points, scanning: bool) -> Points:
        """Along the route, and whatever that is, no further than the claim, the walls and the laser allow."""
        leg = self.route[:, 1] - rest
        move = leg * np.minimum(self.robots.step / np.maximum(length(leg), TINY), 1)
        move *= share_inside(self.claims.held, rest, move)

        walls = self.robots.floor.walls
        may_touch = np.full(len(rest), scanning)
        if walls:
            clearance = walls.clearance(rest, walls.dot_radius + self.robots.step)
            may_touch |= clearance < walls.radius + length(move)
        for row in np.flatnonzero(may_touch).tolist():
            shares = [dots.share_free(rest[row], move[[row]])[0] for dots in self._solids(row)]
            share = min(shares, default=1)
            move[row] *= share
            self.navigators[row].blocked |= share < 1
        return move

    def bounds(self, measured: Measured) -> list[list[Bound]]:
        """For each robot, the lines that it must not cross, and could in this round."""
        positions = measured.position
        to_sides = np.maximum(self.claims.held - extent(positions), 0)
        reaches = measured.reach + self.robots.step
        return [self._bounds_of(row, positions[row], to_sides[row], reach) for row, reach in enumerate(reaches)]

    def _bounds_of(self, row: int, position: complex, to_sides: Floats, reach: float) -> list[Bound]:
        in_reach = to_sides < reach
        bounds = list(zip(ANGLES[in_reach].tolist(), to_sides[in_reach].tolist()))
        for dots in self._solids(row):
            offsets = dots.around(position, reach)
            distances = np.maximum(length(offsets) - dots.dot_radius, 0)
            bounds += zip(np.angle(offsets).tolist(), distances.tolist())
        return bounds
