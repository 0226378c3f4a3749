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

KNOTS, ROUNDS_PER_KNOT = 8, 20  # the plan looks this far ahead, which is how long the fleet has to agree on it
LAG = 3 * KNOTS  # a decision is x, y and the mileage along the route at each knot, and then the robots' mean lag
FOLLOWER = 1e-3  # a follower's say in the plan, where a leader's is 1
WAITS_PER_GAP = 5  # a robot can follow another only as fast as floor is handed from one to the other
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
    kind, dim, measures = "pairwise", LAG + 1, {"arrived": "last", "shape_error": "max"}
    no_regret = dict.fromkeys(("static", "dynamic"), "the leaders' costs depend on how the run has gone")
    columns = Columns(round=(1,), wait=(1,), offset=(2,), position=(2,))
    defaults = Defaults(rounds=1200, rate=10.0, graph={"name": "complete"})

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents, self.shape, self.route = len(options.shape), np.array(options.shape), np.array(options.route)
        if not (options.route and options.leaders and max(options.leaders) < self.agents):
            raise InputError("task.route needs a waypoint, and task.leaders the index of a robot that is in task.shape")
        in_line = self.route[0] + np.outer(np.arange(self.agents) - self.agents / 2, [0, 2 * options.separation])
        starts = np.array(options.starts or in_line)
        if len(starts) != self.agents or options.agents not in (None, self.agents):
            raise InputError(f"task.shape has {self.agents} offsets, so there must be as many starts and agents")
        options.check_apart(starts=starts, offsets=self.shape)
        limits = options.step, options.separation, options.tolerance, options.safety
        self.body = Robots(starts, *limits, goals=self.route[-1] + self.shape)

    def start(self, agents: Ints) -> Floats:
        """Until it hears better, each robot plans to stay where it is."""
        here = np.pad(self.body.starts[agents, :2] - self.shape[agents], ((0, 0), (0, 1)))
        return np.pad(np.tile(here, KNOTS), ((0, 0), (0, 1)))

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
        return planned(x, self.columns.get(data, "round"))[..., :2] + self.columns.get(data, "offset")

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        lag, tolerance = self.cost(data), self.body.tolerance
        bent = norm(lag.origin - lag.origin.mean(axis=-2, keepdims=True), axis=-1).max(axis=-1)
        under_way = planned(x, lag.t)[..., self.options.leaders[0], 2] > tolerance
        arrived = norm(lag.origin - self.route[-1], axis=-1) <= tolerance
        return {"arrived": arrived.sum(axis=-1), "shape_error": np.where(under_way, bent, np.nan)}

    def scene(self, data: Floats, x: Floats) -> Scene:
        goals = np.broadcast_to(self.route[-1] + self.shape, (*x.shape[:-2], self.agents, 2))
        return Scene(self.columns.get(data, "position"), goals, outlines=[self.route])


def knots_of(x: Floats) -> Floats:
    return x[..., :LAG].reshape(*x.shape[:-1], KNOTS, 3)


def planned(x: Floats, t: Floats) -> Floats:
    """Between the two knots on either side of round t. The knots are used in turn, over and over."""
    apart = np.abs((t / ROUNDS_PER_KNOT - np.arange(KNOTS) + KNOTS / 2) % KNOTS - KNOTS / 2)
    return (np.maximum(1 - apart, 0)[..., None] * knots_of(x)).sum(axis=-2)


@dataclass(frozen=True)
class Lag(Cost):
    """How far each robot is from its place in the plan."""

    t: Floats
    origin: Floats  # where the robot's own position puts the shape
    wait: Floats  # rounds, until a claim on the floor is granted

    def value(self, x: Floats) -> Floats:
        return norm(planned(x, self.t)[..., :2] - self.origin, axis=-1)


class Plans(Memory):
    """What each robot wants the plan to be. Each knot that has passed becomes the furthest one ahead."""

    def __init__(self, task: Formation, leads: Bools) -> None:
        self.route, self.body, self.leads = task.route, task.body, leads[:, None, None]
        self.waypoints = np.append(0, norm(np.diff(task.route, axis=0), axis=1).cumsum())
        self.gap = max(pdist(task.shape).min(initial=np.inf) - task.body.separation, task.body.tolerance)
        self.miles = np.zeros((len(leads), 0))

    def absorb(self, cost: Lag, new: Bools, x: Floats) -> None:  # type: ignore[override]
        passed, since = divmod(t := int(cost.t[0, 0]), ROUNDS_PER_KNOT)
        if not self.miles.size:  # a leader that has restarted goes on from where it stands
            along = np.linspace(0, self.waypoints[-1] * (t > 1), 1000)
            self.miles = along[norm(self._on_route(along) - cost.origin[:, None], axis=-1).argmin(axis=1), None]
            self.miles = self.miles.repeat(KNOTS, axis=1)
        if since == 0:
            self.miles[:, (passed - 1) % KNOTS] = self._further(self.miles.max(axis=1), x[:, LAG], cost.wait, passed)
        following = knots_of(x).copy()  # without a leader, the plan comes to rest
        following[:, (passed - 1) % KNOTS] = following[:, (passed - 2) % KNOTS]
        knots = np.where(self.leads, np.dstack([self._on_route(self.miles), self.miles]), following)
        weights = np.column_stack([np.where(self.leads[:, 0], 1, FOLLOWER).repeat(LAG, axis=1), np.ones(len(x))])
        wishes = np.column_stack([knots.reshape(len(x), LAG), cost.value(x)])
        self.wish = Quadratic(weights[..., None, None], -weights * wishes)

    def _further(self, mileage: Floats, lag: Floats, wait: Floats, passed: int) -> Floats:
        """It sets out once all are in place, eases off at corners and when robots lag, and skips no waypoint."""
        in_place = (lag * len(self.body.starts) < self.body.tolerance * 2) & (passed > 2)
        pace = np.where(mileage > 0, np.clip(2 - lag / self.body.tolerance / 2, 0.2, 1), in_place)
        pace /= np.where(np.isin(mileage, self.waypoints), 3, 1)
        speed = np.minimum(self.body.step / 2, self.gap / np.maximum(WAITS_PER_GAP * wait, 1))
        corner = np.append(self.waypoints, self.waypoints[-1])[np.searchsorted(self.waypoints, mileage, "right")]
        return np.minimum(mileage + pace * speed * ROUNDS_PER_KNOT, corner)

    def _on_route(self, mileage: Floats) -> Floats:
        return np.stack([np.interp(mileage, self.waypoints, axis) for axis in self.route.T], axis=-1)

    def total(self) -> Quadratic:
        return self.wish

    def mean(self) -> Quadratic:
        return self.wish
