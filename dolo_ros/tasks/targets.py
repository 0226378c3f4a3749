"""What the tasks have in common in which every agent estimates every target, from bearings."""

from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, in_blocks, joined, norm, times, unit
from dolo_ros.estimation.cameras import Cameras
from dolo_ros.estimation.estimator import Beliefs
from dolo_ros.estimation.lines import Lines
from dolo_ros.estimation.readings import Readings
from dolo_ros.estimation.target_smoother import FixedLagSmoother
from dolo_ros.optimization.problem.constraints import Agreement, Proximity
from dolo_ros.optimization.problem.problem import Defaults
from dolo_ros.parts.picture import Scene
from dolo_ros.tasks.estimating import Estimating

LIVE_SLOTS_PER_TARGET = 4  # a real camera may give several sightings in a round
VAGUE = 0.25  # of the cameras' reach: an estimate with a larger standard deviation is of no use
UNOBSERVED = 1e-12  # of the largest curvature: the lines do not fix a direction that has less

# For the saddle-point laws, with one line in a round. Estimates of a moving target never agree, so the multipliers
# must not add up.
MOVING_STEP = 0.1
MOVING_DAMPING = 100


class TargetEstimation(Estimating):
    """A sighting costs the squared distance to its line, and neighbours must agree."""

    kind = "pairwise"
    unique_optimum = False
    inputs = frozenset({"bearings"})
    truth: Floats | None = None  # of targets that stand still
    defaults = Defaults(
        rounds=400,
        laws={"saddle_point": {"step": 0.15}, "async_saddle_point": {"step": 0.15}, "centralised": {"step": 0.3}},
    )

    @property
    def slots_per_target(self) -> int:
        """Of a row, for cameras that are synthetic or live."""
        return LIVE_SLOTS_PER_TARGET if self.on_robots else 1

    def use_cameras(self, cameras: Cameras) -> None:
        """Call once `targets` is set. Timed cameras are for targets that move."""
        self.cameras = cameras
        self.dim = len(self.targets) * cameras.dims
        self.vague = VAGUE * cameras.reach
        if cameras.timed:
            self.beliefs = Beliefs(len(self.targets), cameras.dims, velocities=True)
            paced = {"step": MOVING_STEP / cameras.burst, "damping": MOVING_DAMPING * cameras.burst**2}
            laws = {**self.defaults.laws, "saddle_point": paced, "async_saddle_point": {**paced, "cautious": True}}
            self.defaults = replace(self.defaults, law="relay", laws=laws)

    def estimator(self, agents: Ints, horizon: int) -> FixedLagSmoother:
        return FixedLagSmoother(agents, self.agents, len(self.targets), self.cameras, horizon, self.period)

    def in_view(self, data: Floats) -> Bools:
        membership = self.cost(np.nan_to_num(data)).membership()
        return np.any(membership, axis=(1, 2))[:, None]

    def start(self, agents: Ints) -> Floats:
        return np.tile(self.cameras.centre, (len(agents), len(self.targets)))

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.cameras.rows(rounds, agents)

    def cost(self, data: Floats) -> Lines:
        columns = self.cameras.columns
        targets = len(self.targets)
        target = columns.get(data, "target").astype(np.int64).clip(0, targets - 1)
        return Lines(target, columns.get(data, "origin"), columns.get(data, "direction"), targets)

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        return Agreement(len(i), len(self.targets))

    def optimum(self, data: Floats) -> Floats | None:
        """One Newton step on the fleet's summed cost."""
        cost = self.cost(data).as_quadratic()
        start = self.start(np.arange(self.agents))
        slope = in_blocks(cost.gradient(start).sum(axis=1), len(self.targets))
        inverse = np.linalg.pinv(cost.A.sum(axis=1), UNOBSERVED, hermitian=True)
        return start - joined(times(inverse, slope))[:, None]

    def scene(self, data: Floats, x: Floats) -> Scene:
        truth = None if self.truth is None else np.broadcast_to(self.truth, (*x.shape[:-2], *self.truth.shape))
        return Scene(self.cameras.columns.get(data, "camera"), truth, in_blocks(x, len(self.targets)))

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        columns = self.cameras.columns
        dims = self.cameras.dims
        data = columns.pack((len(agents),), camera=readings.position[:, :dims])
        for row, bearings in zip(data, readings.bearings):
            for slot, bearing in enumerate(bearings[-self.cameras.slots :]):
                columns.get(row, "target")[slot] = bearing.target
                columns.get(row, "origin")[slot] = bearing.origin[:dims]
                columns.get(row, "direction")[slot] = unit(bearing.direction[:dims])
                if self.cameras.timed:
                    columns.get(row, "time")[slot] = t - bearing.age / self.period
                    if bearing.ranged:
                        columns.get(row, "range")[slot] = norm(bearing.direction[:dims])
        return data
