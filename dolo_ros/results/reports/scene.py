"""A run's frames, checked, and the part of the world that shows them best."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import finite, plain
from dolo_ros.results.reports.digest import plottable, spread
from dolo_ros.results.reports.ellipses import ellipses_of, without_giants, without_vague
from dolo_ros.results.reports.walls import Walls, walls_near
from dolo_ros.results.runs.run import Run

MOST_FRAMES = 601
MOST_DRAWN = 64
MOST_OUTLINE_POINTS = 200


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
    def planes(self) -> list[tuple[int, int]]:
        """The coordinates of the view from above and, in three dimensions, from the side."""
        return [(0, 1), (0, 2)][: self.robots.shape[2] - 1]

    @property
    def own_targets(self) -> bool:
        """Whether target i is robot i's alone."""
        return not self.estimates.size and not self.self_located and self.targets.shape == self.robots.shape

    @property
    def believed(self) -> Floats:
        """(frames, agents, things, k): each agent's estimates, of the targets or of itself."""
        return self.robots[:, :, None] if self.self_located else self.estimates

    @cached_property
    def tracking(self) -> bool:
        """Whether the agents estimate something that moves."""
        return self.self_located or bool(self.ellipses.size or (self.estimates.size and _moves(self.targets)))

    @cached_property
    def typical_ellipse(self) -> float:
        """The median length of those that are drawn, or 0 if none is."""
        radii = self.ellipses[..., 0][np.isfinite(self.ellipses[..., 0])]
        return 2 * float(np.median(radii)) if radii.size else 0.0

    @property
    def moving(self) -> bool:
        return any(map(_moves, (self.robots, self.targets, self.estimates)))

    def bounds(self, padded: bool = True) -> tuple[Floats, Floats]:
        """Roads run far past their crossing, and estimates can diverge, so neither may widen the view."""
        dims = self.robots.shape[2]
        estimates = self.estimates if self.ellipses.size else self.estimates[-1]  # the vague ones are gone by now
        parts = [self.robots, self.targets if np.isfinite(self.targets).any() else estimates, *self.outlines]
        if self.walls:
            parts.append(np.pad(self.walls.view, [(0, 0), (0, dims - 2)]))
        if self.on_roads and self.outlines:
            parts = self.outlines
        low, high = corners(parts, dims)
        size = max((high - low).max(), 1e-6 * np.abs(high).max()) or 1.0
        margin = 0.02 * size if self.walls else max(0.08 * size, 0.6 * self.separation)
        margin = 1e-3 * size if self.on_roads or not padded else margin
        return low - margin, high + margin

    def in_view(self) -> Floats:
        """How many robots each frame shows."""
        low, high = self.bounds()
        return ((self.robots >= low) & (self.robots <= high)).all(axis=2).sum(axis=1)


def corners(parts: list[Floats], dims: int) -> tuple[Floats, Floats]:
    """Of the box round all known positions."""
    points = np.concatenate([part.reshape(-1, dims) for part in parts])
    return np.nan_to_num(np.fmin.reduce(points, initial=np.nan)), np.nan_to_num(np.fmax.reduce(points, initial=np.nan))


