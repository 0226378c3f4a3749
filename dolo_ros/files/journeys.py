"""Starts and goals from a MovingAI `.scen` file."""

import re
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.files.movingai import filled_lines
from dolo_ros.files.text import MIB, read_text, shown

MAX_BYTES = 64 * MIB

_COLUMNS = "bucket, map, width, height, start x, start y, goal x, goal y and length"
_COLUMN_COUNT = 9
_WHOLE = re.compile("[0-9]{1,9}")


def read_journeys(path: Path, count: int | None, floor: FloorMap | None = None) -> tuple[Floats, Floats]:
    """The centres of the cells in the first `count` rows, in metres. With `floor`, the file must be meant for it."""
    lines = list(filled_lines(read_text(path, MAX_BYTES)))
    if lines and lines[0][1].lower().startswith("version"):
        del lines[0]
    if not lines:
        raise InputError(f"{path}: lists no journeys; each needs a row of {_COLUMNS}")
    cells = np.array([_centres(f"{path}, line {number}", line, floor) for number, line in lines[:count]])
    if count is not None and count > len(lines):
        raise InputError(f"{path}: lists {len(lines):,} journeys, too few for {count:,} agents")
    points = cells.reshape(-1, 2) @ [1, 1j]
    if floor is not None:
        points = floor.place(points)
    metres = np.column_stack([points.real, points.imag])
    return metres[0::2], metres[1::2]


def _centres(where: str, line: str, floor: FloorMap | None) -> list[float]:
    fields = line.split()
    numbers = fields[-7:-1]  # from the end, since a map's name may hold spaces
    if len(fields) < _COLUMN_COUNT or not all(map(_WHOLE.fullmatch, numbers)):
        raise InputError(f"{where}: {shown(line)} must give {_COLUMNS}, with tabs or spaces between them")
    width, height, start_x, start_y, goal_x, goal_y = map(int, numbers)
    if floor is not None and floor.blocked.shape != (height, width):
        rows, columns = floor.blocked.shape
        raise InputError(f"{where}: is for a map of {width} by {height} cells, and this one has {columns} by {rows}")
    for name, x, y in (("start", start_x, start_y), ("goal", goal_x, goal_y)):
        if x >= width or y >= height:
            raise InputError(f"{where}: the {name} ({x}, {y}) is outside its map of {width} by {height} cells")
    # The file counts rows from the top.
    return [start_x + 0.5, height - start_y - 0.5, goal_x + 0.5, height - goal_y - 0.5]
