"""A run's moving picture as a small animated GIF, seen from above."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.wording import number
from dolo_ros.results.reports.chart import ALARM, COLOURS, FAINT, INK, colour
from dolo_ros.results.reports.gif_marks import FINE, FONT, cross, disc, legend, line, pale, star, stopped_robot, tag
from dolo_ros.results.reports.scene import Frames
from dolo_ros.results.reports.walls import WALL, Walls

# Pixels of the finished picture, which suits a slide or a README.
WIDTH = 720
HEIGHT = 500
LEAST_WIDTH = 560  # for the legend
FOOT = 50  # holds the legend, and below it the scale and the clock

# Pixels of the unshrunk frame.
LEGEND_LEVEL = 0.28 * FINE * FOOT  # below the top of the foot
CLOCK_LEVEL = 0.75 * FINE * FOOT
EDGE = 14 * FINE  # beside the scale and the clock
LEAST_RADIUS = 6 * FINE  # of a robot, so that it shows on a large map
MOST_RADIUS = 40 * FINE
FAR_OUTSIDE = 1e5  # Pillow overflows on coordinates that are much larger

MOST_FRAMES = 200  # which bounds the size of the file
FRAME_MS = 60
FAILURE_MS = 700  # a pause, so that the eye finds the first failure
LAST_FRAME_MS = 2000  # a pause before it starts again
TRAIL_FRAMES = 25  # of the recorded ones, where whole paths would tangle

SHADES = 8  # of each colour in the palette, besides white
ROBOT_TRAIL_SHADE = 3 / SHADES
ESTIMATE_TRAIL_SHADE = 4 / SHADES
GOAL_SHADE = 6 / SHADES
SELF_LOCATED_RADIUS = 0.75  # of the usual one, or the robot would cover its ellipse


def gif_of(frames: Frames) -> bytes:
    painter = _Painter(frames)
    palette = _palette()
    shown = _worth_showing(frames)
    first, *rest = (_in_palette(painter.paint(frame), palette) for frame in shown)
    durations = _durations(frames, shown) if rest else 0
    content = io.BytesIO()
    first.save(content, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return content.getvalue()


def _durations(frames: Frames, shown: Ints) -> list[int]:
    durations = [FRAME_MS] * len(shown)
    durations[-1] = LAST_FRAME_MS
    failing = frames.failed[shown[:-1]].any(axis=1)
    if failing.any():
        durations[failing.argmax()] = FAILURE_MS
    return durations


def _palette() -> Image.Image:
    """With one palette and no dithering, what stands still is the same in every frame, and is stored once."""
    tints = (*COLOURS, INK, WALL, FAINT, ALARM)
    shades = dict.fromkeys(pale(tint, k / SHADES) for tint in tints for k in range(SHADES + 1))
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for shade in shades for channel in shade])
    return palette


def _in_palette(image: Image.Image, palette: Image.Image) -> Image.Image:
    indexed = image.quantize(palette=palette, dither=Image.Dither.NONE)
    # Pillow's match is rough, and would tint the background. White is the palette's first entry.
    white = image.convert("L").point(lambda grey: 255 if grey == 255 else 0)
    indexed.paste(0, mask=white)
    return indexed


def _worth_showing(frames: Frames) -> Ints:
    """Leaves out the rounds before a robot is in view, and those after the last one has come to rest."""
    low, high = frames.bounds()
    pixel = (high - low).max() / WIDTH  # metres
    places = np.concatenate([frames.robots, frames.targets, *frames.estimates.swapaxes(0, 1)], axis=1)
    unsettled = (np.abs(places - places[-1]) > pixel).any(axis=(1, 2))
    unsettled |= (frames.stopped != frames.stopped[-1]).any(axis=1)
    if frames.tracking:  # targets come and go
        unsettled |= (np.isnan(places) != np.isnan(places[-1])).any(axis=(1, 2))
    shows_a_robot = frames.in_view() > 0
    busy = np.flatnonzero(unsettled & shows_a_robot)
    first = busy[0] if len(busy) else 0
    last = busy[-1] if len(busy) else 0
    stride = math.ceil((last + 1 - first) / MOST_FRAMES)  # a whole number, so that the robots do not judder
    closing = len(places) - 1 if shows_a_robot[-1] else last
    return np.unique([*range(first, last + 1, stride), closing])


class _Painter:
    """Sizes are in the pixels of the unshrunk frame."""

    def __init__(self, frames: Frames) -> None:
        self.frames = frames
        low, high = (corner[:2] for corner in frames.bounds())
        scale = (np.array([WIDTH, HEIGHT]) / (high - low)).min()
        view = (scale * (high - low)).round()
        self.size = FINE * np.maximum(view, [LEAST_WIDTH, FOOT]).astype(int)  # without the foot
        self.width, self.height = self.size.tolist()
        self.middle = (low + high) / 2
        self.metre = FINE * scale
        self.radius = self._robot_radius()
        self.floor = self._floor()
        self.foot = self._foot()
        fixed_goals = frames.own_targets and np.allclose(frames.targets, frames.targets[-1], equal_nan=True)
        self.trail = len(frames.rounds) if fixed_goals else TRAIL_FRAMES

    def pixels(self, places: Floats) -> Floats:
        from_middle = (places[..., :2] - self.middle) * [self.metre, -self.metre]
        return (from_middle + self.size / 2).clip(-FAR_OUTSIDE, FAR_OUTSIDE)

    def _robot_radius(self) -> float:
        frames = self.frames
        across = 0 if frames.on_roads else frames.separation  # on roads it is a gap along the lane
        radius = float(np.clip(across / 2 * self.metre, LEAST_RADIUS, MOST_RADIUS))
        return SELF_LOCATED_RADIUS * radius if frames.self_located else radius

    def _floor(self) -> Image.Image:
        image = Image.new("RGB", (self.width, self.height + FINE * FOOT), "white")
        if self.frames.walls:
            self._walls(image, self.frames.walls)
        for outline in self.frames.outlines:
            line(ImageDraw.Draw(image), self.pixels(outline), FAINT, width=2)
        return image

    def _walls(self, image: Image.Image, walls: Walls) -> None:
        corner, along, up = self.pixels(walls.corners)
        rows, columns = walls.blocked.shape
        to_pixels = np.column_stack([(along - corner) / columns, (up - corner) / rows])
        to_cells = np.linalg.inv(to_pixels)
        affine = np.column_stack([to_cells, -to_cells @ corner]).ravel().tolist()
        mask = Image.fromarray(255 * walls.blocked.astype(np.uint8))
        image.paste(WALL, mask=mask.transform(image.size, Image.Transform.AFFINE, affine))
        line(ImageDraw.Draw(image), self.pixels(walls.edge), WALL, width=2)

    def _foot(self) -> Image.Image:
        image = Image.new("RGB", (self.width, FINE * FOOT), "white")
        pen = ImageDraw.Draw(image)
        legend(pen, self.frames, np.array([self.width / 2, LEGEND_LEVEL]))
        quarter_of_view = self.width / 4 / self.metre
        metres = 10 ** np.floor(np.log10(quarter_of_view))
        bar = metres * self.metre
        pen.line([EDGE, CLOCK_LEVEL, EDGE + bar, CLOCK_LEVEL], INK, 2 * FINE)
        pen.text((1.5 * EDGE + bar, CLOCK_LEVEL), f"{number(metres)} m", INK, FONT, anchor="lm")
        return image

    def paint(self, frame: int) -> Image.Image:
        image = self.floor.copy()
        pen = ImageDraw.Draw(image)
        lately = slice(max(0, frame - self.trail), frame + 1)
        self._trails(pen, lately)
        if not self.frames.tracking:
            self._goals(pen, frame)
        self._estimates(pen, frame, lately)
        self._robots(pen, frame)
        if self.frames.tracking:  # on top, since a good estimate would cover the truth
            self._truth(pen, frame, lately)
        self._tags(pen, frame)
        image.paste(self.foot, (0, self.height))
        self._clock(pen, frame)
        return image.reduce(FINE)

    def _trails(self, pen: ImageDraw.ImageDraw, lately: slice) -> None:
        paths = self.pixels(self.frames.robots[lately]).swapaxes(0, 1)
        for agent, path in enumerate(paths):
            line(pen, path, pale(colour(agent), ROBOT_TRAIL_SHADE), width=2)

    def _goals(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        own = self.frames.own_targets
        for target, place in self._known(self.frames.targets[frame]):
            tint = pale(colour(target), GOAL_SHADE) if own else INK
            if own:  # a ring, which still shows while another robot stands there
                disc(pen, place, self.radius + 3 * FINE, fill=None, rim=tint)
            star(pen, place, radius=10 * FINE, tint=tint)

    def _estimates(self, pen: ImageDraw.ImageDraw, frame: int, lately: slice) -> None:
        frames = self.frames
        for agent, estimates in enumerate(frames.estimates[frame]):
            tint = colour(agent)
            for target, place in self._known(estimates):
                if frames.tracking:
                    track = self.pixels(frames.estimates[lately, agent, target])
                    line(pen, track, pale(tint, ESTIMATE_TRAIL_SHADE), width=1)
                    cross(pen, place, arm=3 * FINE, tint=tint, width=1)
                else:
                    cross(pen, place, arm=4 * FINE, tint=tint, width=2)
        for agent, rims in enumerate(self.pixels(frames.rims_in(frame))):
            for rim in rims:
                line(pen, rim, colour(agent), width=1)

    def _robots(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        frames = self.frames
        for agent, place in self._known(frames.robots[frame]):
            if frames.stopped[frame, agent]:
                stopped_robot(pen, place, self.radius, colour(agent))
                continue
            disc(pen, place, self.radius, "white")  # leaves a rim, which parts robots that touch
            disc(pen, place, 0.9 * self.radius, colour(agent))
            if self._covers_its_goal(frame, agent, place):
                star(pen, place, 0.7 * self.radius, "white")

    def _covers_its_goal(self, frame: int, agent: int, place: Floats) -> bool:
        if not self.frames.own_targets:
            return False
        goal = self.pixels(self.frames.targets[frame, agent])
        return math.dist(place, goal) < self.radius / 2

    def _truth(self, pen: ImageDraw.ImageDraw, frame: int, lately: slice) -> None:
        for path in self.pixels(self.frames.targets[lately]).swapaxes(0, 1):
            line(pen, path, INK, width=1)
        for _, place in self._known(self.frames.targets[frame]):
            disc(pen, place, radius=2.5 * FINE, fill=INK)

    def _tags(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        frames = self.frames
        for agent, place in self._known(frames.robots[frame]):
            if frames.stopped[frame, agent]:
                text = "died" if frames.failed[frame, agent] else "silent"
                tag(pen, place - [0, self.radius], text, self.width)

    def _clock(self, pen: ImageDraw.ImageDraw, frame: int) -> None:
        rounds = self.frames.rounds
        text = f"round {number(rounds[frame])} of {number(rounds[-1])}"
        pen.text((self.width - EDGE, self.height + CLOCK_LEVEL), text, INK, FONT, anchor="rm")

    def _known(self, places: Floats) -> list[tuple[int, Floats]]:
        return [(k, place) for k, place in enumerate(self.pixels(places)) if np.isfinite(place).all()]
