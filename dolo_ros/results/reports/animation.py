"""The frames of the animation, as the whole numbers that animation.js draws."""

from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import finite, number, plain
from dolo_ros.results.reports.chart import COLOURS
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.layout import Animation
from dolo_ros.results.reports.scene import Frames
from dolo_ros.results.reports.walls import WALL

GRID = 4000  # steps across the longest side of the view
MOST_NUMBERS = 120_000
MOST_ESTIMATES = 256


def animation_of(run: Digest, frames: Frames) -> Animation | None:
    if not frames.moving:
        return None
    low, high = frames.bounds()
    unit = (high - low).max() / GRID

    def on_grid(places: Floats) -> list[Any]:
        return _whole((places - low) / unit)

    estimates = frames.estimates[:, : MOST_ESTIMATES // max(frames.estimates.shape[2], 1)]
    ellipses = frames.ellipses[:, : MOST_ESTIMATES // max(frames.ellipses.shape[2], 1)]
    per_frame = frames.robots[0].size + frames.targets[0].size + estimates[0].size + ellipses[0].size
    kept = spread(len(frames.rounds), MOST_NUMBERS // per_frame)
    playback = {
        "rounds": frames.rounds[kept].tolist(),
        "first": int((frames.in_view()[kept] > 0).argmax()),
        "rate": finite(run.settings.get("rate")),
        "size": ((high - low) / unit).tolist(),
        "metre": 1 / unit,
        "planes": frames.planes,
        "robots": on_grid(frames.robots[kept]),
        "targets": on_grid(frames.targets[kept]),
        "estimates": on_grid(estimates[kept]),
        "ellipses": _whole(ellipses[kept] / [unit, unit, np.pi / 180]),
        "tracking": frames.tracking,
        "selfLocated": frames.self_located,
        "outlines": [on_grid(outline) for outline in frames.outlines],
        "stopped": [np.flatnonzero(frame).tolist() for frame in frames.stopped[kept]],
        "ownTargets": frames.own_targets,
        "separation": frames.separation,
        "names": [plain(run.agent_name(agent), 16) for agent in range(frames.robots.shape[1])],
        "colours": COLOURS,
    }
    if walls := frames.walls:
        corners, edge = (((places - low[:2]) / unit).round(2).tolist() for places in (walls.corners, walls.edge))
        playback["walls"] = {"image": walls.as_url(), "corners": corners, "edge": edge, "colour": WALL}
    return Animation(playback, _explanation(run, frames))


def _whole(values: Floats) -> list[Any]:
    cells = np.nan_to_num(values.clip(-10 * GRID, 10 * GRID)).round().astype(int).astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


def _explanation(run: Digest, frames: Frames) -> str:
    marks = ["Coloured dots are where the robots believe they are" if frames.self_located else "Dots are robots"]
    marks += ["black dots and lines are the truth" if frames.tracking else "stars are targets"] * bool(
        frames.targets.size
    )
    marks += ["crosses are estimates" + " in each robot's colour" * frames.tracking] * bool(frames.estimates.size)
    marks += ["diamonds are landmarks"] * bool(frames.self_located and frames.outlines)
    marks += ["grey areas are walls"] * bool(frames.walls)
    text = ", ".join(marks) + "."
    if length := frames.typical_ellipse:
        text += f" Each ellipse should hold the truth 95% of the time; a typical one is {number(length, 2)} m long."
    if frames.ellipses.size and not frames.self_located:
        text += " An estimate is hidden while it is very unsure, as before a target is seen and after it is lost."
    if frames.stopped.any():
        text += " A robot that has stopped or fallen silent is crossed out, where it last was."
    if separation := frames.separation:
        rule = "it is measured along paths that meet" if frames.on_roads else "discs must not overlap"
        text += f" Each disc is as wide as the separation, {number(separation)} m: {rule}."
    if (shown := frames.robots.shape[1]) < run.summary["agents"]:
        text += f" Only the first {shown} robots are drawn."
    return text
