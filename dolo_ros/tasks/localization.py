"""Moving cameras locate targets from bearings (Bedi, Koppel and Rajawat, section V-B)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from dolo_ros.arrays import Floats, Ints, in_blocks, joined, times, unit
from dolo_ros.bags.options import BagOptions
from dolo_ros.draws import ONCE, Draws
from dolo_ros.errors import InputError, warn
from dolo_ros.estimation.cameras import Cameras, Orbiting, Recorded, ring_of_poses
from dolo_ros.estimation.lines import LineMemory, Lines
from dolo_ros.estimation.readings import Readings
from dolo_ros.files import sightings_archive
from dolo_ros.files.bag_parts import is_bag
from dolo_ros.files.sightings import Sightings, read_sightings
from dolo_ros.files.truth import read_truth
from dolo_ros.geometry import rms_distance
from dolo_ros.picture import Scene
from dolo_ros.problem.constraints import Agreement, Proximity
from dolo_ros.problem.memory import Memory
from dolo_ros.problem.problem import Defaults, agents_option, lag_option
from dolo_ros.settings import option
from dolo_ros.tasks.task import Task

LIVE_SLOTS_PER_TARGET = 4


class Localization(Task):
    """Every agent estimates every target; a sighting costs the squared distance to its line."""

    class Options(BagOptions):
        sightings: Path | None = option(None, "CSV, a ROS 2 bag or an MRCLAM folder; by default synthetic")
        topics: dict[str, str] = option({}, "for a bag: each live topic's name there, as in {robot_0/odom: /odom}")
        truth: Path | None = option(None, "CSV of true positions, for the scores only")
        angles: Literal["auto", "radians", "degrees"] = option("auto", "auto reads radians, and warns of degrees")
        window: float = option(1.0, "seconds of the file in each round", above=0)
        radius: float = option(0.0, "how far neighbours' estimates may differ", least=0)
        memory: bool = option(True, "act on all of an agent's sightings so far")
        forgetting: float = option(0.0, "share of the memory lost per round, for moving targets", least=0, most=1)
        robust: bool = option(True, "the memory discounts sightings that miss the estimate")
        agents: int | None = agents_option(None)
        targets: int | list[str] = option(1, "synthetic: how many; live or in a bag: their labels", least=1, most=1000)
        dimensions: Literal[2, 3] = option(3, "of synthetic and live sightings, and of a bag's")
        noise: float = option(0.03, "synthetic bearing noise, in radians", least=0)
        lap: float = option(600.0, "rounds in which a synthetic camera circles the targets", least=1)
        lag: int = lag_option()

    kind = "pairwise"
    revision = 2
    unique_optimum = False
    inputs = frozenset({"bearings"})
    defaults = Defaults(
        rounds=400,
        laws={
            "saddle_point": {"step": 0.15},
            "async_saddle_point": {"step": 0.15},
            "centralised": {"step": 0.3},
        },
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.max_lag = options.lag
        if options.sightings or on_robots:  # otherwise the truth is where the synthetic targets stand
            self.scores_only = ("truth",)
        self.truth: Floats | None = None
        self.cameras = self._recorded(options.sightings) if options.sightings else self._synthetic()
        self.dim = len(self.targets) * self.cameras.dims
        from_mrclam = options.sightings and options.sightings.is_dir() and not options.extracted
        if truth_file := options.truth or (options.sightings if from_mrclam else None):
            self.truth = read_truth(truth_file, self.targets, self.cameras.dims)
        if self.truth is not None:
            self.measures = {"error": "last"}

    def _recorded(self, path: Path) -> Cameras:
        self.sightings = sightings = self._sightings_in(path)
        self.agents, self.labels, self.targets = len(sightings.robots), sightings.robots, sightings.targets
        if self.options.agents not in (None, self.agents):
            raise InputError(f"task.agents is {self.options.agents}, but {path} holds {self.agents} robots")
        if self.options.targets not in (1, list(self.targets)):
            warn(f"task.targets is not used: the targets are those in {path}")
        cameras = Recorded(sightings, self.options.window)
        self.last_round = cameras.last_round
        return cameras

    def _sightings_in(self, path: Path) -> Sightings:
        options = self.options
        if is_bag(path):
            if options.angles == "degrees":
                raise InputError(f"{path}: a bag holds vectors, and no angles; remove `task.angles: degrees`")
            labels = options.targets if isinstance(options.targets, list) else None
            return options.read_bag(path, options.topics, labels and _distinct(labels), options.dimensions)
        if path.suffix == ".npz":
            return sightings_archive.read_archive(path)
        if options.topics:
            warn(f"task.topics is not used, since {path} is not a bag")
        return read_sightings(path, options.angles)

    def _synthetic(self) -> Cameras:
        options, named = self.options, isinstance(self.options.targets, list)
        if options.topics:
            warn("task.topics is not used: it names the topics of a bag, and live ones are remapped as ROS does it")
        self.agents = options.agents or 5
        self.targets = tuple(_distinct(options.targets) if named else (f"target_{k}" for k in range(options.targets)))
        everyone = np.arange(len(self.targets))
        self.placed = Draws(self.seed, "targets").uniform(ONCE, everyone, options.dimensions, -1, 1)[0]
        if options.truth:
            given = read_truth(options.truth, self.targets, options.dimensions)
            self.placed = np.where(np.isnan(given), self.placed, given)
        # Labels on robots name real things, whose places only a truth file can give.
        self.truth = None if named and self.on_robots else self.placed
        slots = len(self.targets) * (LIVE_SLOTS_PER_TARGET if self.on_robots else 1)
        return Orbiting(self.agents, self.placed, options.noise, self.seed, slots, options.lap)

    def start(self, agents: Ints) -> Floats:
        return np.tile(self.cameras.centre, (len(agents), len(self.targets)))

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self.cameras.rows(rounds, agents)

    def cost(self, data: Floats) -> Lines:
        target, origin, direction = (self.cameras.columns.get(data, name) for name in ("target", "origin", "direction"))
        return Lines(target.astype(np.int64).clip(0, len(self.targets) - 1), origin, direction, len(self.targets))

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        radius, blocks = self.options.radius, len(self.targets)
        return Proximity(np.full(len(i), radius**2 / 2), blocks) if radius else Agreement(len(i), blocks)

    def memory(self, agents: Ints) -> Memory | None:
        options = self.options
        if not options.memory:
            return None
        return LineMemory(len(agents), len(self.targets), self.cameras, options.forgetting, options.robust)

    def optimum(self, data: Floats) -> Floats | None:
        if self.options.radius:
            return None
        cost, start = self.cost(data).as_quadratic(), self.start(np.arange(self.agents))
        slope = in_blocks(cost.gradient(start).sum(axis=1), len(self.targets))
        inverse = np.linalg.pinv(cost.A.sum(axis=1), 1e-12, hermitian=True)
        return start - joined(times(inverse, slope))[:, None]

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        return {} if self.truth is None else {"error": rms_distance(in_blocks(x, len(self.targets)), self.truth)}

    def scene(self, data: Floats, x: Floats) -> Scene:
        truth = None if self.truth is None else np.broadcast_to(self.truth, (*x.shape[:-2], *self.truth.shape))
        return Scene(self.cameras.columns.get(data, "camera"), truth, in_blocks(x, len(self.targets)))

    def poses(self) -> Floats | None:
        return None if self.options.sightings else ring_of_poses(self.agents)

    def true_targets(self, t: float) -> Floats:
        return self.placed

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        columns, dims = self.cameras.columns, self.cameras.dims
        data = columns.pack((len(agents),), camera=readings.position[:, :dims])
        for row, bearings in zip(data, readings.bearings):
            for slot, bearing in enumerate(bearings[-self.cameras.slots :]):
                columns.get(row, "target")[slot] = bearing.target
                columns.get(row, "origin")[slot] = bearing.origin[:dims]
                columns.get(row, "direction")[slot] = unit(bearing.direction[:dims])
        return data


def _distinct(labels: list[str]) -> list[str]:
    if not labels or len(set(labels)) < len(labels):
        raise InputError("task.targets must list at least one label, and none twice")
    return labels
