"""Bearings from robots to targets, as lines in space."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from statistics import median_high
from typing import Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError, warn
from dolo_ros.files import mrclam, time_cells
from dolo_ros.files.labels import indexed, read_labels
from dolo_ros.files.number_cells import floats, is_number, positions, with_plain_numbers
from dolo_ros.files.table import CsvTable, read_table
from dolo_ros.files.text import is_folder, shown

Angles = Literal["auto", "radians", "degrees"]

_COLUMNS = ("time", "robot", "target", "x", "y", "yaw", "bearing")
_ANGLE_UNITS = {
    "rad": "radians",
    "radians": "radians",
    "deg": "degrees",
    "degrees": "degrees",
    "°": "degrees",
}
_FULL_TURN = 6.3  # 2π, with room for rounding
_STRAY_ROWS = 2  # so few rows stand out
_USUAL_ROWS = 50  # beside so many
_STRAY_GAP = 10  # times the span of the other rows: a time that is further from them looks like a slip
_RARE_LEAPS = 0.01  # the share of rows at which an unwrapped yaw may leap, as after a gap in the sightings
_NO_RANGE = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "+inf", "-inf"}


@dataclass(frozen=True)
class Sightings:
    """One line per sighting, in order of time. `robot` and `target` index `robots` and `targets`."""

    time: Floats  # (N,) seconds from the first sighting
    robot: Ints  # (N,)
    target: Ints  # (N,)
    origin: Floats  # (N, 2) or (N, 3)
    direction: Floats  # unit vectors, shaped like origin
    range: Floats  # (N,) metres along the line to the target; NaN where it is unknown
    robots: tuple[str, ...]
    targets: tuple[str, ...]
    epoch: float = 0.0  # the first sighting's time, as the file gives it

    def in_order(self) -> "Sightings":
        """In one order, whatever order they came in. A range that is not above zero is a sensor's way to give none."""
        # -0.0 ties with 0.0, so it must not survive.
        origin = self.origin + 0.0
        direction = self.direction + 0.0
        ranges = np.where(self.range > 0, self.range, np.nan)
        order = np.lexsort((ranges, *direction.T, *origin.T, self.target, self.robot, self.time))
        return replace(
            self,
            time=self.time[order],
            robot=self.robot[order],
            target=self.target[order],
            origin=origin[order],
            direction=direction[order],
            range=ranges[order],
        )


def read_sightings(path: Path, angles: Angles = "auto") -> Sightings:
    """Read a CSV file, or a folder in MRCLAM's format."""
    if not is_folder(path):
        return _read_csv(path, angles)
    if angles == "degrees":
        raise InputError(f"{path}: an MRCLAM folder is in radians; remove `task.angles: degrees`")
    seen = mrclam.read_bearings(path)
    direction = _directions(seen.pose[:, 2] + seen.bearing)
    return _in_order(seen.time, seen.robot, seen.target, seen.pose[:, :2], direction, seen.range)


def _read_csv(path: Path, angles: Angles) -> Sightings:
    written = read_table(path, _COLUMNS, optional=("z", "elevation"), sparse=("range",))
    if not written.lines:
        raise written.header_error("no sightings follow the header; add a row for each")
    axes = ["x", "y"]
    angle_columns = ["yaw", "bearing"]
    if _is_3d(written):
        axes.append("z")
        angle_columns.append("elevation")

    numbers = [*axes, *angle_columns]
    if is_number(written.cells["time"][0]):
        numbers.insert(0, "time")
        table = with_plain_numbers(written, numbers)
        written_time = time_cells.seconds(table, "time")
    else:
        written_time = time_cells.dates(written, "time")
        table = with_plain_numbers(written, numbers)
    time = time_cells.offsets(written_time)
    robots = read_labels(table, "robot")
    targets = read_labels(table, "target")
    origin = positions(table, axes)
    yaw, bearing, *elevation = (_radians(table, column, angles) for column in angle_columns)

    if angles == "auto":
        robot, _ = indexed(robots)
        _warn_of_degrees(table, angle_columns, time, robot)
    _warn_of_stray_time(table, time)
    _warn_of_stray_label(table, "robot", robots)
    _warn_of_stray_label(table, "target", targets)

    direction = _directions(yaw + bearing, *elevation)
    return _in_order(written_time, robots, targets, origin, direction, _ranges(written, numbers))


