"""Robots surround and follow a moving target that they know only by their own bearings."""

from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.geometry import heading
from dolo_ros.common.settings import Settings, option
from dolo_ros.estimation.cameras import Carried, Wandering
from dolo_ros.estimation.readings import Readings
from dolo_ros.optimization.problem.problem import agents_option
from dolo_ros.parts.picture import Style
from dolo_ros.robots.body import Robots
from dolo_ros.tasks.targets import TargetEstimation

START_RING = 2  # times the radius of the circle, so that the robots have to close in


class Pursuit(TargetEstimation):
    """A robot's decision is where the target is. It drives to its own place on a circle round that."""

    class Options(Settings):
        agents: int = agents_option(4, least=2)
        starts: list[tuple[float, float, float]] | None = option(None, "x, y and yaw of each robot; by default a ring")
        distance: float = option(1.0, "radius of the circle round the target, in metres", above=0)
        target: str | None = option(None, "on robots: the label of a real target; by default a synthetic one")
        speed: float = option(0.1, "of the synthetic target, at most, in m/s", least=0)
        noise: float = option(0.03, "synthetic bearing noise, in radians", least=0)
        step: float = option(0.02, "the longest move in a round, in metres", above=0)
        separation: float = option(0.35, "the least distance between centres", above=0)
        tolerance: float = option(0.3, "how far from its place a robot may end, in metres", above=0)

    cameras: Carried
    picture_style = Style(truth_moves=True)
    defaults = replace(TargetEstimation.defaults, rate=10.0)

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.agents = len(options.starts) if options.starts else options.agents
        self.targets = (options.target or "target_0",)
        angles = 2 * np.pi * np.arange(self.agents) / self.agents
        self._places = options.distance * heading(angles)
        facing_inwards = np.column_stack([START_RING * self._places, angles + np.pi])
        starts = np.array(options.starts or facing_inwards)
        self.body = Robots(starts, options.step, options.separation, options.tolerance)
        centre = starts[None, :, :2].mean(axis=1)
        self._path = Wandering(centre, options.speed, seed)
        self.use_cameras(Carried(starts[:, :2], self.true_targets, options.noise, seed, self.slots_per_target))
        target_is_real = on_robots and options.target
        if not target_is_real:
            self.true_paths = lambda rounds: self.true_targets(rounds[:, None])

    def true_targets(self, t: Floats | float) -> Floats:
        seconds = (np.asarray(t) - 1) * self.period
        return self._path.at(seconds)

    def locate(self, data: Floats, positions: Floats) -> None:
        if not self.on_robots:
            self.cameras.look(data, positions)

    def destination(self, data: Floats, x: Floats) -> Floats:
        agent = self.cameras.columns.get(data, "agent")[..., 0]  # NaN for one that is absent
        return x + self._places[np.nan_to_num(agent).astype(np.int64)]

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        data = super().read(t, agents, readings)
        self.cameras.columns.get(data, "agent")[:, 0] = agents
        return data
