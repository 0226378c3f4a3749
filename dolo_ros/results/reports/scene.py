"""A run's frames, checked, and the part of the world that shows them best.

The still maps, the page's animation and the GIF all draw from these frames, and decide nothing about the task.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import finite, plain
from dolo_ros.results.reports.digest import LONGEST_PHRASE, plottable, spread
from dolo_ros.results.reports.ellipses import ellipses_of, rims, without_giants, without_vague
from dolo_ros.results.reports.walls import Walls, walls_near
from dolo_ros.results.runs.run import Run

# A run records no more than these, but a folder from elsewhere may hold any number.
MOST_FRAMES = 601
MOST_DRAWN = 64  # agents, and targets
MOST_OUTLINE_POINTS = 200

# The margin round a view, as a share of its size.
MARGIN = 0.08
MARGIN_WITH_WALLS = 0.02  # they bring their own surroundings
HAIRLINE_MARGIN = 1e-3  # only so that a flat view has some height

DISC_MARGIN = 0.6  # separations: a little over the radius of a robot's disc
LEAST_VIEW = 1e-6  # of the coordinates' own size, below which an axis has too few digits
LEAST_MOTION = 1e-6  # metres; less is rounding
LEAST_ORIGIN_STEP = 100.0  # metres, so that a shifted origin is a round number
FAR_ORIGIN = 100  # such steps. Beyond this, the ticks' labels would be too long

FROM_ABOVE = (0, 1)
FROM_THE_SIDE = (0, 2)


@dataclass(frozen=True)
class Frames:
    """Positions are NaN where they are not known. A part that the task lacks has no members."""

    rounds: Floats
    robots: Floats  # (frames, agents, k)
    targets: Floats  # (frames, targets, k)
    estimates: Floats  # (frames, agents, targets, k)
    ellipses: Floats  # (frames, agents, targets, 3), round each of `believed`
    self_located: bool  # `robots` are their own estimates, `targets` the truth of them, and `outlines` landmarks
    outlines: list[Floats]
    signals: dict[str, Floats]
    on_roads: bool
    origin: Floats  # taken off every position, where map coordinates would be too long for an axis
    stopped: Bools  # (frames, agents): dead or silent, and shown where it last was
    failed: Bools  # (frames, agents): known to be dead, since the scenario staged it
    separation: float  # 0 if the robots need keep none
    walls: Walls | None = None

    @property
    def agents(self) -> int:
        return self.robots.shape[1]

    @property
    def dims(self) -> int:
        return self.robots.shape[2]

    @property
    def planes(self) -> list[tuple[int, int]]:
        """The coordinates of each view."""
        return [FROM_ABOVE, FROM_THE_SIDE] if self.dims == 3 else [FROM_ABOVE]

    @property
    def own_targets(self) -> bool:
        """Whether target i is robot i's alone."""
        return not self.estimates.size and not self.self_located and self.targets.shape == self.robots.shape

    @property
    def has_landmarks(self) -> bool:
        return self.self_located and bool(self.outlines)

    @property
    def believed(self) -> Floats:
        """(frames, agents, things, k): each agent's estimates, of the targets or of itself."""
        return self.robots[:, :, None] if self.self_located else self.estimates

    def rims_in(self, frame: int) -> Floats:
        """(agents, things, points, 2): the ellipses of one frame, seen from above."""
        if not self.ellipses.size:
            return np.zeros((0, 0, 0, 2))
        return rims(self.believed[frame][..., :2], self.ellipses[frame])

    @cached_property
    def tracking(self) -> bool:
        """Whether the agents estimate something that moves."""
        if self.self_located or self.ellipses.size:
            return True
        return bool(self.estimates.size) and _moves(self.targets)

    @cached_property
    def typical_ellipse(self) -> float:
        """The median length of those that are drawn, or 0 if none is."""
        long_radii = self.ellipses[..., 0]
        drawn = long_radii[np.isfinite(long_radii)]
        return 2 * float(np.median(drawn)) if drawn.size else 0.0

    @property
    def moving(self) -> bool:
        return any(map(_moves, (self.robots, self.targets, self.estimates)))

    def bounds(self, padded: bool = True) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the view."""
        low, high = corners(self._worth_viewing(), self.dims)
        size = max((high - low).max(), LEAST_VIEW * np.abs(high).max()) or 1.0
        if self.on_roads or not padded:
            margin = HAIRLINE_MARGIN * size
        elif self.walls:
            margin = MARGIN_WITH_WALLS * size
        else:
            margin = max(MARGIN * size, DISC_MARGIN * self.separation)
        return low - margin, high + margin

    def _worth_viewing(self) -> list[Floats]:
        """Vehicles drive far past their crossing, and estimates can diverge, so neither may widen the view."""
        if self.on_roads and self.outlines:
            return self.outlines
        parts = [self.robots, *self.outlines]
        if np.isfinite(self.targets).any():
            parts.append(self.targets)
        elif self.ellipses.size:
            parts.append(self.estimates)  # the vague ones are gone by now
        else:
            parts.append(self.estimates[-1])
        if self.walls:
            parts.append(_padded(self.walls.view, self.dims))
        return parts

    def in_view(self) -> Floats:
        """How many robots each frame shows."""
        low, high = self.bounds()
        inside = ((self.robots >= low) & (self.robots <= high)).all(axis=2)
        return inside.sum(axis=1)


def corners(parts: list[Floats], dims: int) -> tuple[Floats, Floats]:
    """Of the box round all known positions."""
    points = np.concatenate([part.reshape(-1, dims) for part in parts])
    low = np.fmin.reduce(points, initial=np.nan)
    high = np.fmax.reduce(points, initial=np.nan)
    return np.nan_to_num(low), np.nan_to_num(high)


class SceneFile:
    """The arrays of scene.npz, each checked and cut to a size that can be drawn. None in a shape is any length."""

    def __init__(self, run: Run) -> None:
        self.path = run.folder / "scene.npz"
        self.arrays = run.scene
        self.frames = len(self._checked("rounds", None))
        _, self.agents, self.dims = self._checked("robots", self.frames, None, None).shape
        if self.dims not in (2, 3):
            raise InputError(f"{self.path}: positions must have two or three coordinates")
        self._kept = spread(self.frames, MOST_FRAMES)

    def over_time(self, name: str, *shape: int | None) -> Floats:
        """`shape` is that of one frame. An array that the file lacks has no members."""
        if name not in self.arrays:
            return np.zeros((len(self._kept), *(size or 0 for size in shape)))
        whole = self._checked(name, self.frames, *shape)
        drawn = whole[(slice(None), *(slice(MOST_DRAWN) for _ in shape))]
        return plottable(drawn[self._kept])

    def outlines(self) -> list[Floats]:
        outlines = []
        for name in self._named("outline:"):
            points = self._checked(name, None, None)[:, : self.dims]
            kept = spread(len(points), MOST_OUTLINE_POINTS)
            outlines.append(_padded(plottable(points[kept]), self.dims))
        return outlines

    def signals(self) -> dict[str, Floats]:
        return {
            plain(name.removeprefix("signal:"), LONGEST_PHRASE): self.over_time(name, None)
            for name in self._named("signal:")
        }

    def _named(self, prefix: str) -> list[str]:
        return [name for name in self.arrays if name.startswith(prefix)]

    def _checked(self, name: str, *shape: int | None) -> np.ndarray:
        array = self.arrays.get(name)
        if array is None or not _fits(array.shape, shape):
            raise InputError(f"{self.path}: {plain(name)} is missing or has the wrong shape")
        return array


def frames_of(run: Run) -> Frames | None:
    has_positions = any(name != "rounds" and not name.startswith("share:") for name in run.scene)
    if not has_positions:
        return None
    file = SceneFile(run)
    if not file.frames or not file.agents:
        return None
    frames = _bare_frames(run, file)
    if "covariances" in file.arrays:
        frames = _with_ellipses(frames, file)
    if frames.own_targets and not frames.on_roads:  # a silent robot's goal is missing from the record too
        frames = replace(frames, targets=_where_last_seen(frames.targets))
    return _with_walls(frames, run)


def _bare_frames(run: Run, file: SceneFile) -> Frames:
    style = run.picture_style
    robots = file.over_time("robots", None, file.dims)
    rounds = np.nan_to_num(file.over_time("rounds"))
    agents = robots.shape[1]
    shown = robots if style.on_roads else _where_last_seen(robots)
    failed = _failed(run.settings.get("failures"), rounds, agents)
    silent = np.isnan(robots[..., 0]) | failed
    origin = _round_origin(robots)
    return Frames(
        origin=origin,
        rounds=rounds,
        robots=shown - origin,
        stopped=silent & ~np.isnan(shown[..., 0]),
        failed=failed,
        targets=file.over_time("targets", None, file.dims) - origin,
        estimates=file.over_time("estimates", None, None, file.dims) - origin,
        ellipses=np.zeros((len(rounds), agents, 0, 3)),
        self_located=style.self_located,
        outlines=[outline - origin for outline in file.outlines()],
        signals=file.signals(),
        on_roads=style.on_roads,
        separation=max(finite(run.summary.get("separation")) or 0.0, 0.0),
    )


def _with_ellipses(frames: Frames, file: SceneFile) -> Frames:
    ellipses = ellipses_of(file.over_time("covariances", None, None, file.dims, file.dims))
    if ellipses.shape[:3] != frames.believed.shape[:3]:
        raise InputError(f"{file.path}: covariances do not match the estimates")
    if frames.self_located:
        low, high = frames.bounds()
        return replace(frames, ellipses=without_giants(ellipses, (high - low).max()))
    estimates, ellipses = without_vague(frames.robots, frames.estimates, ellipses)
    return replace(frames, estimates=estimates, ellipses=ellipses)


def _with_walls(frames: Frames, run: Run) -> Frames:
    if run.map is None:
        return frames
    floor = replace(run.map, origin=run.map.origin - complex(*frames.origin[:2]))
    low, high = frames.bounds(padded=False)
    return replace(frames, walls=walls_near(floor, low[:2], high[:2]))


def _fits(shape: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(shape) == len(wanted) and all(length in (None, found) for length, found in zip(wanted, shape))


def _padded(points: Floats, dims: int) -> Floats:
    """With zeros for the coordinates that they lack."""
    return np.pad(points, [(0, 0), (0, dims - points.shape[1])])


def _moves(places: Floats) -> bool:
    ranges = np.fmax.reduce(places) - np.fmin.reduce(places)
    return bool((ranges > LEAST_MOTION).any())


def _where_last_seen(places: Floats) -> Floats:
    frames, agents = np.indices(places.shape[:2])
    frame_if_seen = np.where(np.isnan(places[..., 0]), 0, frames)
    return places[np.maximum.accumulate(frame_if_seen), agents]


def _failed(failures: object, rounds: Floats, agents: int) -> Bools:
    """A failure that the scenario stages leaves the robot's position known."""
    failed = np.zeros((len(rounds), agents), dtype=bool)
    if not isinstance(failures, list):
        return failed
    for failure in failures:
        if isinstance(failure, dict) and failure.get("agent") in range(agents):
            first = finite(failure.get("round")) or np.inf
            until = finite(failure.get("until")) or np.inf
            failed[:, int(failure["agent"])] |= (rounds >= first) & (rounds < until)
    return failed


def _round_origin(robots: Floats) -> Floats:
    """A round number near the robots along each axis on which they are far from 0, and otherwise 0."""
    low, high = corners([robots], robots.shape[2])
    extent = max((high - low).max(), LEAST_ORIGIN_STEP)
    step = 10 ** np.ceil(np.log10(extent))
    middle = (low + high) / 2
    far = np.abs(low) > FAR_ORIGIN * step
    return np.where(far, np.round(middle / step) * step, 0.0)
