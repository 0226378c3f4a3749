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

STAR_WAIST = 0.42  # the radius of its inner corners, as a share of that of its points
DIAMOND = np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]])

TAG_HEIGHT = 19 * FINE
TAG_PADDING = 6 * FINE  # on each side of its text
TAG_TIP = 5 * FINE

# Across an entry of the legend, from its left edge.
MARK_RADIUS = 6 * FINE
MARK_AT = 2 * MARK_RADIUS
TEXT_AT = 4 * MARK_RADIUS
GAP_AFTER_TEXT = 1.5 * MARK_RADIUS

Tint = str | tuple[int, ...]


def pale(tint: str, strength: float) -> tuple[int, ...]:
    return tuple(round(255 + (channel - 255) * strength) for channel in ImageColor.getrgb(tint))


def line(pen: ImageDraw, points: Floats, tint: Tint, width: int) -> None:
    """With a gap wherever a point is unknown."""
    known = np.isfinite(points).all(axis=1)
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        if end - first > 1:
            pen.line(points[first:end].ravel().tolist(), tint, width * FINE)


def disc(pen: ImageDraw, place: Floats, radius: float, fill: Tint | None, rim: Tint | None = None) -> None:
    pen.ellipse([*(place - radius), *(place + radius)], fill, rim, FINE)


def star(pen: ImageDraw, place: Floats, radius: float, tint: Tint) -> None:
    angles = np.arange(10) * np.pi / 5
    reach = radius * np.resize([1, STAR_WAIST], len(angles))
    corners = place + np.column_stack([reach * np.sin(angles), -reach * np.cos(angles)])
    pen.polygon(corners.ravel().tolist(), tint)


def cross(pen: ImageDraw, place: Floats, arm: float, tint: Tint, width: int) -> None:
    for way in (np.array([arm, arm]), np.array([arm, -arm])):
        pen.line([*(place - way), *(place + way)], tint, width * FINE)


def stopped_robot(pen: ImageDraw, place: Floats, radius: float, tint: str) -> None:
    """A stopped robot keeps a rim of its colour, which ties it to its trail and its goal."""
    disc(pen, place, radius, tint)
    disc(pen, place, 0.85 * radius, INK)
    cross(pen, place, 0.4 * radius, "white", width=2)


def tag(pen: ImageDraw, foot: Floats, text: str, width: int) -> None:
    """A red label that points down at `foot`, and stays inside a picture of this width."""
    half = FONT.getlength(text) / 2 + TAG_PADDING
    middle = float(np.clip(foot[0], half, width - half))
    bottom = max(foot[1] - TAG_TIP, TAG_HEIGHT)
    pen.polygon([foot[0] - TAG_TIP, bottom, foot[0] + TAG_TIP, bottom, foot[0], bottom + TAG_TIP], ALARM)
    pen.rounded_rectangle([middle - half, bottom - TAG_HEIGHT, middle + half, bottom], radius=4 * FINE, fill=ALARM)
    pen.text((middle, bottom - TAG_HEIGHT / 2), text, "white", FONT, anchor="mm")


def legend(pen: ImageDraw, frames: Frames, middle: Floats) -> None:
    marks = _legend_marks(pen, frames)
    widths = [TEXT_AT + FONT.getlength(text) + GAP_AFTER_TEXT for text in marks]
    x, y = middle
    left = x - sum(widths) / 2
    for (text, draw_mark), width in zip(marks.items(), widths):
        draw_mark(np.array([left + MARK_AT, y]))
        pen.text((left + TEXT_AT, y), text, INK, FONT, anchor="lm")
        left += width


def _legend_marks(pen: ImageDraw, frames: Frames) -> dict[str, Callable[[Floats], None]]:
    """By their names, the functions that draw them at a place."""
    size = MARK_RADIUS
    blue = colour(0)
    marks: dict[str, Callable[[Floats], None]] = {}
    marks["own estimate" if frames.self_located else "robot"] = lambda at: disc(pen, at, size, blue)
    if frames.targets.size and frames.tracking:
        marks["truth"] = lambda at: disc(pen, at, size / 2, INK)
    elif frames.own_targets:
        marks["goal, in the robot's colour"] = lambda at: star(pen, at, 1.4 * size, blue)
    elif frames.targets.size:
        marks["target"] = lambda at: star(pen, at, 1.4 * size, INK)
    if frames.estimates.size:
        marks["estimate"] = lambda at: cross(pen, at, 0.6 * size, blue, width=2)
    if frames.typical_ellipse:
        marks["95% ellipse"] = lambda at: disc(pen, at, size, fill=None, rim=blue)
    if frames.has_landmarks:
        marks["landmark"] = lambda at: line(pen, at + size * DIAMOND, FAINT, width=2)
    return marks
