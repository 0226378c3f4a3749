"""The grids of the MovingAI benchmarks: a short header, and then a character for each cell."""

import re
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.files.map_image import check_size
from dolo_ros.files.text import MIB, read_text, shown

MAX_BYTES = 128 * MIB
FREE, BLOCKED = ".GS", "@OTW"  # ground and swamp; out of bounds, trees and water

_HEADER = re.compile(r"(type)\s+\S+|(height|width)\s+([0-9]{1,18})", re.IGNORECASE)
_STRAY = re.compile(f"[^{FREE}{BLOCKED}]")


def read_blocked(path: Path) -> Bools:
    """Row 0 is the file's last."""
    stripped = (line.strip() for line in read_text(path, MAX_BYTES).split("\n"))
    lines = ((number, line) for number, line in enumerate(stripped, 1) if line)
    size: dict[str, int] = {}
    for number, line in lines:
        if line.lower() == "map":
            break
        if not (entry := _HEADER.fullmatch(line)):
            raise InputError(
                f"{path}, line {number}: {shown(line)} is not in a MovingAI map's header, "
                "which has the lines 'type octile', 'height H', 'width W' and 'map'"
            )
        if entry[2] and size.setdefault(entry[2].lower(), int(entry[3])) != int(entry[3]):
            raise InputError(f"{path}, line {number}: gives a second {entry[2].lower()}; keep one")
    if missing := [key for key in ("height", "width") if not size.get(key)]:
        raise InputError(f"{path}: its header must give a {missing[0]} of at least 1, as in '{missing[0]} 32'")
    height, width = size["height"], size["width"]
    check_size(path, width, height)

    rows = []
    for number, line in lines:
        if stray := _STRAY.search(line):
            raise InputError(
                f"{path}, line {number}: {shown(stray[0])} is not a cell; use one of {FREE} for a free one, "
                f"and one of {BLOCKED} for a blocked one"
            )
        if len(line) != width:
            raise InputError(f"{path}, line {number}: has {len(line):,} cells, and the header says width {width}")
        rows.append(line)
    if len(rows) != height:
        raise InputError(f"{path}: has {len(rows):,} rows after the line 'map', and the header says height {height}")
    cells = np.frombuffer("".join(reversed(rows)).encode(), dtype=np.uint8).reshape(height, width)
    return np.isin(cells, list(BLOCKED.encode()))
