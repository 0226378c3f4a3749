"""Robots take up a shape, and carry it along a route that only their leaders know."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.spatial.distance import pdist

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import option
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Agreement
from dolo_ros.optimization.problem.costs import Cost, Quadratic
from dolo_ros.optimization.problem.memory import Memory
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.parts.picture import Scene
from dolo_ros.robots.body import Robots
from dolo_ros.tasks.task import Task
from dolo_ros.tasks.travel import RobotOptions

# The plan looks KNOTS * ROUNDS_PER_KNOT rounds ahead, which is how long the fleet has to agree on it.
KNOTS = 8
ROUNDS_PER_KNOT = 20

# A decision is x, y and the mileage along the route at each knot, and then the robots' mean lag.
KNOT_WIDTH = 3
MILEAGE = 2
LAG = KNOT_WIDTH * KNOTS

FOLLOWER = 1e-3  # a follower's say in the plan, where a leader's is 1
WAITS_PER_GAP = 5  # a robot can follow another only as fast as floor is handed from one to the other
ROUTE_SAMPLES = 1000  # among which a restarted leader finds its place

# The pace trades the journey's time against how far the shape bends.
CRUISE = 1 / 2  # of a robot's top speed, so that one that lags can catch up
HARMLESS_LAG = 2  # tolerances of mean lag. Beyond that the pace falls, towards a stop at twice as much
SLOWEST_PACE = 0.2  # so that one stuck robot does not stop the rest
CORNER_SLOWDOWN = 3  # for the first knot after a waypoint, while the robots turn
KNOTS_BEFORE_START = 2  # until then, the fleet has not agreed on its mean lag

WEDGE = [[0.5, 0], [0, 0.7], [0, -0.7], [-0.5, 1.4], [-0.5, -1.4]]


class Formation(Task):
    """Robots carry a shape along a route that only their leaders know.

    The fleet agrees on a plan of where the shape will be, so that late messages do not bend it.
    """

    class Options(RobotOptions):
        shape: list[tuple[float, float]] = option(WEDGE, "an offset for each robot")
        route: list[tuple[float, float]] = option([[0, 0], [3, 0], [3, 3]], "waypoints of the offsets' origin")
        leaders: list[int] = option([0], "the robots that know the route", least=0)

    body: Robots
    kind = "pairwise"
    dim = LAG + 1
    measures = {"arrived": "last", "shape_error": "max"}
    no_regret = dict.fromkeys(("static", "dynamic"), "the leaders' costs depend on how the run has gone")
    columns = Columns(round=(1,), wait=(1,), offset=(2,), position=(2,))
    defaults = Defaults(rounds=1200, rate=10.0, graph={"name": "complete"})

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = len(options.shape)
        self.shape = np.array(options.shape)
        self.route = np.array(options.route)
        if not (options.route and options.leaders and max(options.leaders) < self.agents):
            raise InputError("task.route needs a waypoint, and task.leaders the index of a robot that is in task.shape")
        in_line = self.route[0] + np.outer(np.arange(self.agents) - self.agents / 2, [0, 2 * options.separation])
        starts = np.array(options.starts or in_line)
        if len(starts) != self.agents or options.agents not in (None, self.agents):
            raise InputError(f"task.shape has {self.agents} offsets, so there must be as many starts and agents")
        options.check_apart(starts=starts, offsets=self.shape)
        self.goals = self.route[-1] + self.shape
        self.body = Robots(starts, options.step, options.separation, options.tolerance, options.safety, self.goals)

    def start(self, agents: Ints) -> Floats:
        """Until it hears better, each robot plans to stay where it is."""
        here = np.zeros((len(agents), KNOT_WIDTH))
        here[:, :MILEAGE] = self.body.starts[agents, :2] - self.shape[agents]
        no_lag = np.zeros(len(agents))
        return np.column_stack([np.tile(here, KNOTS), no_lag])

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.columns.pack((len(rounds), len(agents)), round=rounds[:, None, None], offset=self.shape[agents])

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None:
        self.columns.get(data, "wait")[:, 0] = wait

    def cost(self, data: Floats) -> "Lag":
        t, wait, offset, position = (self.columns.get(data, name) for name in ("round", "wait", "offset", "position"))
        return Lag(t, position - offset, wait[..., 0])

    def pairwise(self, i: Ints, j: Ints) -> Agreement:
        return Agreement(len(i), self.dim)

    def memory(self, agents: Ints) -> "Plans":
        return Plans(self, np.isin(agents, self.options.leaders))

    def destination(self, data: Floats, x: Floats) -> Floats:
        origin = planned(x, self.columns.get(data, "round"))[..., :MILEAGE]
        return origin + self.columns.get(data, "offset")

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        lag = self.cost(data)
        tolerance = self.body.tolerance
        mean_origin = lag.origin.mean(axis=-2, keepdims=True)
        bent = norm(lag.origin - mean_origin, axis=-1).max(axis=-1)
        leader = self.options.leaders[0]
        under_way = planned(x, lag.t)[..., leader, MILEAGE] > tolerance
        arrived = norm(lag.origin - self.route[-1], axis=-1) <= tolerance
        return {"arrived": arrived.sum(axis=-1), "shape_error": np.where(under_way, bent, np.nan)}

    def scene(self, data: Floats, x: Floats) -> Scene:
        goals = np.broadcast_to(self.goals, (*x.shape[:-2], self.agents, 2))
        return Scene(self.columns.get(data, "position"), goals, outlines=[self.route])


def knots_of(x: Floats) -> Floats:
    return x[..., :LAG].reshape(*x.shape[:-1], KNOTS, KNOT_WIDTH)


def planned(x: Floats, t: Floats) -> Floats:
    """Between the two knots on either side of round t. The knots are used in turn, over and over."""
    since_knot = t / ROUNDS_PER_KNOT - np.arange(KNOTS)
    apart = np.abs((since_knot + KNOTS / 2) % KNOTS - KNOTS / 2)  # the shorter way round
    weight = np.maximum(1 - apart, 0)
    return (weight[..., None] * knots_of(x)).sum(axis=-2)


@dataclass(frozen=True)
class Lag(Cost):
    """How far each robot is from its place in the plan."""

    t: Floats
    origin: Floats  # where the robot's own position puts the shape
    wait: Floats  # rounds, until a claim on the floor is granted

    def value(self, x: Floats) -> Floats:
        return norm(planned(x, self.t)[..., :MILEAGE] - self.origin, axis=-1)


class Plans(Memory):
    """What each robot wants the plan to be. Each knot that has passed becomes the furthest one ahead."""

    def __init__(self, task: Formation, leads: Bools) -> None:
        self.route = task.route
        self.body = task.body
        self.leads = leads
        legs = norm(np.diff(task.route, axis=0), axis=1)
        self.waypoints = np.append(0, legs.cumsum())  # as mileages
        nearest_offsets = pdist(task.shape).min(initial=np.inf)
        self.gap = max(nearest_offsets - task.body.separation, task.body.tolerance)
        self.mileages = np.zeros((len(leads), 0))  # that each would give the knots as a leader; none at first

        self.say = np.ones((len(leads), task.dim))
        self.say[~leads, :LAG] = FOLLOWER

    def absorb(self, cost: Lag, new: Bools, x: Floats) -> None:  # type: ignore[override]
        t = int(cost.t[0, 0])
        knots_passed, rounds_since = divmod(t, ROUNDS_PER_KNOT)
        furthest = (knots_passed - 1) % KNOTS
        before_furthest = (knots_passed - 2) % KNOTS

        if not self.mileages.size:
            self.mileages = self._first_mileage(t, cost.origin)[:, None].repeat(KNOTS, axis=1)
        if rounds_since == 0:
            so_far = self.mileages.max(axis=1)
            self.mileages[:, furthest] = self._next_mileage(so_far, x[:, LAG], cost.wait, knots_passed)
        leading = np.dstack([self._on_route(self.mileages), self.mileages])

        following = knots_of(x).copy()  # without a leader, the plan comes to rest
        following[:, furthest] = following[:, before_furthest]

        knots = np.where(self.leads[:, None, None], leading, following)
        wishes = np.column_stack([knots.reshape(len(x), LAG), cost.value(x)])
        self.wish = Quadratic(self.say[..., None, None], -self.say * wishes)

    def _first_mileage(self, t: int, origin: Floats) -> Floats:
        """A leader that has restarted goes on from where it stands."""
        if t <= 1:
            return np.zeros(len(origin))
        samples = np.linspace(0, self.waypoints[-1], ROUTE_SAMPLES)
        distances = norm(self._on_route(samples) - origin[:, None], axis=-1)
        return samples[distances.argmin(axis=1)]

    def _next_mileage(self, mileage: Floats, mean_lag: Floats, wait: Floats, knots_passed: int) -> Floats:
        """It sets out once all are in place, eases off at corners and when robots lag, and skips no waypoint."""
        tolerance = self.body.tolerance
        total_lag = mean_lag * len(self.body.starts)
        may_set_out = (total_lag < tolerance * HARMLESS_LAG) & (knots_passed > KNOTS_BEFORE_START)
        pace_under_way = np.clip(2 - mean_lag / tolerance / HARMLESS_LAG, SLOWEST_PACE, 1)
        pace = np.where(mileage > 0, pace_under_way, np.where(may_set_out, 1.0, 0.0))
        at_waypoint = np.isin(mileage, self.waypoints)
        pace[at_waypoint] /= CORNER_SLOWDOWN

        handover_speed = self.gap / np.maximum(WAITS_PER_GAP * wait, 1)
        speed = np.minimum(CRUISE * self.body.step, handover_speed)
        waypoints_passed = np.searchsorted(self.waypoints, mileage, "right")
        next_waypoint = self.waypoints[np.minimum(waypoints_passed, len(self.waypoints) - 1)]
        return np.minimum(mileage + pace * speed * ROUNDS_PER_KNOT, next_waypoint)

    def _on_route(self, mileage: Floats) -> Floats:
        return np.stack([np.interp(mileage, self.waypoints, axis) for axis in self.route.T], axis=-1)

    def total(self) -> Quadratic:
        return self.wish

    def mean(self) -> Quadratic:
        return self.wish
