"""A run's moving picture as a small animated GIF, seen from above."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.wording import number
from dolo_ros.results.reports.chart import ALARM, COLOURS, FAINT, INK, colour
from dolo_ros.results.reports.ellipses import rims
from dolo_ros.results.reports.gif_marks import FINE, FONT, cross, disc, legend, line, pale, star, stopped_robot, tag
from dolo_ros.results.reports.scene import Frames
from dolo_ros.results.reports.walls import WALL

WIDTH, HEIGHT, LEAST_WIDTH, FOOT = 720, 500, 560, 50  # pixels; the foot holds the legend, the scale and the clock
MOST_FRAMES, FRAME_MS, FAILURE_MS, LAST_FRAME_MS = 200, 60, 700, 2000
TRAIL_FRAMES = 25


def gif_of(frames: Frames) -> bytes:
    painter, shown = _Painter(frames), _worth_showing(frames)
    # With one palette and no dithering, what stands still is the same in every frame, and is stored once.
    shades = [pale(tint, k / 8) for tint in (*COLOURS, INK, WALL, FAINT, ALARM) for k in range(9)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([part for shade in dict.fromkeys(shades) for part in shade])
    first, *rest = (_in_palette(painter.paint(frame), palette) for frame in shown)
    content, durations = io.BytesIO(), [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    if (failing := frames.failed[shown[:-1]].any(axis=1)).any():  # a pause, so that the eye finds the first failure
        durations[failing.argmax()] = FAILURE_MS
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
    unsettled |= (np.isnan(places) != np.isnan(places[-1])).any(axis=(1, 2)) & frames.tracking
    unsettled |= (frames.stopped != frames.stopped[-1]).any(axis=1)
    busy = np.flatnonzero(unsettled & (frames.in_view() > 0))
    first, last = (busy[0], busy[-1]) if len(busy) else (0, 0)
    stride = math.ceil((last + 1 - first) / MOST_FRAMES)  # a whole number, so that the robots do not judder
    return np.unique([*range(first, last + 1, stride), len(places) - 1 if frames.in_view()[-1] else last])


class _Painter:
    def __init__(self, frames: Frames) -> None:
        self.frames = frames
        low, high = (corner[:2] for corner in frames.bounds())
        scale = (np.array([WIDTH, HEIGHT]) / (high - low)).min()
        self.size = FINE * np.maximum((scale * (high - low)).round(), [LEAST_WIDTH, FOOT]).astype(int)
        self.middle, self.metre = (low + high) / 2, FINE * scale
        across = 0 if frames.on_roads else frames.separation  # on roads it is a gap along the lane
        self.radius = float(np.clip(across / 2 * self.metre, 6 * FINE, 40 * FINE))
        self.radius *= 0.75 if frames.self_located else 1  # or it would cover its ellipse
        self.floor, self.foot = self._floor(), self._foot()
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
            line(ImageDraw.Draw(image), self.pixels(walls.edge), WALL, 2)
        for outline in self.frames.outlines:
            line(ImageDraw.Draw(image), self.pixels(outline), FAINT, 2)
        return image

    def _foot(self) -> Image.Image:
        width, edge, level = int(self.size[0]), 14 * FINE, 0.75 * FINE * FOOT
        image, metres = (
            Image.new("RGB", (width, FINE * FOOT), "white"),
            10 ** np.floor(np.log10(width / 4 / self.metre)),
        )
        pen = ImageDraw.Draw(image)
        legend(pen, self.frames, np.array([width / 2, 0.28 * FINE * FOOT]))
        pen.line([edge, level, edge + metres * self.metre, level], INK, 2 * FINE)
        pen.text((1.5 * edge + metres * self.metre, level), f"{number(metres)} m", INK, FONT, anchor="lm")
        return image

    def paint(self, frame: int) -> Image.Image:
        frames, image, (width, top) = self.frames, self.floor.copy(), self.size.tolist()
        pen, lately = ImageDraw.Draw(image), slice(max(0, frame - self.trail), frame + 1)
        for agent, path in enumerate(self.pixels(frames.robots[lately]).swapaxes(0, 1)):
            line(pen, path, pale(colour(agent), 3 / 8), 2)
        if not frames.tracking:
            self._goals(pen, frame)
        self._estimates(pen, frame, lately)
        self._robots(pen, frame)
        if frames.tracking:  # last, since a good estimate would cover the truth
            for path in self.pixels(frames.targets[lately]).swapaxes(0, 1):
                line(pen, path, INK, 1)
            for _, place in self._known(frames.targets[frame]):
                disc(pen, place, 2.5 * FINE, INK)
        for agent, place in self._known(frames.robots[frame]):
            if frames.stopped[frame, agent]:
                tag(pen, place - [0, self.radius], "died" if frames.failed[frame, agent] else "silent", width)
        image.paste(self.foot, (0, top))
        now, last = frames.rounds[[frame, -1]]
        corner = width - 14 * FINE, top + 0.75 * FINE * FOOT
        pen.text(corner, f"round {number(now)} of {number(last)}", INK, FONT, anchor="rm")
        return image.reduce(FINE)

    def _goals(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        for target, place in self._known(self.frames.targets[frame]):
            if self.frames.own_targets:  # a ring, which still shows while another robot stands there
                disc(pen, place, self.radius + 3 * FINE, None, pale(colour(target), 6 / 8))
            star(pen, place, 10 * FINE, pale(colour(target), 6 / 8) if self.frames.own_targets else INK)

    def _estimates(self, pen: ImageDraw.ImageDraw, frame: int, lately: slice) -> None:
        frames = self.frames
        for agent, estimates in enumerate(frames.estimates[frame]):
            for target, place in self._known(estimates):
                if frames.tracking:
                    line(pen, self.pixels(frames.estimates[lately, agent, target]), pale(colour(agent), 4 / 8), 1)
                cross(pen, place, (3 if frames.tracking else 4) * FINE, colour(agent), 1 if frames.tracking else 2)
        if frames.ellipses.size:
            for agent, own in enumerate(self.pixels(rims(frames.believed[frame], frames.ellipses[frame]))):
                for rim in own:
                    line(pen, rim, colour(agent), 1)

    def _robots(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        frames = self.frames
        for agent, place in self._known(frames.robots[frame]):
            if frames.stopped[frame, agent]:
                stopped_robot(pen, place, self.radius, colour(agent))
                continue
            disc(pen, place, self.radius, "white")
            disc(pen, place, 0.9 * self.radius, colour(agent))
            if frames.own_targets and math.dist(place, self.pixels(frames.targets[frame, agent])) < self.radius / 2:
                star(pen, place, 0.7 * self.radius, "white")  # in place of the goal that it now covers

    def _known(self, places: Floats) -> list[tuple[int, Floats]]:
        return [(k, place) for k, place in enumerate(self.pixels(places)) if np.isfinite(place).all()]
