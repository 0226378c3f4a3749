"""A run's moving picture as a small animated GIF, seen from above."""

import io
import math
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from dolo_ros.arrays import Floats, Ints
from dolo_ros.reports.chart import COLOURS, FAINT, INK, colour
from dolo_ros.reports.scene import Frames
from dolo_ros.reports.walls import WALL
from dolo_ros.wording import number

WIDTH, HEIGHT, LEAST_WIDTH, FOOT = 720, 500, 360, 30  # pixels; the foot holds the scale and the clock
FINE = 2  # Pillow draws jagged edges, so frames are drawn this much larger and then shrunk
MOST_FRAMES, FRAME_MS, LAST_FRAME_MS = 200, 60, 2000
TRAIL_FRAMES = 25
FONT = Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"


def gif_of(frames: Frames) -> bytes:
    painter, shown = _Painter(frames), _worth_showing(frames)
    # With one palette and no dithering, what stands still is the same in every frame, and is stored once.
    shades = [_pale(tint, k / 8) for tint in (*COLOURS, INK, WALL, FAINT) for k in range(9)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([part for shade in dict.fromkeys(shades) for part in shade])
    first, *rest = (_in_palette(painter.paint(frame), palette) for frame in shown)
    content, durations = io.BytesIO(), [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    first.save(content, "GIF", save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)
    return content.getvalue()


def _in_palette(image: Image.Image, palette: Image.Image) -> Image.Image:
    indexed = image.quantize(palette=palette, dither=Image.Dither.NONE)
    indexed.paste(0, mask=image.convert("L").point(lambda grey: 255 * (grey == 255)))  # Pillow's match is rough
    return indexed


def _worth_showing(frames: Frames) -> Ints:
    """Leaves out the rounds before a robot is in view, and those after the last one has come to rest."""
    low, high = frames.bounds()
    places = np.concatenate([frames.robots, frames.targets, *frames.estimates.swapaxes(0, 1)], axis=1)
    unsettled = (np.abs(places - places[-1]) > (high - low).max() / WIDTH).any(axis=(1, 2))
    unsettled |= (frames.stopped != frames.stopped[-1]).any(axis=1)
    busy = np.flatnonzero(unsettled & (frames.in_view() > 0))
    first, last = (busy[0], busy[-1]) if len(busy) else (0, 0)
    stride = math.ceil((last + 1 - first) / MOST_FRAMES)  # a whole number, so that the robots do not judder
    return np.unique([*range(first, last + 1, stride), len(places) - 1 if frames.in_view()[-1] else last])


def _pale(tint: str, strength: float) -> tuple[int, ...]:
    return tuple(round(255 + (part - 255) * strength) for part in ImageColor.getrgb(tint))


class _Painter:
    def __init__(self, frames: Frames) -> None:
        self.frames, self.font = frames, ImageFont.truetype(str(FONT), 13 * FINE)
        low, high = (corner[:2] for corner in frames.bounds())
        scale = (np.array([WIDTH, HEIGHT]) / (high - low)).min()
        self.size = FINE * np.maximum((scale * (high - low)).round(), [LEAST_WIDTH, FOOT]).astype(int)
        self.middle, self.metre = (low + high) / 2, FINE * scale
        across = 0 if frames.on_roads else frames.separation  # on roads it is a gap along the lane
        self.radius = float(np.clip(across / 2 * self.metre, 6 * FINE, 40 * FINE))
        self.floor = self._floor()
        fixed_goals = frames.own_targets and np.allclose(frames.targets, frames.targets[-1], equal_nan=True)
        self.trail = len(frames.rounds) if fixed_goals else TRAIL_FRAMES

    def pixels(self, places: Floats) -> Floats:
        return ((places[..., :2] - self.middle) * [self.metre, -self.metre] + self.size / 2).clip(-1e5, 1e5)

    def _floor(self) -> Image.Image:
        image = Image.new("RGB", (self.size[0], self.size[1] + FINE * FOOT), "white")
        if walls := self.frames.walls:
            corner, along, up = self.pixels(walls.corners)
            rows, columns = walls.blocked.shape
            to_cells = np.linalg.inv(np.column_stack([(along - corner) / columns, (up - corner) / rows]))
            affine = np.column_stack([to_cells, -to_cells @ corner]).ravel().tolist()
            mask = Image.fromarray(255 * walls.blocked.astype(np.uint8))
            image.paste(WALL, mask=mask.transform(image.size, Image.Transform.AFFINE, affine))
            self._line(ImageDraw.Draw(image), walls.edge, WALL, 2)
        for outline in self.frames.outlines:
            self._line(ImageDraw.Draw(image), outline, FAINT, 2)
        return image

    def paint(self, frame: int) -> Image.Image:
        frames, image = self.frames, self.floor.copy()
        pen = ImageDraw.Draw(image)
        for agent, path in enumerate(frames.robots[max(frame - self.trail, 0) : frame + 1].swapaxes(0, 1)):
            self._line(pen, path, _pale(colour(agent), 3 / 8), 2)
        for target, place in self._known(frames.targets[frame]):
            _star(pen, place, 10 * FINE, _pale(colour(target), 6 / 8) if frames.own_targets else INK)
        for agent, estimates in enumerate(frames.estimates[frame]):
            for _, place in self._known(estimates):
                _cross(pen, place, 4 * FINE, colour(agent), 2)
        for agent, place in self._known(frames.robots[frame]):
            stopped = frames.stopped[frame, agent]
            for share, tint in ((1.0, "white"), (0.9, INK if stopped else colour(agent))):
                pen.ellipse([*(place - share * self.radius), *(place + share * self.radius)], tint)
            if stopped:
                _cross(pen, place, 0.4 * self.radius, "white", 2)
                pen.text((place[0], place[1] + self.radius + 2 * FINE), "stopped", INK, self.font, anchor="mt")
            elif frames.own_targets and math.dist(place, self.pixels(frames.targets[frame, agent])) < self.radius / 2:
                _star(pen, place, 0.7 * self.radius, "white")  # in place of the goal that it now covers
        self._foot(pen, frame)
        return image.reduce(FINE)

    def _foot(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        (width, top), edge = self.size.tolist(), 14 * FINE
        metres, level = 10 ** np.floor(np.log10(width / 4 / self.metre)), top + FINE * FOOT * 0.4
        pen.rectangle([0, top, width, top + FINE * FOOT], "white")
        pen.line([edge, level, edge + metres * self.metre, level], INK, 2 * FINE)
        pen.text((1.5 * edge + metres * self.metre, level), f"{number(metres)} m", INK, self.font, anchor="lm")
        now, last = self.frames.rounds[[frame, -1]]
        pen.text((width - edge, level), f"round {number(now)} of {number(last)}", INK, self.font, anchor="rm")

    def _known(self, places: Floats) -> list[tuple[int, Floats]]:
        return [(k, place) for k, place in enumerate(self.pixels(places)) if np.isfinite(place).all()]

    def _line(self, pen: ImageDraw.ImageDraw, places: Floats, tint: str | tuple[int, ...], width: int) -> None:
        points = self.pixels(places[np.isfinite(places).all(axis=1)])
        if len(points) > 1:
            pen.line(points.ravel().tolist(), tint, width * FINE)


def _star(pen: ImageDraw.ImageDraw, place: Floats, radius: float, tint: str | tuple[int, ...]) -> None:
    angles, reach = np.arange(10) * np.pi / 5, radius * np.resize([1, 0.42], 10)
    pen.polygon((place + np.column_stack([reach * np.sin(angles), -reach * np.cos(angles)])).ravel().tolist(), tint)


def _cross(pen: ImageDraw.ImageDraw, place: Floats, arm: float, tint: str, width: int) -> None:
    for way in (np.array([arm, arm]), np.array([arm, -arm])):
        pen.line([*(place - way), *(place + way)], tint, width * FINE)
