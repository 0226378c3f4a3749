"""Connected vehicles cross without a traffic light (after Inoue, Hayashi and Takai, section 5)."""

from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, positive
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Box
from dolo_ros.parts import Parts
from dolo_ros.parts.part import Guard, StateSensor
from dolo_ros.parts.picture import Scene, Style
from dolo_ros.robots.guards.cars import GiveWay, InputLimits, Precedence
from dolo_ros.robots.plants.cars import Cars, CarState, Limits
from dolo_ros.robots.plants.crossroads import Crossroads
from dolo_ros.tasks.task import Task

HORIZON_SECONDS = 3.0

# Beside a weight of 1 on speed error. They trade keeping the speed against a smooth ride.
TERMINAL_WEIGHT = 2.0
INPUT_WEIGHT = 1.0
CHANGE_WEIGHT = 1.0

HEADROOM = 5.0  # metres planned beyond `separation`, so that the filter seldom has to act
GAPS_OPEN_BY = 0.4  # the share of the way to the crossing over which the gaps grow: less asks for harder braking

SPEED_LIMIT = 1.45  # times the reference
ACCELERATION = 3.0  # m/s²
BRAKING = 6.0  # m/s²

HEADWAY = 1.2  # seconds between the vehicles of a queue at the start, beyond `separation`
NUDGE = 1.5  # metres by which a start may be off, so that no two vehicles arrive exactly together
STOPPING_ROOM = 2  # separations before the crossing, by which each vehicle must be able to stop from its start
WHOLE_STOP = 1e3  # seconds, which is longer than any stop takes
KMH = 3.6  # in a m/s


