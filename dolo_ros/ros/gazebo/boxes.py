"""A map's walls as few boxes, since Gazebo slows down with each."""

import cmath
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap

MOST_BOXES = 20_000


class Box(NamedTuple):
    """Its centre, its sides along its own x and y, and its turn."""

    x: float
    y: float
    length: float
    width: float
    yaw: float = 0.0


def boxes_of(floor: FloorMap, starts: Sequence[complex], radius: float) -> tuple[Box, ...]:
    """They cover the blocked cells and a fence round the map. They may overlap, and fill what no robot can enter."""
    blocked = np.pad(floor.blocked, 1, constant_values=True)
    cells = (np.array(starts, dtype=complex) - floor.origin) / cmath.rect(floor.resolution, floor.yaw) + (1 + 1j)
    boxes: list[Box] = []
    for rows, columns in _rectangles(blocked, ~_within_reach(~blocked, cells, radius / floor.resolution)):
        if len(boxes) == MOST_BOXES:
            raise InputError(
                f"map: its walls need more than {MOST_BOXES:,} boxes, which is too many for Gazebo; "
                "crop the map, or clean the specks from its image"
            )
        centre = floor.place(complex(columns.start + columns.stop, rows.start + rows.stop) / 2 - (1 + 1j))
        length, width = ((span.stop - span.start) * floor.resolution for span in (columns, rows))
        boxes.append(Box(centre.real, centre.imag, length, width, floor.yaw))
    return tuple(boxes)


def _within_reach(free: Bools, starts: np.ndarray, radius: float) -> Bools:
    """Where the largest square inside a robot can go. A scanned map has many specks and hollows outside that."""
    side = min(max(int(radius * 2**0.5), 1), min(free.shape))
    rooms, _ = ndimage.label(ndimage.grey_opening(free, size=side, mode="constant"))
    rows, columns = np.clip([starts.imag, starts.real], 0, np.array(free.shape)[:, None] - 1).astype(int)
    own = rooms[rows, columns]
    return np.isin(rooms, own) if own.all() else free


def _rectangles(blocked: Bools, allowed: Bools) -> Iterator[tuple[slice, slice]]:
    """Greedy: each blocked cell still bare grows sideways first or upwards first, whichever covers more."""
    bare = blocked.copy()
    for row, cells in enumerate(bare):
        while cells[column := int(cells.argmax())]:
            wide, tall = _grown(allowed, row, column), _grown(allowed.T, column, row)[::-1]
            best = max(wide, tall, key=lambda spans: np.count_nonzero(bare[spans]))
            bare[best] = False
            yield best


def _grown(allowed: Bools, row: int, column: int) -> tuple[slice, slice]:
    columns = _run(allowed[row], column)
    return _run(np.logical_and.reduce(allowed[:, columns], axis=1), row), columns


def _run(line: Bools, at: int) -> slice:
    """The unbroken stretch of true values round an index."""
    gaps = np.flatnonzero(~line)
    return slice(int(gaps[gaps < at].max(initial=-1)) + 1, int(gaps[gaps > at].min(initial=len(line))))
