"""Robots follow their own targets in the plane, while the team's centroid stays near a base station."""

from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.geometry import heading, rms_distance
from dolo_ros.common.settings import Settings, option
from dolo_ros.estimation.readings import Readings
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.optimization.problem.constraints import Affine
from dolo_ros.optimization.problem.costs import Separable, squared_distance
from dolo_ros.optimization.problem.problem import Defaults, agents_option
from dolo_ros.optimization.problem.spaces import Box
from dolo_ros.parts.picture import Scene
from dolo_ros.robots.body import Robots
from dolo_ros.robots.plants.wheels import Drive
from dolo_ros.tasks.task import Task

SIDES = np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])
WOBBLE = 0.1  # metres, of each target about its place in the herd
WOBBLES_PER_LAP = 3
SMALLEST_HERD = 1.2  # its radius, in metres
HERD_PER_ROBOT = 0.2  # metres of radius, so that neighbours in a large herd are over a metre apart
MARGIN = 10  # metres between the herd and the bounds on a decision, so that they seldom matter
CORNERS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])  # of a closed square


class Follow(Task):
    """Cost ‖x - target‖², with the mean of all positions inside a box round the base."""

    class Options(Settings):
        agents: int = agents_option(6)
        base: tuple[float, float] = option((0.0, 0.0), "position of the base station")
        leash: float = option(0.5, "half the side of the centroid's box, in metres", least=0)
        roam: float = option(0.9, "radius of the circle that the herd of targets walks", least=0)
        period: float = option(600.0, "rounds for one lap of that circle", above=0)
        live: bool = option(True, "on robots: read the target from the topic `target`")
        step: float = option(0.02, "on wheels: the longest move in a round, in metres", above=0)
        separation: float = option(0.35, "on wheels: the least distance between centres", above=0)
        safety: bool = option(True, "on wheels: keep the robots apart")

    kind = "coupled"
    dim = 2
    revision = 2
    decides_steps = True
    measures = {"error": "last"}
    columns = Columns(target=(2,), velocity=(2,), position=(2,))
    defaults = Defaults(
        rounds=450,
        rate=10.0,
        graph={"name": "complete"},
        laws={
            "mirror_descent": {"kappa": 0.85, "c": 0.0, "sigma": 2.0},
            "push_sum": {"step": 3.0},
            "centralised": {"step": 0.4},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = options.agents
        self.base = np.array(options.base)
        self.herd_radius = max(SMALLEST_HERD, HERD_PER_ROBOT * self.agents)
        extent = MARGIN + self.herd_radius + options.roam
        self.space = Box(self.base - extent, self.base + extent)
        self.inputs = frozenset({"target"} if options.live else ())

    def put_on_wheels(self, limits: Drive) -> None:
        """Without wheels, a decision is a position that may jump, as in the papers."""
        super().put_on_wheels(limits)
        facing_north = np.full(self.agents, np.pi / 2)
        starts = np.column_stack([self.start(np.arange(self.agents)), facing_north])
        self.body = Robots(starts, self.options.step, self.options.separation, safety=self.options.safety)

    def _path(self, rounds: Ints, agents: Ints) -> Floats:
        lap = 2 * np.pi * (rounds[:, None] - 1) / self.options.period
        phase = Draws(self.seed, "wobble").uniform(ONCE, agents, 1, 0, 2 * np.pi)[0, :, 0]
        herd = self.base + self.options.roam * heading(lap + np.pi / 4)  # it sets out beyond a corner of the box
        wobble = WOBBLE * heading(phase - WOBBLES_PER_LAP * lap)
        return herd + self._place_in_herd(agents) + wobble

    def _place_in_herd(self, agents: Ints) -> Floats:
        return self.herd_radius * heading(2 * np.pi * agents / self.agents)

    def start(self, agents: Ints) -> Floats:
        return self.base + self._place_in_herd(agents)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        target = self._path(rounds, agents)
        velocity = target - self._path(rounds - 1, agents)
        return self.columns.pack(target.shape[:2], target=target, velocity=velocity)

    def cost(self, data: Floats) -> Separable:
        return squared_distance(self.columns.get(data, "target"))

    def coupling(self, data: Floats) -> Affine:
        leading = data.shape[:-1]
        limits = SIDES @ self.base + self.options.leash
        D = np.broadcast_to(SIDES, (*leading, *SIDES.shape))
        e = np.broadcast_to(limits, (*leading, len(SIDES)))
        return Affine(D, e)

    def predict(self, t: int, agents: Ints, data: Floats, x: Floats) -> Floats:
        return x + self.columns.get(data, "velocity")

    def optimum(self, data: Floats) -> Floats | None:
        """Every robot is off its target by the same shift, which brings the centroid into its box."""
        target = self.columns.get(data, "target")
        leash = self.options.leash
        centroid = target.mean(axis=-2, keepdims=True)
        nearest_allowed = np.clip(centroid, self.base - leash, self.base + leash)
        best = target + nearest_allowed - centroid
        return best if np.array_equal(best, self.space.project(best)) else None

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        return {"error": rms_distance(self.scene(data, x).robots, self.columns.get(data, "target"))}

    def scene(self, data: Floats, x: Floats) -> Scene:
        positions = x
        if self.wheel_limits:
            positions = np.where(np.isnan(x), np.nan, self.columns.get(data, "position"))
        box = self.base + self.options.leash * CORNERS
        return Scene(positions, self.columns.get(data, "target"), outlines=[box])

    def true_targets(self, t: float) -> Floats:
        return self._path(np.array([t]), np.arange(self.agents))[0]

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        if not self.options.live:
            return super().read(t, agents, readings)
        # A robot that has not seen its target yet stays where it is.
        target = np.where(np.isnan(readings.target), readings.position[:, :2], readings.target)
        return self.columns.pack((len(agents),), target=target, velocity=readings.target_velocity)