class Intersection(Task):
    """Each vehicle plans its accelerations over a horizon, and applies the first. Lower indices go first.

    Every rule between two vehicles is one row of the coupled constraint, at the horizon's end. The gap
    that it asks for grows smoothly from the starting gap, and is whole well before the crossing.
    """

    class Options(Settings):
        agents: int = agents_option(8, least=3, most=24)
        dt: float = option(0.01, "seconds of driving in each round", least=0.001, most=0.1)
        horizon: int = option(5, "planned inputs, which span three seconds", least=1, most=50)
        speed: float = option(50 / KMH, "the reference speed, in m/s", least=1, most=40)
        distance: float = option(150.0, "from the first vehicles to the crossing, in metres", above=0)
        separation: float = option(8.0, "least sum of two vehicles' distances to their crossing point", above=0)
        jerk_limit: float | None = option(10.0, "in m/s³; null for none", least=1)
        safety: bool = option(True, "brake whenever a safe stop would otherwise be lost")

    picture_style = Style(decides_places=False, on_roads=True)
    kind = "coupled"
    separate_terms = False
    space = Box(-BRAKING, ACCELERATION)
    no_regret = {"static": "each round's cost depends on the driving so far, so no fixed input compares"}
    measures = {"min_separation": "min", "arrived": "last", "max_jerk": "max", "speed_error": "last"}
    columns = Columns(position=(), speed=(), acceleration=(), vehicle=(), time=())
    defaults = Defaults(
        rounds=3000,
        rate=100.0,
        graph={"name": "complete"},
        laws={
            "admm": {"patience": 1000, "inner_steps": 6},
            "mirror_descent": {"sigma": 3.0},
            "push_sum": {"step": 0.1},
            "centralised": {"step": 0.03},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self.dim = options.horizon
        self.safety = options.safety
        self.roads = Crossroads(self.agents)
        self.limits = Limits(options.dt, SPEED_LIMIT * options.speed, ACCELERATION, BRAKING, options.jerk_limit)

        position = self._start_positions()
        self.starts = np.column_stack([position, np.full(self.agents, options.speed), np.zeros(self.agents)])
        if self.safety:
            self._check_room_to_stop()
        self.shortfall = options.separation + HEADROOM - self.roads.leads(position)  # of each rule's starting gap
        self._build_horizon(hold=HORIZON_SECONDS / self.dim)

    def _start_positions(self) -> Floats:
        options = self.options
        nudge = Draws(self.seed, "start").uniform(ONCE, np.arange(self.agents), 1, -NUDGE, NUDGE)[0, :, 0]
        spacing = options.separation + HEADWAY * options.speed
        return nudge - options.distance - self.roads.place_in_queue * spacing

    def _check_room_to_stop(self) -> None:
        stops_at = self.limits.stopping(CarState(*self.starts.T), np.array(WHOLE_STOP))
        if stops_at.max() > -STOPPING_ROOM * self.options.separation:
            raise InputError("task.distance is too short: the vehicles could not stop before the crossing")

    def _build_horizon(self, hold: float) -> None:
        """The cost is ‖M u + N (speed error, last input)‖², and `reach` u is the distance that u adds."""
        k = self.dim
        speed_weights = np.sqrt(np.append(np.ones(k - 1), 1 + TERMINAL_WEIGHT))
        speed_rows = speed_weights[:, None] * hold * np.tri(k)
        input_rows = INPUT_WEIGHT**0.5 * np.eye(k)
        change_rows = CHANGE_WEIGHT**0.5 * (np.eye(k) - np.eye(k, k=-1))
        self.M = np.vstack([speed_rows, input_rows, change_rows])
        self.hessian = 2 * self.M.T @ self.M

        self.N = np.zeros((3 * k, 2))
        self.N[:k, 0] = speed_weights  # the present error is part of every later one
        self.N[2 * k, 1] = -(CHANGE_WEIGHT**0.5)  # the first change is from the last input
        self.reach = hold**2 * (np.arange(k, 0, -1) - 0.5)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        time = (rounds[:, None] - 1) * self.options.dt
        return self.columns.pack((len(rounds), len(agents)), vehicle=agents, time=time)

    def cost(self, data: Floats) -> Quadratic:
        speed_error = self.columns.get(data, "speed")[..., None] - self.options.speed
        last_input = self.columns.get(data, "acceleration")[..., None]
        offset = speed_error * self.N[:, 0] + last_input * self.N[:, 1]
        hessian = np.broadcast_to(self.hessian, (*data.shape[:-1], 1, self.dim, self.dim))
        return Quadratic(hessian, 2 * np.einsum("...i,ij->...j", offset, self.M), dot(offset, offset))

    def coupling(self, data: Floats) -> Affine:
        speed = self.options.speed
        vehicle = self.columns.get(data, "vehicle").astype(np.int64)
        vehicle = np.minimum(np.maximum(vehicle, 0), self.agents - 1)  # an absent car's row may hold anything
        end = self.columns.get(data, "time") + HORIZON_SECONDS
        coasted_to = self.columns.get(data, "position") + HORIZON_SECONDS * self.columns.get(data, "speed")
        cruised_to = self.starts[vehicle, 0] + speed * end
        gained = coasted_to - cruised_to

        driven = (end - HORIZON_SECONDS) * speed
        progress = np.minimum(positive(driven / (GAPS_OPEN_BY * self.options.distance)), 1)[..., None]
        eased_in = self.shortfall * progress**2 * (3 - 2 * progress)  # smoothstep
        needed = np.minimum(self.shortfall, eased_in)

        sign = self.roads.signs[vehicle]  # 0 in the rules that are not this vehicle's
        own_half = np.abs(sign) * needed / 2
        return Affine(D=sign[..., None] * self.reach, e=-(sign * gained[..., None] + own_half))

    def build_parts(self, batch: Batch) -> Parts:
        agents = batch.agents
        cars = Cars(CarState(*self.starts[agents].T), self.limits, self.roads.lane[agents], self.roads.heading[agents])
        guards: list[Guard] = [InputLimits(self.limits)]
        if self.safety:
            guards.append(GiveWay(self.limits, self._precedence(batch), self.options.separation))
        return Parts(cars, [StateSensor(self.columns, *CarState._fields)], guards, self.build_picture())

    def _precedence(self, batch: Batch) -> Precedence:
        roads = self.roads
        rule_of_link = roads.rule_of[batch.sender, batch.agents[batch.receiver]]
        links = np.flatnonzero(rule_of_link >= 0)
        rules = rule_of_link[links]
        return Precedence(
            links=links,
            rows=batch.receiver[links],
            crossing=roads.crossing[rules],
            own_point=roads.second_point[rules],
            their_point=roads.first_point[rules],
            their_start=self.starts[batch.sender[links]],
        )

    def _states(self, data: Floats, x: Floats) -> CarState:
        """An absent car's are NaN."""
        absent = np.isnan(x[..., 0])
        return CarState(*(np.where(absent, np.nan, self.columns.get(data, name)) for name in CarState._fields))

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        position, speed, last_input = self._states(data, x)
        return {
            "min_separation": np.fmin.reduce(self.roads.separations(position), axis=-1, initial=np.nan),
            "arrived": (position > self.options.separation).sum(axis=-1),
            "max_jerk": np.fmax.reduce(np.abs(x[..., 0] - last_input), axis=-1) / self.options.dt,
            "speed_error": np.fmax.reduce(np.abs(speed / self.options.speed - 1), axis=-1),
        }

    def facts(self) -> Mapping[str, float | None]:
        return {"separation": self.options.separation, "jerk_limit": self.options.jerk_limit}

    def scene(self, data: Floats, x: Floats) -> Scene:
        position, speed, _ = self._states(data, x)
        signals = {"speed (km/h)": KMH * speed, "input (m/s²)": x[..., 0]}
        return Scene(self.roads.on_map(position), outlines=self.roads.kerbs(), signals=signals)