def frames_of(run: Run) -> Frames | None:
    arrays = run.scene
    if all(name == "rounds" or name.startswith("share:") for name in arrays):
        return None

    def checked(name: str, *shape: int | None) -> np.ndarray:
        array = arrays.get(name)
        if array is None or array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape)):
            raise InputError(f"{run.folder / 'scene.npz'}: {plain(name)} is missing or has the wrong shape")
        return array

    count = len(checked("rounds", None))
    _, agents, dims = checked("robots", count, None, None).shape
    if dims not in (2, 3):
        raise InputError(f"{run.folder / 'scene.npz'}: positions must have two or three coordinates")
    if not count or not agents:
        return None
    kept = spread(count, MOST_FRAMES)

    def bounded(name: str, *shape: int | None) -> Floats:
        if name not in arrays:
            return np.zeros((len(kept), *(size or 0 for size in shape)))
        drawn = (slice(None), *[slice(MOST_DRAWN)] * len(shape))
        return plottable(checked(name, count, *shape)[drawn][kept])

    def outline(name: str) -> Floats:
        line = checked(name, None, None)[:, :dims]
        line = plottable(line[spread(len(line), MOST_OUTLINE_POINTS)])
        return np.pad(line, [(0, 0), (0, dims - line.shape[1])])

    robots, rounds = bounded("robots", None, dims), np.nan_to_num(bounded("rounds"))
    on_roads = run.picture_style.on_roads
    held = robots if on_roads else _where_last_seen(robots)
    failed = _failed(run.settings.get("failures"), rounds, robots.shape[1])
    silent = np.isnan(robots[..., 0]) | failed
    origin = _round_origin(robots.reshape(-1, dims))
    frames = Frames(
        origin=origin,
        rounds=rounds,
        robots=held - origin,
        stopped=silent & ~np.isnan(held[..., 0]),
        failed=failed,
        targets=bounded("targets", None, dims) - origin,
        estimates=bounded("estimates", None, None, dims) - origin,
        ellipses=np.zeros((len(kept), robots.shape[1], 0, 3)),
        self_located=run.picture_style.self_located,
        outlines=[outline(name) - origin for name in arrays if name.startswith("outline:")],
        signals={
            plain(name.removeprefix("signal:"), 80): bounded(name, None)
            for name in arrays
            if name.startswith("signal:")
        },
        on_roads=on_roads,
        separation=max(finite(run.summary.get("separation")) or 0.0, 0.0),
    )
    if "covariances" in arrays:
        frames = _with_ellipses(frames, ellipses_of(bounded("covariances", None, None, dims, dims)), run)
    if frames.own_targets and not on_roads:  # a silent robot's goal is missing from the record too
        frames = replace(frames, targets=_where_last_seen(frames.targets))
    if run.map is None:
        return frames
    floor = replace(run.map, origin=run.map.origin - complex(*origin[:2]))
    return replace(frames, walls=walls_near(floor, *(corner[:2] for corner in frames.bounds(padded=False))))


def _with_ellipses(frames: Frames, ellipses: Floats, run: Run) -> Frames:
    if ellipses.shape[:3] != frames.believed.shape[:3]:
        raise InputError(f"{run.folder / 'scene.npz'}: covariances do not match the estimates")
    if frames.self_located:
        return replace(frames, ellipses=without_giants(ellipses, np.ptp(frames.bounds(), axis=0).max()))
    estimates, ellipses = without_vague(frames.robots, frames.estimates, ellipses)
    return replace(frames, estimates=estimates, ellipses=ellipses)


def _moves(places: Floats) -> bool:
    return bool((np.fmax.reduce(places) - np.fmin.reduce(places) > 1e-6).any())


def _where_last_seen(places: Floats) -> Floats:
    frames, agents = np.indices(places.shape[:2])
    return places[np.maximum.accumulate(np.where(np.isnan(places[..., 0]), 0, frames)), agents]


def _failed(failures: object, rounds: Floats, agents: int) -> Bools:
    """A failure that the scenario stages leaves the robot's position known."""
    failed = np.zeros((len(rounds), agents), dtype=bool)
    for failure in failures if isinstance(failures, list) else []:
        if isinstance(failure, dict) and failure.get("agent") in range(agents):
            first, until = (finite(failure.get(key)) or np.inf for key in ("round", "until"))
            failed[:, int(failure["agent"])] |= (rounds >= first) & (rounds < until)
    return failed


def _round_origin(places: Floats) -> Floats:
    low, high = np.nan_to_num([np.fmin.reduce(places), np.fmax.reduce(places)])
    step = 10 ** np.ceil(np.log10(max((high - low).max(), 100.0)))
    return np.where(np.abs(low) > 100 * step, np.round((low + high) / 2 / step) * step, 0.0)
