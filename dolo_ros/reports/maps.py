"""Still maps of robots, targets and estimates."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Affine2D

from dolo_ros.reports.chart import COLUMN_WIDTH, FAINT, INK, LEFT, RIGHT, Chart, Panel, colour, in_legend
from dolo_ros.reports.digest import Digest, spread
from dolo_ros.reports.map_labels import MapLabels
from dolo_ros.reports.scene import Frames
from dolo_ros.reports.walls import WALL, Walls
from dolo_ros.wording import number

WIDTH, HEIGHT = COLUMN_WIDTH - LEFT - RIGHT, 2.9  # inches
ASPECT = WIDTH / HEIGHT
MOST_LABELS = 20
MOST_PATH_POINTS = 10_000  # over all robots


def map_charts(run: Digest, frames: Frames) -> list[Chart]:
    if frames.on_roads:
        busiest = int(_crowding(frames).argmin())
        explanation = f"The vehicles in round {number(frames.rounds[busiest])}, when the crossing was busiest."
        panels = [Panel("The crossing", explanation, partial(_draw_map, run, frames, (0, 1), busiest))]
        return [Chart("map", panels, HEIGHT, columns=1)]
    explanations = [
        "Where everything was in the last round, a colour for each robot; lines are the paths taken.",
        "The same, with height upwards.",
    ]
    if frames.outlines:
        explanations[0] += " Grey lines are the task's limits."
    if frames.walls:
        explanations[0] += " Grey areas are walls, or unknown to the map."
    low, high = frames.bounds()
    if ((frames.estimates[-1] < low) | (frames.estimates[-1] > high)).any():
        explanations[0] += " Some estimates are far off, and may be out of view."
    titles = ["Map"] if len(frames.planes) == 1 else ["Map, from above", "Map, from the side"]
    panels = [
        Panel(title, explanation, partial(_draw_map, run, frames, plane, -1))
        for title, explanation, plane in zip(titles, explanations, frames.planes)
    ]
    if len(panels) == 1 and frames.estimates.size and frames.estimates.shape[2] == frames.targets.shape[1]:
        explanation = "Each final estimate, measured from its true target. A tight cluster on the star is best."
        panels.append(Panel("Estimates, close up", explanation, partial(_draw_misses, frames)))
    return [Chart("map", panels, HEIGHT, shared_legend=True, columns=len(panels))]


def _crowding(frames: Frames) -> np.ndarray:
    """Lowest in the frame whose robots are nearest the middle of the view."""
    low, high = frames.bounds()
    distances = np.linalg.norm(frames.robots - (low + high) / 2, axis=2)
    return np.fmin(distances, (high - low).max() / 2).sum(axis=1)


def _draw_map(run: Digest, frames: Frames, plane: tuple[int, int], moment: int, axes: Axes) -> None:
    robots, targets = frames.robots[..., plane], frames.targets[..., plane]
    agents = robots.shape[1]
    if frames.walls and plane == (0, 1):
        _draw_walls(axes, frames.walls)
    for outline in frames.outlines:
        axes.plot(*outline[:, plane].T, color=FAINT, linewidth=1.2)
    if not frames.on_roads:
        kept = spread(len(robots), MOST_PATH_POINTS // agents)
        for agent in range(agents):
            axes.plot(*robots[kept, agent].T, color=colour(agent), linewidth=0.8, alpha=0.45)
    if targets.size:
        tints = [colour(k) for k in range(agents)] if frames.own_targets else "white"
        axes.scatter(*targets[moment].T, s=150, marker="*", c=tints, edgecolors=INK, linewidths=0.6, zorder=3)
        _key(axes, "target", "*", 10)
    if frames.estimates.size:
        _draw_estimates(axes, frames.estimates[moment][..., plane])
    tints = [colour(agent) for agent in range(agents)]
    axes.scatter(*robots[moment].T, s=34, c=tints, edgecolors="white", linewidths=0.6, zorder=5)
    _key(axes, "robot", "o", 5)
    if (stopped := frames.stopped[moment]).any():
        axes.scatter(*robots[moment, stopped].T, s=60, marker="X", c=INK, edgecolors="white", linewidths=0.6, zorder=6)
        axes.plot([], [], "X", color=INK, markersize=6, label=in_legend("stopped robot"))
    low, high = frames.bounds()
    _frame(axes, low[list(plane)], high[list(plane)])
    labels = MapLabels(axes, WIDTH, np.concatenate([robots[moment], targets[moment]]))
    if not frames.own_targets and targets.shape[1] <= MOST_LABELS:
        labels.add([run.target_name(target) for target in range(targets.shape[1])], targets[moment])
    if agents <= MOST_LABELS:
        labels.add([run.agent_name(agent) for agent in range(agents)], robots[moment], tints)
    axes.set(xlabel=_axis_name(frames, plane[0]), ylabel=_axis_name(frames, plane[1]))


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


def _draw_misses(frames: Frames, axes: Axes) -> None:
    misses = frames.estimates[-1] - frames.targets[-1]
    axes.scatter([0], [0], s=150, marker="*", c="white", edgecolors=INK, linewidths=0.6, zorder=3)
    _draw_estimates(axes, misses)
    reach = np.full(2, 1.15 * np.fmax.reduce(np.abs(misses), axis=None, initial=1e-6))
    _frame(axes, -reach, reach)
    axes.set(xlabel="error in x (m)", ylabel="error in y (m)")


def _draw_estimates(axes: Axes, estimates: np.ndarray) -> None:
    for agent, places in enumerate(estimates):
        axes.plot(*places.T, "x", color=colour(agent), markersize=4, markeredgewidth=1, zorder=4)
    _key(axes, "a robot's estimate", "x", 4)


def _key(axes: Axes, name: str, marker: str, size: float) -> None:
    axes.plot([], [], marker, color=INK, markerfacecolor="white", markersize=size, label=in_legend(name))


def _frame(axes: Axes, low: np.ndarray, high: np.ndarray) -> None:
    """Fill the panel, with a metre as long on both axes."""
    middle = (low + high) / 2
    half = max((high - low)[0] / ASPECT, (high - low)[1]) / 2 * np.array([ASPECT, 1])
    axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))
