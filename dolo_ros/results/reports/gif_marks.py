"""The marks that a GIF is drawn with, and its legend. Places and sizes are in the pixels of the unshrunk frame."""

from collections.abc import Callable
from pathlib import Path

import matplotlib
import numpy as np
from PIL import ImageColor, ImageFont
from PIL.ImageDraw import ImageDraw

from dolo_ros.common.arrays import Floats
from dolo_ros.results.reports.chart import ALARM, FAINT, INK, colour
from dolo_ros.results.reports.scene import Frames

FINE = 2  # Pillow draws jagged edges, so frames are drawn this much larger and then shrunk
FONT = ImageFont.truetype(str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"), 13 * FINE)

Tint = str | tuple[int, ...]


def pale(tint: str, strength: float) -> tuple[int, ...]:
    return tuple(round(255 + (part - 255) * strength) for part in ImageColor.getrgb(tint))


def line(pen: ImageDraw, points: Floats, tint: Tint, width: int) -> None:
    """With a gap wherever a point is unknown."""
    edges = np.flatnonzero(np.diff(np.isfinite(points).all(axis=1), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        if end - first > 1:
            pen.line(points[first:end].ravel().tolist(), tint, width * FINE)


def disc(pen: ImageDraw, place: Floats, radius: float, fill: Tint | None, rim: Tint | None = None) -> None:
    pen.ellipse([*(place - radius), *(place + radius)], fill, rim, FINE)


def star(pen: ImageDraw, place: Floats, radius: float, tint: Tint) -> None:
    angles, reach = np.arange(10) * np.pi / 5, radius * np.resize([1, 0.42], 10)
    pen.polygon((place + np.column_stack([reach * np.sin(angles), -reach * np.cos(angles)])).ravel().tolist(), tint)


def cross(pen: ImageDraw, place: Floats, arm: float, tint: Tint, width: int) -> None:
    for way in (np.array([arm, arm]), np.array([arm, -arm])):
        pen.line([*(place - way), *(place + way)], tint, width * FINE)


def stopped_robot(pen: ImageDraw, place: Floats, radius: float, tint: str) -> None:
    """A stopped robot keeps a rim of its colour, which ties it to its trail and its goal."""
    disc(pen, place, radius, tint)
    disc(pen, place, 0.85 * radius, INK)
    cross(pen, place, 0.4 * radius, "white", 2)


def tag(pen: ImageDraw, foot: Floats, text: str, width: int) -> None:
    """A red label that points down at `foot`, and stays inside a picture of this width."""
    half, tall, tip = FONT.getlength(text) / 2 + 6 * FINE, 19 * FINE, 5 * FINE
    x, y = float(np.clip(foot[0], half, width - half)), max(foot[1] - tip, tall)
    pen.polygon([foot[0] - tip, y, foot[0] + tip, y, foot[0], y + tip], ALARM)
    pen.rounded_rectangle([x - half, y - tall, x + half, y], 4 * FINE, ALARM)
    pen.text((x, y - tall / 2), text, "white", FONT, anchor="mm")


def legend(pen: ImageDraw, frames: Frames, middle: Floats) -> None:
    size, blue = 6 * FINE, colour(0)
    marks: dict[str, Callable[[Floats], None]] = {}
    marks["own estimate" if frames.self_located else "robot"] = lambda at: disc(pen, at, size, blue)
    if frames.targets.size and frames.tracking:
        marks["truth"] = lambda at: disc(pen, at, size / 2, INK)
    elif frames.own_targets:
        marks["goal, in the robot's colour"] = lambda at: star(pen, at, 1.4 * size, blue)
    elif frames.targets.size:
        marks["target"] = lambda at: star(pen, at, 1.4 * size, INK)
    if frames.estimates.size:
        marks["estimate"] = lambda at: cross(pen, at, 0.6 * size, blue, 2)
    if frames.typical_ellipse:
        marks["95% ellipse"] = lambda at: disc(pen, at, size, None, blue)
    if frames.self_located and frames.outlines:
        marks["landmark"] = lambda at: line(
            pen, at + size * np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]]), FAINT, 2
        )
    widths = [FONT.getlength(text) + 5.5 * size for text in marks]
    for (text, mark), x in zip(marks.items(), middle[0] - sum(widths) / 2 + np.cumsum([0, *widths])):
        mark(np.array([x + 2 * size, middle[1]]))
        pen.text((x + 4 * size, middle[1]), text, INK, FONT, anchor="lm")
