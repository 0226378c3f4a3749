"""Still maps of robots, targets and estimates."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.transforms import Affine2D

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import number, plain
from dolo_ros.results.reports.chart import COLOURS, FAINT, INK, WIDTH, Chart, colour, in_legend
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.ellipses import rims
from dolo_ros.results.reports.scene import Frames
from dolo_ros.results.reports.walls import WALL, Walls

MOST_TARGETS_NAMED = 20
MOST_PATH_POINTS = 10_000  # over all robots


def map_charts(run: Digest, frames: Frames) -> list[Chart]:
    low, high = frames.bounds()
    moment, explanation = -1, "Where everything was in the last round. Lines are the paths taken."
    if frames.on_roads:
        distances = np.linalg.norm(frames.robots - (low + high) / 2, axis=2)
        moment = int(np.fmin(distances, (high - low).max() / 2).sum(axis=1).argmin())
        explanation = f"The vehicles in round {number(frames.rounds[moment])}, when the crossing was busiest."
    elif frames.self_located:
        explanation = "Where each robot believed itself to be in the last round, and on its way there."
    elif frames.outlines:
        explanation += " Grey lines are the task's limits."
    if frames.walls:
        explanation += " Grey areas are walls, or unknown to the map."
    if ((frames.estimates[-1] < low) | (frames.estimates[-1] > high)).any():
        explanation += " Some estimates are far off, and may be out of view."
    views = [("map", "Map", explanation), ("map_from_the_side", "Map, from the side", "The same, with height upwards.")]
    return [
        map_chart(*words, low[list(plane)], high[list(plane)], partial(_draw_map, run, frames, plane, moment))
        for words, plane in zip(views, frames.planes)
    ]


def map_chart(
    name: str, title: str, explanation: str, low: Floats, high: Floats, draw: Callable[[Floats, Axes], None]
) -> Chart:
    """`draw` is given the corners of a view that holds `low` and `high`."""
    middle, size = (low + high) / 2, high - low
    size = np.maximum(size, [size[1], size[0] / 2])  # between a square and a strip half as high
    view = np.array([middle - size / 2, middle + size / 2])
    return Chart(name, title, explanation, partial(draw, view), height=0.5 + (WIDTH - 0.55) * size[1] / size[0])


def _draw_map(run: Digest, frames: Frames, plane: tuple[int, int], moment: int, view: Floats, axes: Axes) -> None:
    robots, targets = frames.robots[..., plane], frames.targets[moment][:, plane]
    agents = robots.shape[1]
    if frames.walls and plane == (0, 1):
        _draw_walls(axes, frames.walls)
    for outline in frames.outlines:
        axes.plot(*outline[:, plane].T, color=FAINT, linewidth=1.2)
    for agent in range(agents):
        if not frames.on_roads:
            path = robots[spread(len(robots), MOST_PATH_POINTS // agents), agent]
            axes.plot(*path.T, color=colour(agent), linewidth=0.8, alpha=0.45)
        label = in_legend(run.agent_name(agent) if agents <= len(COLOURS) else "robot")
        axes.plot(*robots[moment, agent], "o", color=colour(agent), mec="white", mew=0.6, zorder=5, label=label)
    if frames.self_located and frames.outlines:
        axes.plot([], [], "D", color=FAINT, mfc="white", markersize=4, label=in_legend("landmark"))
    if frames.tracking:
        draw_true_paths(axes, frames.targets[..., plane])
        axes.plot(*targets.T, ".", color=INK, markersize=3, zorder=6)
    elif targets.size:
        tints = [colour(k) for k in range(agents)] if frames.own_targets else "white"
        axes.scatter(*targets.T, s=150, marker="*", c=tints, edgecolors=INK, linewidths=0.6, zorder=3)
        axes.plot([], [], "*", color=INK, mfc="white", mew=0.6, markersize=9, label=in_legend("target"))
    if not (frames.own_targets or frames.self_located) and 0 < len(targets) <= MOST_TARGETS_NAMED:
        _name_targets(axes, run, targets, np.ptp(view[:, 0]))
    if frames.estimates.size:
        for agent, places in enumerate(frames.estimates[moment][..., plane]):
            axes.plot(*places.T, "x", color=colour(agent), markersize=4, zorder=4)
        axes.plot([], [], "x", color=INK, markersize=4, label=in_legend("estimate"))
    if frames.ellipses.size and plane == (0, 1):
        for agent, own in enumerate(rims(frames.believed[moment][..., :2], frames.ellipses[moment])):
            draw_ellipses(axes, own, colour(agent))
    if (stopped := frames.stopped[moment]).any():
        style = {"color": INK, "mec": "white", "mew": 0.6, "markersize": 8, "zorder": 6}
        axes.plot(*robots[moment, stopped].T, "X", label=in_legend("stopped"), **style)
    frame_axes(axes, frames, plane, view)


def draw_true_paths(axes: Axes, targets: Floats) -> None:
    if targets.size:
        kept = spread(len(targets), MOST_PATH_POINTS // targets.shape[1])
        axes.plot(*np.moveaxis(targets[kept], -1, 0), color=INK, linewidth=0.5, zorder=3)
        axes.plot([], [], ".-", color=INK, linewidth=0.5, markersize=3, label=in_legend("true path"))


def draw_ellipses(axes: Axes, outlines: Floats, tint: str) -> None:
    if known := [rim for rim in outlines if np.isfinite(rim).all()]:
        axes.add_collection(PolyCollection(known, facecolors=[to_rgba(tint, 0.12)], edgecolors=tint, linewidths=0.5))
        axes.plot([], [], "o", color=INK, mfc="none", mew=0.5, markersize=7, label=in_legend("95% ellipse"))


def frame_axes(axes: Axes, frames: Frames, plane: tuple[int, int], view: Floats) -> None:
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal")
    axes.set(xlabel=_axis_name(frames, plane[0]), ylabel=_axis_name(frames, plane[1]))


def _name_targets(axes: Axes, run: Digest, targets: Floats, width: float) -> None:
    """Targets that are too close together for a label each share one."""
    near = (np.abs(targets[:, None] - targets) < width * np.array([0.15, 0.04])).all(axis=2)
    leaders = np.where(near.any(axis=1), near.argmax(axis=1), -1)
    for leader in np.unique(leaders[leaders >= 0]):
        names = ", ".join(filter(None, (run.target_name(int(k)) for k in np.flatnonzero(leaders == leader))))
        axes.annotate(plain(names, 26), targets[leader], (7, -2), textcoords="offset points", size=7).set_in_layout(
            False
        )


def _draw_walls(axes: Axes, walls: Walls) -> None:
    rows, columns = walls.blocked.shape
    corner, along, up = walls.corners
    from_unit_square = Affine2D.from_values(*(along - corner), *(up - corner), *corner)
    style = {"cmap": ListedColormap(["white", WALL]), "vmin": 0, "vmax": 1, "interpolation": "none", "aspect": "auto"}
    from_cells = Affine2D().translate(0.5, 0.5).scale(1 / columns, 1 / rows) + from_unit_square
    axes.imshow(walls.blocked, origin="lower", transform=from_cells + axes.transData, **style)
    axes.plot(*walls.edge.T, color=WALL, linewidth=1.2)
    axes.grid(False)


def _axis_name(frames: Frames, axis: int) -> str:
    start = frames.origin[axis]
    return "xyz"[axis] + (f" {'−' if start > 0 else '+'} {number(abs(start), 12)}" if start else "") + " (m)"
