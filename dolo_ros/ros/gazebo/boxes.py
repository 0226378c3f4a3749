"""A map's walls as few boxes, since Gazebo slows down with each."""

import cmath
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap

MOST_BOXES = 20_000  # beyond that the map is refused, since Gazebo slows down with each
FENCE = 1 + 1j  # the fence is one cell thick, and so moves the map by a column and a row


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
    cell_step = cmath.rect(floor.resolution, floor.yaw)
    start_cells = (np.array(starts, dtype=complex) - floor.origin) / cell_step + FENCE
    reachable = _within_reach(~blocked, start_cells, radius / floor.resolution)
    boxes: list[Box] = []
    for rows, columns in _rectangles(blocked, allowed=~reachable):
        if len(boxes) == MOST_BOXES:
            raise InputError(
                f"map: its walls need more than {MOST_BOXES:,} boxes, which is too many for Gazebo; "
                "crop the map, or clean the specks from its image"
            )
        middle_cell = complex(columns.start + columns.stop, rows.start + rows.stop) / 2
        centre = floor.place(middle_cell - FENCE)
        length = (columns.stop - columns.start) * floor.resolution
        width = (rows.stop - rows.start) * floor.resolution
        boxes.append(Box(centre.real, centre.imag, length, width, floor.yaw))
    return tuple(boxes)


def _within_reach(free: Bools, starts: np.ndarray, radius: float) -> Bools:
    """Where the largest square inside a robot can go. A scanned map has many specks and hollows outside that."""
    side = max(int(radius * 2**0.5), 1)
    side = min(side, *free.shape)
    square_fits = ndimage.grey_opening(free, size=side, mode="constant")
    rooms, _ = ndimage.label(square_fits)  # 0 is no room
    height, width = free.shape
    rows = np.clip(starts.imag, 0, height - 1).astype(int)
    columns = np.clip(starts.real, 0, width - 1).astype(int)
    start_rooms = rooms[rows, columns]
    return np.isin(rooms, start_rooms) if start_rooms.all() else free


def _rectangles(blocked: Bools, allowed: Bools) -> Iterator[tuple[slice, slice]]:
    """Greedy: each blocked cell still bare grows sideways first or upwards first, whichever covers more."""
    bare = blocked.copy()
    for row, cells in enumerate(bare):
        while cells.any():
            column = int(cells.argmax())
            wide = _grown(allowed, row, column)
            tall = _grown(allowed.T, column, row)[::-1]
            best = max(wide, tall, key=lambda spans: np.count_nonzero(bare[spans]))
            bare[best] = False
            yield best


def _grown(allowed: Bools, row: int, column: int) -> tuple[slice, slice]:
    columns = _run(allowed[row], column)
    whole_rows = np.logical_and.reduce(allowed[:, columns], axis=1)
    return _run(whole_rows, row), columns


def _run(line: Bools, at: int) -> slice:
    """The unbroken stretch of true values round an index."""
    gaps = np.flatnonzero(~line)
    gap_before = int(gaps[gaps < at].max(initial=-1))
    gap_after = int(gaps[gaps > at].min(initial=len(line)))
    return slice(gap_before + 1, gap_after)
