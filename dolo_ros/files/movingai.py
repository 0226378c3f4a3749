"""The grids of the MovingAI benchmarks: a short header, and then a character for each cell."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.files.map_image import check_size
from dolo_ros.files.text import MIB, read_text, shown

MAX_BYTES = 128 * MIB
FREE = ".GS"  # ground and swamp
BLOCKED = "@OTW"  # out of bounds, trees and water

_HEADER = re.compile(r"type\s+\S+|(?P<side>height|width)\s+(?P<cells>[0-9]{1,18})", re.IGNORECASE)
_STRAY = re.compile(f"[^{FREE}{BLOCKED}]")


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, trimmed, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            yield number, line.strip()


def read_blocked(path: Path) -> Bools:
    """Row 0 is the file's last."""
    lines = filled_lines(read_text(path, MAX_BYTES))
    height, width = _read_size(path, lines)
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


def _read_size(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[int, int]:
    """The height and the width. It takes the header's lines, and leaves the rest."""
    size: dict[str, int] = {}
    for number, line in lines:
        if line.lower() == "map":
            break
        entry = _HEADER.fullmatch(line)
        if not entry:
            raise InputError(
                f"{path}, line {number}: {shown(line)} is not in a MovingAI map's header, "
                "which has the lines 'type octile', 'height H', 'width W' and 'map'"
            )
        if entry["side"]:
            side = entry["side"].lower()
            cells = int(entry["cells"])
            if size.setdefault(side, cells) != cells:
                raise InputError(f"{path}, line {number}: gives a second {side}; keep one")
    for side in ("height", "width"):
        if not size.get(side):
            raise InputError(f"{path}: its header must give a {side} of at least 1, as in '{side} 32'")
    return size["height"], size["width"]