def _ranges(table: CsvTable, numbers: list[str]) -> Floats:
    """The other numbers show the decimal mark. A bad range spoils only the ranges, since bearings are enough."""
    if "range" in table.cells:
        cells = ["0" if cell.casefold() in _NO_RANGE else cell for cell in table.cells["range"]]
        try:
            filled = replace(table, cells=table.cells | {"range": cells})
            table = with_plain_numbers(filled, [*numbers, "range"])
            return positions(table, ["range"])[:, 0]
        except InputError as error:
            warn(f"{error}. Until then, no range of this file is used")
    return np.full(len(table.lines), np.nan)


def _is_3d(table: CsvTable) -> bool:
    has_z = "z" in table.cells
    has_elevation = "elevation" in table.cells
    if has_elevation and not has_z:
        raise table.header_error("there is an elevation but no z; give both for 3-D, or neither")
    if has_z and not has_elevation:
        warn(
            f"{table.source}, line {table.header_line}: z is ignored and the sightings are 2-D; "
            "add an elevation column for 3-D"
        )
    return has_elevation


def _radians(table: CsvTable, column: str, angles: Angles) -> Floats:
    unit = table.unit(column, _ANGLE_UNITS) or angles
    if angles not in ("auto", unit):
        raise table.header_error(f"{column} is in {unit}, but `task.angles` is {angles}; change one of them")
    values = floats(table, column)
    return np.radians(values) if unit == "degrees" else values


def _warn_of_degrees(table: CsvTable, columns: Sequence[str], time: Floats, robot: Ints) -> None:
    for column in columns:
        if table.units[column]:
            continue
        values = floats(table, column)
        row = int(np.argmax(np.abs(values)))
        if abs(values[row]) > _FULL_TURN and not (column == "yaw" and _is_unwrapped(values, time, robot)):
            warn(
                f"{table.source}, line {table.lines[row]}: {column} is {values[row]:g}, which looks like "
                "degrees but is read as radians; set `task.angles: degrees`, or `radians` if that is right"
            )
            return


def _warn_of_stray_time(table: CsvTable, time: Floats) -> None:
    """A slip in one cell can stretch a run over days."""
    if len(time) < _USUAL_ROWS:
        return
    low, high = np.sort(time)[[_STRAY_ROWS, -1 - _STRAY_ROWS]]
    beyond = np.maximum(low - time, time - high)
    row = int(beyond.argmax())
    if beyond[row] > _STRAY_GAP * max(high - low, 1):
        warn(
            f"{table.source}, line {table.lines[row]}: this time is {beyond[row]:,.0f} s from the others, which span "
            f"{high - low:,.0f} s; if that is a slip, correct it, since the run covers all of the gap"
        )


def _warn_of_stray_label(table: CsvTable, column: str, labels: list[str]) -> None:
    """A slip in one cell makes one more robot or target."""
    counts = Counter(labels)
    label, count = counts.most_common()[-1]
    if count <= _STRAY_ROWS and median_high(counts.values()) >= _USUAL_ROWS:
        warn(
            f"{table.source}, line {table.lines[labels.index(label)]}: {column} {shown(label)} is in only {count} of "
            f"{len(labels):,} rows; if that is a slip, correct it, since it counts as one more {column}"
        )


def _is_unwrapped(yaw: Floats, time: Floats, robot: Ints) -> bool:
    """Whether every robot's yaw starts within a turn and winds up gradually, as odometry's does."""
    order = np.lexsort((yaw, time, robot))
    yaw = yaw[order]
    is_first = np.diff(robot[order], prepend=-1) != 0
    starts_within_a_turn = np.all(np.abs(yaw[is_first]) <= _FULL_TURN)
    leaps = np.abs(np.diff(yaw, prepend=0.0))[~is_first] > _FULL_TURN
    return bool(starts_within_a_turn and leaps.sum() <= _RARE_LEAPS * len(leaps))


def _directions(heading: Floats, elevation: Floats | None = None) -> Floats:
    level = np.stack([np.cos(heading), np.sin(heading)], axis=1)
    if elevation is None:
        return level
    return np.column_stack([level * np.cos(elevation)[:, None], np.sin(elevation)])


def _in_order(
    times: Sequence[Decimal], by: Sequence[str], of: Sequence[str], origin: Floats, direction: Floats, ranges: Floats
) -> Sightings:
    robot, robots = indexed(by)
    target, targets = indexed(of)
    time = time_cells.offsets(times)
    epoch = float(min(times))
    return Sightings(time, robot, target, origin, direction, ranges, robots, targets, epoch).in_order()
