"""Moving cameras locate targets from bearings (Bedi, Koppel and Rajawat, section V-B)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, in_blocks
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError, warn
from dolo_ros.common.geometry import rms_distance
from dolo_ros.common.settings import option
from dolo_ros.estimation.cameras import Cameras, Orbiting, Recorded, Wandering, ring_of_poses
from dolo_ros.estimation.lines import LineMemory
from dolo_ros.estimation.stillness import Stillness
from dolo_ros.files import sightings_archive
from dolo_ros.files.bag_parts import is_bag
from dolo_ros.files.sightings import Sightings, read_sightings
from dolo_ros.files.truth import Truth, read_truth
from dolo_ros.optimization.problem.constraints import Proximity
from dolo_ros.optimization.problem.memory import Memory
from dolo_ros.optimization.problem.problem import agents_option, lag_option
from dolo_ros.parts.picture import Style
from dolo_ros.robots.bags.options import BagOptions
from dolo_ros.tasks.targets import TargetEstimation

DEFAULT_CAMERAS = 5


class Localization(TargetEstimation):
    """Every agent estimates every target; a sighting costs the squared distance to its line."""

    class Options(BagOptions):
        sightings: Path | None = option(None, "CSV, a ROS 2 bag or an MRCLAM folder; by default synthetic")
        topics: dict[str, str] = option({}, "for a bag: each live topic's name there, as in {robot_0/odom: /odom}")
        truth: Path | None = option(None, "CSV of true positions, perhaps with times, for the scores only")
        moving: bool = option(False, "the targets move, come and go, and their velocities are estimated too")
        angles: Literal["auto", "radians", "degrees"] = option("auto", "auto reads radians, and warns of degrees")
        window: float = option(1.0, "seconds of the file in each round", above=0)
        radius: float = option(0.0, "how far neighbours' estimates may differ", least=0)
        memory: bool = option(True, "act on all of an agent's sightings so far")
        forgetting: float = option(0.0, "share of the memory lost per round", least=0, most=1)
        robust: bool = option(True, "the memory discounts sightings that miss the estimate")
        agents: int | None = agents_option(None)
        targets: int | list[str] = option(1, "synthetic: how many; live or in a bag: their labels", least=1, most=1000)
        dimensions: Literal[2, 3] = option(3, "of synthetic and live sightings, and of a bag's")
        noise: float = option(0.03, "synthetic bearing noise, in radians", least=0)
        speed: float = option(0.5, "of synthetic targets that move, at most, in m/s", least=0)
        lap: float = option(600.0, "rounds in which a synthetic camera circles the targets", least=1)
        lag: int = lag_option()

    revision = 2

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.max_lag = options.lag
        self.picture_style = Style(truth_moves=options.moving)
        if options.sightings or on_robots:  # otherwise the truth is where the synthetic targets stand
            self.scores_only = ("truth",)
        self._listed: Truth | None = None
        self.use_cameras(self._recorded(options.sightings) if options.sightings else self._synthetic())
        self._note_truth()

    def _note_truth(self) -> None:
        """It is known if a file lists it, or if the targets are synthetic."""
        options = self.options
        live_targets = self.on_robots and isinstance(options.targets, list)
        if (options.sightings or live_targets) and not self._listed:
            return
        if options.moving or (self._listed and self._listed.moves):
            self.true_paths = self._true_paths
        else:
            self.truth = self._true_paths(np.ones(1))[0, 0]
            self.measures = {"error": "last"}

    def _recorded(self, path: Path) -> Cameras:
        sightings = self._sightings_in(path)
        self.sightings = sightings
        self.agents = len(sightings.robots)
        self.labels = sightings.robots
        self.targets = sightings.targets
        if self.options.agents not in (None, self.agents):
            raise InputError(f"task.agents is {self.options.agents}, but {path} holds {self.agents} robots")
        if self.options.targets not in (1, list(self.targets)):
            warn(f"task.targets is not used: the targets are those in {path}")
        cameras = Recorded(sightings, self.options.window, self.options.moving)
        self.last_round = cameras.last_round
        self._epoch = sightings.epoch
        holds_its_truth = path.is_dir() and not self.options.extracted
        file = self.options.truth or (path if holds_its_truth else None)
        if file:
            self._listed = read_truth(file, self.targets, cameras.dims)
            if np.isnan(self._listed.at(self._epoch + sightings.time)).all():
                raise InputError(
                    f"{file}: none of its times falls among those of the sightings, {self._epoch:.3f} to "
                    f"{self._epoch + sightings.time[-1]:.3f} s; give both by one clock"
                )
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
        options = self.options
        if options.topics:
            warn("task.topics is not used: it names the topics of a bag, and live ones are remapped as ROS does it")
        self.agents = options.agents or DEFAULT_CAMERAS
        if isinstance(options.targets, list):
            self.targets = tuple(_distinct(options.targets))
        else:
            self.targets = tuple(f"target_{k}" for k in range(options.targets))

        places = Draws(self.seed, "targets").uniform(ONCE, np.arange(len(self.targets)), options.dimensions, -1, 1)[0]
        speed = options.speed if options.moving else 0.0
        self._paths = Wandering(places, speed, self.seed)
        self._epoch = 0.0
        if options.truth:
            self._listed = read_truth(options.truth, self.targets, options.dimensions)
            self._epoch = min((each[0] for each in self._listed.times if len(each) > 1), default=0.0)
        slots = len(self.targets) * self.slots_per_target
        return Orbiting(self.agents, self.true_targets, options.noise, self.seed, slots, options.lap, options.moving)

    def true_targets(self, t: Floats | float) -> Floats:
        """A target that the truth file does not list is synthetic."""
        seconds = (np.asarray(t) - 1) * self.period
        if self._listed is None:
            return self._paths.at(seconds)
        unlisted = np.array([np.isnan(points[0]) for points in self._listed.points])
        return np.where(unlisted, self._paths.at(seconds), self._listed.at(self._epoch + seconds))

    def _true_paths(self, rounds: Floats) -> Floats:
        if self._listed:
            return self._listed.at(self._epoch + (rounds[:, None] - 1) * self.period)
        return self.true_targets(rounds[:, None])

    def put_on_clock(self, rate: float) -> None:
        self.period = self.options.window if self.options.sightings else 1 / rate

    def pairwise(self, i: Ints, j: Ints) -> Proximity:
        if not self.options.radius:
            return super().pairwise(i, j)
        gamma = np.full(len(i), self.options.radius**2 / 2)
        return Proximity(gamma, blocks=len(self.targets))

    def memory(self, agents: Ints) -> Memory | None:
        options = self.options
        if not options.memory or (options.moving and not options.forgetting):
            return None
        return LineMemory(len(agents), len(self.targets), self.cameras, options.forgetting, options.robust)

    def stillness(self) -> Stillness | None:
        return None if self.beliefs else Stillness(self.cost, len(self.targets), self.cameras.dims)

    def optimum(self, data: Floats) -> Floats | None:
        return None if self.options.radius else super().optimum(data)

    def measure(self, data: Floats, x: Floats) -> Mapping[str, Floats]:
        if self.truth is None:
            return {}
        return {"error": rms_distance(in_blocks(x, len(self.targets)), self.truth)}

    def poses(self) -> Floats | None:
        return None if self.options.sightings else ring_of_poses(self.agents)


def _distinct(labels: list[str]) -> list[str]:
    if not labels or len(set(labels)) < len(labels):
        raise InputError("task.targets must list at least one label, and none twice")
    return labels
