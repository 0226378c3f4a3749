"""Still maps of robots, targets and estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.transforms import Affine2D

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import number, plain
from dolo_ros.results.reports.chart import COLOURS, FAINT, INK, WIDTH, Chart, colour, in_legend
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.scene import FROM_ABOVE, FROM_THE_SIDE, Frames
from dolo_ros.results.reports.walls import WALL, Walls

MOST_TARGETS_NAMED = 20  # more labels would hide the map
MOST_PATH_POINTS = 10_000  # over all paths, which bounds the size of the figure's file
LABEL_ROOM = np.array([0.15, 0.04])  # the width and height of a target's label, as shares of the view's width
LONGEST_LABEL = 26  # characters
ORIGIN_DIGITS = 12  # enough to write a map's coordinate in full

# Inches that the axes' labels take.
ROOM_BELOW = 0.5
ROOM_BESIDE = 0.55

# Matplotlib's z-orders, from the bottom up. Paths lie below them all.
TRUTH_LAYER = 3
ESTIMATE_LAYER = 4
ROBOT_LAYER = 5
TOP_LAYER = 6


@dataclass(frozen=True)
class MapView:
    """A map's axes, with the marks that every still map is made of. Positions have all of their coordinates."""

    axes: Axes
    plane: tuple[int, int]
    width: float  # metres

    def plot(self, places: Floats, *marker: str, **style: object) -> None:
        self.axes.plot(*np.moveaxis(places[..., self.plane], -1, 0), *marker, **style)

    def path(self, places: Floats, one_of: int, **style: object) -> None:
        """Thinned by the number of paths on the map."""
        self.plot(places[spread(len(places), MOST_PATH_POINTS // one_of)], **style)

    def in_legend(self, name: str, marker: str, **style: object) -> None:
        self.axes.plot([], [], marker, label=in_legend(name), **style)

    def true_paths(self, targets: Floats) -> None:
        if targets.size:
            self.path(targets, one_of=targets.shape[1], color=INK, linewidth=0.5, zorder=TRUTH_LAYER)
            self.in_legend("true path", ".-", color=INK, linewidth=0.5, markersize=3)

    def ellipses(self, rims: Floats, tint: str) -> None:
        known = [rim for rim in rims if np.isfinite(rim).all()]
        if known:
            fill = to_rgba(tint, alpha=0.12)
            self.axes.add_collection(PolyCollection(known, facecolors=[fill], edgecolors=tint, linewidths=0.5))
            self.in_legend("95% ellipse", "o", color=INK, mfc="none", mew=0.5, markersize=7)

    def walls(self, walls: Walls) -> None:
        rows, columns = walls.blocked.shape
        corner, along, up = walls.corners
        cells_to_square = Affine2D().translate(0.5, 0.5).scale(1 / columns, 1 / rows)
        square_to_world = Affine2D.from_values(*(along - corner), *(up - corner), *corner)
        self.axes.imshow(
            walls.blocked,
            origin="lower",
            transform=cells_to_square + square_to_world + self.axes.transData,
            cmap=ListedColormap(["white", WALL]),
            vmin=0,
            vmax=1,
            interpolation="none",
            aspect="auto",
        )
        self.plot(walls.edge, color=WALL, linewidth=1.2)
        self.axes.grid(False)


def map_chart(
    name: str,
    title: str,
    explanation: str,
    draw: Callable[[MapView], None],
    bounds: tuple[Floats, Floats],
    origin: Floats,
    plane: tuple[int, int] = FROM_ABOVE,
) -> Chart:
    """Its view holds the two corners in `bounds`, and is between a square and a strip half as high."""
    low, high = (corner[list(plane)] for corner in bounds)
    middle = (low + high) / 2
    width, height = high - low
    size = np.array([max(width, height), max(height, width / 2)])
    x_limits, y_limits = np.transpose([middle - size / 2, middle + size / 2])

    def draw_on(axes: Axes) -> None:
        draw(MapView(axes, plane, np.ptp(x_limits)))
        across, up = plane
        axes.set(xlim=x_limits, ylim=y_limits, aspect="equal")
        axes.set(xlabel=_axis_name(across, origin), ylabel=_axis_name(up, origin))

    inches_high = ROOM_BELOW + (WIDTH - ROOM_BESIDE) * size[1] / size[0]
    return Chart(name, title, explanation, draw_on, inches_high)


def _axis_name(axis: int, origin: Floats) -> str:
    letter = "xyz"[axis]
    start = origin[axis]
    if not start:
        return f"{letter} (m)"
    sign = "−" if start > 0 else "+"
    return f"{letter} {sign} {number(abs(start), ORIGIN_DIGITS)} (m)"


def map_charts(run: Digest, frames: Frames) -> list[Chart]:
    bounds = frames.bounds()
    moment = _busiest_frame(frames) if frames.on_roads else -1
    draw = Snapshot(run, frames, moment).draw
    charts = [map_chart("map", "Map", _explanation(frames, moment), draw, bounds, frames.origin)]
    if FROM_THE_SIDE in frames.planes:
        words = ("map_from_the_side", "Map, from the side", "The same, with height upwards.")
        charts.append(map_chart(*words, draw, bounds, frames.origin, FROM_THE_SIDE))
    return charts


def _busiest_frame(frames: Frames) -> int:
    """The one in which the vehicles are nearest to the middle. All that are out of view count alike."""
    low, high = frames.bounds()
    distances = np.linalg.norm(frames.robots - (low + high) / 2, axis=2)
    edge = (high - low).max() / 2
    return int(np.fmin(distances, edge).sum(axis=1).argmin())


def _explanation(frames: Frames, moment: int) -> str:
    if frames.on_roads:
        text = f"The vehicles in round {number(frames.rounds[moment])}, when the crossing was busiest."
    elif frames.self_located:
        text = "Where each robot believed itself to be in the last round, and on its way there."
    else:
        text = "Where everything was in the last round. Lines are the paths taken."
        if frames.outlines:
            text += " Grey lines are the task's limits."
    if frames.walls:
        text += " Grey areas are walls, or unknown to the map."
    low, high = frames.bounds()
    last_estimates = frames.estimates[-1]
    if ((last_estimates < low) | (last_estimates > high)).any():
        text += " Some estimates are far off, and may be out of view."
    return text


@dataclass(frozen=True)
class Snapshot:
    """One frame, with the paths that led to it."""

    run: Digest
    frames: Frames
    moment: int

    def draw(self, view: MapView) -> None:
        frames = self.frames
        from_above = view.plane == FROM_ABOVE
        if frames.walls and from_above:
            view.walls(frames.walls)
        for outline in frames.outlines:
            view.plot(outline, color=FAINT, linewidth=1.2)
        self._robots(view)
        if frames.has_landmarks:
            view.in_legend("landmark", "D", color=FAINT, mfc="white", markersize=4)
        self._targets(view)
        self._estimates(view)
        if from_above:
            for agent, rims in enumerate(frames.rims_in(self.moment)):
                view.ellipses(rims, colour(agent))
        self._stopped_robots(view)

    def _robots(self, view: MapView) -> None:
        frames = self.frames
        own_colours = frames.agents <= len(COLOURS)
        for agent in range(frames.agents):
            path = frames.robots[:, agent]
            if not frames.on_roads:
                view.path(path, one_of=frames.agents, color=colour(agent), linewidth=0.8, alpha=0.45)
            label = in_legend(self.run.agent_name(agent) if own_colours else "robot")
            view.plot(
                path[self.moment], "o", color=colour(agent), mec="white", mew=0.6, zorder=ROBOT_LAYER, label=label
            )

    def _targets(self, view: MapView) -> None:
        frames = self.frames
        targets = frames.targets[self.moment]
        if frames.tracking:
            view.true_paths(frames.targets)
            view.plot(targets, ".", color=INK, markersize=3, zorder=TOP_LAYER)
        elif targets.size:
            x, y = targets[:, view.plane].T
            tints = [colour(agent) for agent in range(frames.agents)] if frames.own_targets else "white"
            view.axes.scatter(x, y, s=150, marker="*", c=tints, edgecolors=INK, linewidths=0.6, zorder=TRUTH_LAYER)
            view.in_legend("target", "*", color=INK, mfc="white", mew=0.6, markersize=9)
        have_names = not frames.own_targets and not frames.self_located
        if have_names and 0 < len(targets) <= MOST_TARGETS_NAMED:
            self._name_targets(view, targets[:, view.plane])

    def _name_targets(self, view: MapView, targets: Floats) -> None:
        """Targets that are too close together for a label each share that of the first of them."""
        near = (np.abs(targets[:, None] - targets) < view.width * LABEL_ROOM).all(axis=2)
        known = near.any(axis=1)
        first_near = near.argmax(axis=1)
        for first in np.unique(first_near[known]):
            names = [self.run.target_name(int(k)) for k in np.flatnonzero(known & (first_near == first))]
            text = plain(", ".join(filter(None, names)), LONGEST_LABEL)
            label = view.axes.annotate(text, targets[first], xytext=(7, -2), textcoords="offset points", size=7)
            label.set_in_layout(False)

    def _estimates(self, view: MapView) -> None:
        if not self.frames.estimates.size:
            return
        for agent, places in enumerate(self.frames.estimates[self.moment]):
            view.plot(places, "x", color=colour(agent), markersize=4, zorder=ESTIMATE_LAYER)
        view.in_legend("estimate", "x", color=INK, markersize=4)

    def _stopped_robots(self, view: MapView) -> None:
        stopped = self.frames.stopped[self.moment]
        if stopped.any():
            places = self.frames.robots[self.moment, stopped]
            label = in_legend("stopped")
            view.plot(places, "X", color=INK, mec="white", mew=0.6, markersize=8, zorder=TOP_LAYER, label=label)
