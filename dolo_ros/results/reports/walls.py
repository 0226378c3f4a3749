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
MOST_PIXELS = 1200  # along a side, which is about a screen's width
LEAST_SURROUNDINGS = 10.0  # metres of floor shown round the robots, where the map has them
IMAGE_REACH = 1.5  # views from the middle, since a wide canvas shows more than the view


@dataclass(frozen=True)
class Walls:
    blocked: Bools
    corners: Floats  # of `blocked`: where it begins, where its first row ends, and where its first column ends
    edge: Floats  # a closed line round the whole map
    view: Floats  # the lowest and the highest x and y worth showing

    def as_url(self) -> str:
        """A PNG of one bit a pixel, in which the floor is clear."""
        image = Image.fromarray(self.blocked.astype(np.uint8))
        image.putpalette([255, 255, 255, *ImageColor.getrgb(WALL)])
        content = io.BytesIO()
        image.save(content, "PNG", bits=1, transparency=0)
        return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


def walls_near(floor: FloorMap, low: Floats, high: Floats) -> Walls | None:
    """A fleet may use one corner of a large map, and a scanned map is often mostly unknown."""
    view = _view(floor, low, high)
    size = floor.blocked.shape[::-1]  # columns and rows
    middle = (complex(*view.mean(axis=0)) - floor.origin) / cmath.rect(floor.resolution, floor.yaw)
    middle_cell = np.array([middle.real, middle.imag])
    reach = IMAGE_REACH * np.ptp(view, axis=0).max() / floor.resolution + 1  # cells
    first = np.clip(middle_cell - reach, 0, size).astype(int)
    last = np.clip(middle_cell + reach, 0, size).astype(int)
    blocked = floor.blocked[first[1] : last[1], first[0] : last[0]]
    if not blocked.size:
        return None
    corner, along, _, up, _ = _outline(floor, first, last)
    return Walls(_shrunk(blocked), np.array([corner, along, up]), _outline(floor, (0, 0), size), view)


def _view(floor: FloorMap, low: Floats, high: Floats) -> Floats:
    """The robots' box, widened towards the free floor round it."""
    free_rows = np.flatnonzero(~floor.blocked.all(axis=1))
    free_columns = np.flatnonzero(~floor.blocked.all(axis=0))
    free = _outline(floor, (free_columns[0], free_rows[0]), (free_columns[-1] + 1, free_rows[-1] + 1))
    with_free_floor = np.array([np.minimum(low, free.min(axis=0)), np.maximum(high, free.max(axis=0))])
    margin = max((high - low).max() / 2, LEAST_SURROUNDINGS)
    return with_free_floor.clip(low - margin, high + margin)


def _shrunk(blocked: Bools) -> Bools:
    """A pixel is a wall if any of its cells is, so that thin walls stay."""
    for axis, cells in enumerate(blocked.shape):
        pixels = min(cells, MOST_PIXELS)
        first_cells = np.arange(pixels) * cells // pixels
        blocked = np.logical_or.reduceat(blocked, first_cells, axis=axis)
    return blocked


def _outline(floor: FloorMap, first: ArrayLike, last: ArrayLike) -> Floats:
    """In the world, round a block of cells given by column and row."""
    (left, bottom), (right, top) = np.array([first, last])
    columns = np.array([left, right, right, left, left])
    rows = np.array([bottom, bottom, top, top, bottom])
    places = floor.place(columns + 1j * rows)
    return np.column_stack([places.real, places.imag])
