"""The frames of the animation, as the whole numbers that animation.js draws."""

from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import finite, number, plain
from dolo_ros.results.reports.chart import COLOURS, FAINT, INK
from dolo_ros.results.reports.digest import Digest, spread
from dolo_ros.results.reports.layout import Animation
from dolo_ros.results.reports.scene import Frames
from dolo_ros.results.reports.walls import WALL

GRID = 4000  # steps across the longest side of the view, which is finer than a screen's pixels
FURTHEST = 10 * GRID  # a place beyond this is out of view in any case, and would only take more digits
MOST_NUMBERS = 120_000  # over all frames, which bounds the size of the page
MOST_ESTIMATES = 256  # in a frame
LONGEST_LABEL = 16  # characters, beside a robot
DEGREE = np.pi / 180


def animation_of(run: Digest, frames: Frames) -> Animation | None:
    if not frames.moving:
        return None
    return Animation(_playback(run, frames), _explanation(run, frames))


def _playback(run: Digest, frames: Frames) -> dict[str, Any]:
    low, high = frames.bounds()
    step = (high - low).max() / GRID  # metres

    def on_grid(places: Floats) -> list[Any]:
        return _whole((places - low) / step)

    def finely_on_grid(places: Floats) -> list[Any]:
        return ((places - low[:2]) / step).round(2).tolist()

    estimates = _of_first_agents(frames.estimates)
    ellipses = _of_first_agents(frames.ellipses)
    numbers_per_frame = sum(part[0].size for part in (frames.robots, frames.targets, estimates, ellipses))
    kept = spread(len(frames.rounds), MOST_NUMBERS // numbers_per_frame)
    shows_a_robot = frames.in_view()[kept] > 0
    playback = {
        "rounds": frames.rounds[kept].tolist(),
        "first": int(shows_a_robot.argmax()),
        "rate": finite(run.settings.get("rate")),
        "size": ((high - low) / step).tolist(),
        "metre": 1 / step,
        "planes": frames.planes,
        "robots": on_grid(frames.robots[kept]),
        "targets": on_grid(frames.targets[kept]),
        "estimates": on_grid(estimates[kept]),
        "ellipses": _whole(ellipses[kept] / [step, step, DEGREE]),
        "tracking": frames.tracking,
        "selfLocated": frames.self_located,
        "outlines": [on_grid(outline) for outline in frames.outlines],
        "stopped": [np.flatnonzero(frame).tolist() for frame in frames.stopped[kept]],
        "ownTargets": frames.own_targets,
        "separation": frames.separation,
        "names": [plain(run.agent_name(agent), LONGEST_LABEL) for agent in range(frames.agents)],
        "colours": COLOURS,
        "ink": INK,
        "faint": FAINT,
    }
    if walls := frames.walls:
        playback["walls"] = {
            "image": walls.as_url(),
            "corners": finely_on_grid(walls.corners),
            "edge": finely_on_grid(walls.edge),
            "colour": WALL,
        }
    return playback


def _of_first_agents(by_agent_and_target: Floats) -> Floats:
    targets = max(by_agent_and_target.shape[2], 1)
    return by_agent_and_target[:, : MOST_ESTIMATES // targets]


def _whole(values: Floats) -> list[Any]:
    """With None for NaN, which JSON lacks."""
    bounded = np.nan_to_num(values.clip(-FURTHEST, FURTHEST))
    cells = bounded.round().astype(int).astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


def _explanation(run: Digest, frames: Frames) -> str:
    text = ", ".join(_marks(frames)) + "."
    if frames.typical_ellipse:
        length = number(frames.typical_ellipse, digits=2)
        text += f" Each ellipse should hold the truth 95% of the time; a typical one is {length} m long."
    if frames.ellipses.size and not frames.self_located:
        text += " An estimate is hidden while it is very unsure, as before a target is seen and after it is lost."
    if frames.stopped.any():
        text += " A robot that has stopped or fallen silent is crossed out, where it last was."
    if frames.separation:
        rule = "it is measured along paths that meet" if frames.on_roads else "discs must not overlap"
        text += f" Each disc is as wide as the separation, {number(frames.separation)} m: {rule}."
    if frames.agents < run.summary["agents"]:
        text += f" Only the first {frames.agents} robots are drawn."
    return text


def _marks(frames: Frames) -> list[str]:
    marks = ["Coloured dots are where the robots believe they are" if frames.self_located else "Dots are robots"]
    if frames.targets.size:
        marks.append("black dots and lines are the truth" if frames.tracking else "stars are targets")
    if frames.estimates.size:
        marks.append("crosses are estimates in each robot's colour" if frames.tracking else "crosses are estimates")
    if frames.has_landmarks:
        marks.append("diamonds are landmarks")
    if frames.walls:
        marks.append("grey areas are walls")
    return marks
