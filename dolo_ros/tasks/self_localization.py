"""Robots locate themselves, from their wheels and from ranges and bearings to landmarks and to each other."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.errors import InputError, warn
from dolo_ros.common.settings import option
from dolo_ros.estimation.cameras import ring_of_poses
from dolo_ros.estimation.estimator import Beliefs
from dolo_ros.estimation.odometry import Circling, Logged, PoseRows, as_complex
from dolo_ros.estimation.pose_costs import EitherWay, LandmarkMisses, Sighted
from dolo_ros.estimation.pose_filter import Noise, PoseKalmanFilters
from dolo_ros.estimation.readings import Bearing, Readings
from dolo_ros.files import mrclam
from dolo_ros.network.graph import Batch
from dolo_ros.optimization.problem.problem import Defaults, LawTraits, agents_option
from dolo_ros.parts.picture import Scene, Style
from dolo_ros.tasks.estimating import Estimating

CORNERS = {"north_east": (3.0, 3.0), "north_west": (-3.0, 3.0), "south_west": (-3.0, -3.0), "south_east": (3.0, -3.0)}
SLACK = 3  # noises by which a robot may be off the place where another saw it
MOST_ROBOTS = 100  # an agent's work on a sighting grows with the square of the fleet
DEFAULT_ROBOTS = 4
DIAMOND = 0.1 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]])  # marks a landmark in a picture


class SelfLocalization(Estimating):
    """Each robot's decision is its own x, y and yaw."""

    class Options(Noise):
        recording: Path | None = option(None, "a folder in MRCLAM's format; by default synthetic, or live on robots")
        begin: float | None = option(None, "the recording's time of round 1; by default when all odometry has begun")
        window: float = option(0.1, "seconds of the recording in each round", above=0)
        starts: list[tuple[float, float, float]] | None = option(None, "x, y and yaw of each robot in round 1")
        anchored: list[int] | None = option(None, "indices of the robots that may use landmarks; by default all")
        landmarks: dict[str, tuple[float, float]] = option(CORNERS, "without a recording: x and y, by label")
        agents: int | None = agents_option(None, most=MOST_ROBOTS)
        sight: float = option(4.0, "how far a synthetic robot sees, in metres", above=0)

    picture_style = Style(self_located=True, truth_moves=True)
    kind = "pairwise"
    dim = 3
    unique_optimum = False
    inputs = frozenset({"bearings"})
    locates_itself = True
    beliefs = Beliefs(things=1, dims=3, velocities=False)
    vague = 0.5
    no_regret = {"static": "no fixed pose suits a robot that moves"}
    defaults = Defaults(
        rounds=400, rate=10.0, law="relay", laws={"saddle_point": {"step": 0.2}, "async_saddle_point": {"step": 0.2}}
    )

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        self.source: PoseRows = self._recorded(options.recording) if options.recording else self._synthetic()
        self.agents = len(self.source.starts)
        self.last_round = self.source.last_round
        self.columns = self.source.columns
        if options.agents not in (None, self.agents):
            raise InputError(f"task.agents is {options.agents}, but there are {self.agents} robots")

        everyone = range(self.agents)
        anchored = everyone if options.anchored is None else options.anchored
        for robot in anchored:
            if robot not in everyone:
                raise InputError(f"task.anchored names robot {robot}, and the indices run from 0 to {self.agents - 1}")
        self._anchored = np.isin(everyone, anchored)
        self._places = np.append(np.zeros(self.agents), as_complex(self.source.landmarks))  # by subject

    def _recorded(self, folder: Path) -> PoseRows:
        options = self.options
        logs = mrclam.read_logs(folder)
        labels, landmarks, *_ = mrclam.read_landmarks(folder)
        begin = _checked_begin(options.begin, logs)
        if options.starts is not None and len(options.starts) != len(logs):
            raise InputError(f"task.starts lists {len(options.starts)} poses, but {folder} holds {len(logs)} robots")
        starts = np.array(options.starts or [_true_start(log, begin, folder) for log in logs])
        subjects = np.array([log.subject for log in logs] + [int(label) for label in labels])
        source = Logged(logs, subjects, starts, landmarks, begin, options.window)
        self.labels = tuple(str(log.subject) for log in logs)
        self.landmarks = tuple(labels)
        if any(log.truth is not None for log in logs):
            self.true_paths = self._true_paths
        return source

    def _synthetic(self) -> PoseRows:
        options = self.options
        self.landmarks = tuple(options.landmarks)
        if options.begin is not None:
            warn("task.begin is not used, since there is no task.recording")
        if options.starts == []:
            raise InputError("task.starts must list at least one pose")
        if not self.on_robots:
            self.true_paths = self._true_paths
        starts = np.array(options.starts) if options.starts else ring_of_poses(options.agents or DEFAULT_ROBOTS)
        landmarks = np.array(list(options.landmarks.values())).reshape(-1, 2)
        return Circling(starts, landmarks, options.sight, self.seed)

    def _true_paths(self, rounds: Floats) -> Floats:
        return self.source.truth(rounds)[:, :, None, :2]

    def put_on_clock(self, rate: float) -> None:
        if isinstance(self.source, Circling):
            self.period = 1 / rate
            self.source.period = self.period
        else:
            self.period = self.options.window

    def estimator(self, agents: Ints, horizon: int) -> PoseKalmanFilters:
        return PoseKalmanFilters(agents, self.source, self.options, self.period)

    def in_view(self, data: Floats) -> Bools:
        return np.ones((len(data), 1, 1), dtype=bool)

    def start(self, agents: Ints) -> Floats:
        return self.source.starts[agents]

    def poses(self) -> Floats | None:
        return None if self.options.recording else self.source.starts

    def sighted_labels(self, names: Sequence[str]) -> Sequence[str]:
        return (*names, *self.landmarks)

    def true_targets(self, t: float) -> Floats:
        return self.source.landmarks

    def sense(self, rounds: Ints, agents: Ints) -> Floats:
        return self._allowed(self.source.rows(rounds, agents), agents)

    def _allowed(self, data: Floats, agents: Ints) -> Floats:
        of_robots = self.columns.get(data, "subject") < self.agents
        self.columns.get(data, "seen")[...] *= of_robots | self._anchored[agents, None]
        return data

    def read(self, t: int, agents: Ints, readings: Readings) -> Floats:
        odometry = np.column_stack([readings.position[:, :2], readings.yaw])
        data = self.columns.pack((len(agents),), odometry=odometry)
        for row, agent, bearings in zip(data, agents, readings.bearings):
            newest = {each.target: each for each in bearings if each.target != agent and each.direction[:2].any()}
            for bearing in newest.values():
                self._fill_slot(row, t, bearing)
        return self._allowed(data, agents)

    def _fill_slot(self, row: Floats, t: int, bearing: Bearing) -> None:
        """Each subject has a slot of its own."""
        offset = complex(*bearing.direction[:2]) * np.exp(-1j * bearing.yaw)  # in the robot's frame
        slot = {
            "seen": 1,
            "subject": bearing.target,
            "time": t - bearing.age / self.period,
            "pose": (*bearing.origin[:2], bearing.yaw),
            "range": abs(offset) if bearing.ranged else 0.0,
            "bearing": np.angle(offset),
        }
        for name, value in slot.items():
            self.columns.get(row, name)[bearing.target] = value

    def carry_decision(self, before: Floats, data: Floats, x: Floats) -> Floats:
        """Each pose, moved on by what the wheels counted from one round's row to the next."""
        odometry = self.columns.get(before, "odometry")
        counted = self.columns.get(data, "odometry") - odometry
        yaw_correction = x[:, 2] - odometry[:, 2]
        way = as_complex(counted[:, :2]) * np.exp(1j * yaw_correction)
        yaw = x[:, 2] + counted[:, 2]
        wrapped_yaw = np.angle(np.exp(1j * yaw))
        return np.column_stack([x[:, 0] + way.real, x[:, 1] + way.imag, wrapped_yaw])

    def _sightings(self, data: Floats) -> tuple[Ints, Floats, Bools]:
        """For each slot: its subject, its offset from the round's first pose, and whether it has a range."""
        first_pose = self.columns.get(data, "odometry")
        seen_from = self.columns.get(data, "pose")
        distance = self.columns.get(data, "range")
        direction = seen_from[..., 2] + self.columns.get(data, "bearing")

        offset = as_complex((seen_from - first_pose[..., None, :])[..., :2])
        offset += distance * np.exp(1j * direction)
        in_robots_frame = offset * np.exp(-1j * first_pose[..., 2:])
        subject = self.columns.get(data, "subject").astype(np.int64).clip(0, len(self._places) - 1)
        has_range = self.columns.get(data, "seen") * distance > 0
        return subject, in_robots_frame, has_range

    def cost(self, data: Floats) -> LandmarkMisses:
        subject, offset, seen = self._sightings(data)
        return LandmarkMisses(offset, self._places[subject], seen & (subject >= self.agents))

    def optimum(self, data: Floats) -> Floats:
        """Of the costs alone, so the regret is never understated."""
        return self.cost(data).best()

    def pairwise(self, i: Ints, j: Ints) -> Sighted:
        zeros = np.zeros((len(i), 1))
        return Sighted(offset=zeros, slack=zeros, seen=zeros.astype(bool))

    def sighted(self, data: Floats, j: Ints) -> Sighted:
        """For a row on each link: the constraint from its sightings of robot j."""
        subject, offset, seen = self._sightings(data)
        of_j = seen & (subject == j[:, None])
        count = of_j.sum(axis=-1, keepdims=True)
        mean = (offset * of_j).sum(axis=-1, keepdims=True) / np.maximum(count, 1)
        noise = np.hypot(self.options.range_noise, self.options.bearing_noise)
        return Sighted(offset=mean, slack=SLACK * noise * np.abs(mean), seen=count > 0)

    def pairwise_in_rounds(self, i: Ints, j: Ints, data: Floats) -> EitherWay:
        return EitherWay(self.sighted(data[..., i, :], j), self.sighted(data[..., j, :], i))

    def observed_pairwise(self, batch: Batch, data: Floats) -> Sighted:
        return self.sighted(batch.at_links(data), batch.sender)

    def misfit_of_law(self, law: LawTraits) -> str | None:
        if law.needs_fixed_constraints:
            return "it needs constraints that stay the same, and here they change with every sighting"
        return None

    def scene(self, data: Floats, x: Floats) -> Scene:
        return Scene(x[..., :2], outlines=[place + DIAMOND for place in self.source.landmarks])


def _checked_begin(given: float | None, logs: Sequence[mrclam.Log]) -> float:
    first_times = [log.odometry[0, 0] for log in logs]
    all_have_begun = max(first_times)
    end = max(log.odometry[-1, 0] for log in logs)
    begin = all_have_begun if given is None else given
    if not min(first_times) <= begin < end:
        raise InputError(f"task.begin is {begin:.3f}, and the odometry runs from {all_have_begun:.3f} to {end:.3f}")
    return begin


def _true_start(log: mrclam.Log, begin: float, folder: Path) -> Floats:
    if log.truth is not None:
        pose = mrclam.poses_at(np.array([begin]), log.truth)[0]
        if not np.isnan(pose).any():
            return pose
    raise InputError(
        f"{folder} has no ground truth of robot {log.subject} at the time {begin:.3f}; "
        "give each robot's x, y and yaw at that time in task.starts"
    )
