"""The part of a map that a page shows, as an image of bounded size."""

import base64
import cmath
import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.files.floor_map import FloorMap

WALL = "#a9b4c0"
MOST_PIXELS = 1200  # along a side
LEAST_SURROUNDINGS = 10.0  # metres of floor shown round the robots, where the map has them


@dataclass(frozen=True)
class Walls:
    blocked: Bools
    corners: Floats  # of `blocked`: where it begins, where its first row ends, and where its first column ends
    edge: Floats  # a closed line round the whole map
    view: Floats  # the lowest and the highest x and y worth showing

    def as_url(self) -> str:
        """A PNG of one bit a pixel, in which the floor is clear."""
        image, content = Image.fromarray(self.blocked.astype(np.uint8)), io.BytesIO()
        image.putpalette([255, 255, 255, *ImageColor.getrgb(WALL)])
        image.save(content, "PNG", bits=1, transparency=0)
        return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


def walls_near(floor: FloorMap, low: Floats, high: Floats) -> Walls | None:
    """A fleet may use one corner of a large map, and a scanned map is often mostly unknown."""
    rows, columns = (np.flatnonzero(~floor.blocked.all(axis=axis)) for axis in (1, 0))
    free = _outline(floor, (columns[0], rows[0]), (columns[-1] + 1, rows[-1] + 1))
    margin = max((high - low).max() / 2, LEAST_SURROUNDINGS)
    view = np.array([np.minimum(low, free.min(axis=0)), np.maximum(high, free.max(axis=0))])
    view = view.clip(low - margin, high + margin)

    # A wide canvas shows more than the view.
    middle = (complex(*view.mean(axis=0)) - floor.origin) / cmath.rect(floor.resolution, floor.yaw)
    reach, size = 1.5 * np.ptp(view, axis=0).max() / floor.resolution + 1, floor.blocked.shape[::-1]
    first, last = (np.clip(np.add([middle.real, middle.imag], way * reach), 0, size).astype(int) for way in (-1, 1))
    blocked = floor.blocked[first[1] : last[1], first[0] : last[0]]
    if not blocked.size:
        return None
    for axis, length in enumerate(blocked.shape):  # a pixel is a wall if any of its cells is, so that thin ones stay
        pixels = min(length, MOST_PIXELS)
        blocked = np.logical_or.reduceat(blocked, np.arange(pixels) * length // pixels, axis=axis)
    return Walls(blocked, _outline(floor, first, last)[[0, 1, 3]], _outline(floor, (0, 0), size), view)


def _outline(floor: FloorMap, first: ArrayLike, last: ArrayLike) -> Floats:
    """In the world, round a block of cells given by column and row."""
    (left, bottom), (right, top) = np.array([first, last])
    places = floor.place(np.array([left, right, right, left, left]) + 1j * np.array([bottom, bottom, top, top, bottom]))
    return np.column_stack([places.real, places.imag])
