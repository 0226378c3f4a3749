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
        self.agents, self.base = options.agents, np.array(options.base)
        self.herd_radius = max(1.2, 0.2 * self.agents)
        extent = 10 + self.herd_radius + options.roam
        self.space = Box(self.base - extent, self.base + extent)
        self.inputs = frozenset({"target"} if options.live else ())

    def put_on_wheels(self, limits: Drive) -> None:
        """Without wheels, a decision is a position that may jump, as in the papers."""
        super().put_on_wheels(limits)
        starts = np.column_stack([self.start(np.arange(self.agents)), np.full(self.agents, np.pi / 2)])
        self.body = Robots(starts, self.options.step, self.options.separation, safety=self.options.safety)

    def _path(self, rounds: Ints, agents: Ints) -> Floats:
        lap = 2 * np.pi * (rounds[:, None] - 1) / self.options.period
        phase = Draws(self.seed, "wobble").uniform(ONCE, agents, 1, 0, 2 * np.pi)[0, :, 0]
        place = self.herd_radius * heading(2 * np.pi * agents / self.agents)
        return self.base + self.options.roam * heading(lap + np.pi / 4) + place + WOBBLE * heading(phase - 3 * lap)

    def start(self, agents: Ints) -> Floats:
        return self.base + self.herd_radius * heading(2 * np.pi * agents / self.agents)

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        target = self._path(rounds, agents)
        return self.columns.pack(target.shape[:2], target=target, velocity=target - self._path(rounds - 1, agents))

    def cost(self, data: Floats) -> Separable:
        return squared_distance(self.columns.get(data, "target"))

    def coupling(self, data: Floats) -> Affine:
        leading = data.shape[:-1]
        limits = SIDES @ self.base + self.options.leash
        return Affine(np.broadcast_to(SIDES, (*leading, 4, 2)), np.broadcast_to(limits, (*leading, 4)))

    def predict(self, t: int, agents: Ints, data: Floats, x: Floats) -> Floats:
        return x + self.columns.get(data, "velocity")

    def optimum(self, data: Floats) -> Floats | None:
        target, leash = self.columns.get(data, "target"), self.options.leash
        centroid = target.mean(axis=-2, keepdims=True)
        best = target + np.clip(centroid, self.base - leash, self.base + leash) - centroid
        return best if np.array_equal(best, self.space.project(best)) else None

    def locate(self, data: Floats, positions: Floats) -> None:
        self.columns.get(data, "position")[...] = positions

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        return {"error": rms_distance(self.scene(data, x).robots, self.columns.get(data, "target"))}

    def scene(self, data: Floats, x: Floats) -> Scene:
        positions = np.where(np.isnan(x), np.nan, self.columns.get(data, "position")) if self.wheel_limits else x
        box = self.base + self.options.leash * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])
        return Scene(positions, self.columns.get(data, "target"), outlines=[box])

    def true_targets(self, t: float) -> Floats:
        return self._path(np.array([t]), np.arange(self.agents))[0]

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        if not self.options.live:
            return super().read(t, agents, readings)
        # A robot that has not seen its target yet stays where it is.
        target = np.where(np.isnan(readings.target), readings.position[:, :2], readings.target)
        return self.columns.pack((len(agents),), target=target, velocity=readings.target_velocity)
