"""Where the targets really are. Only the scores use this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, warn
from dolo_ros.files import mrclam, time_cells
from dolo_ros.files.labels import loose_form, read_labels
from dolo_ros.files.number_cells import is_number, positions, with_plain_numbers
from dolo_ros.files.table import read_table
from dolo_ros.files.text import is_folder, shown

LONGEST_GAP = 5  # times a target's usual time between rows; in a longer gap it is away
SAME_TIME = 1e-5  # seconds, since times are rounded to the microsecond
MOST_NAMED = 5  # labels in a message

Rows = dict[str, dict[float, int]]  # by label, and then by time


@dataclass(frozen=True)
class Truth:
    """For each target: its times, and its positions at them. One position holds for all time."""

    times: list[Floats]
    points: list[Floats]

    @property
    def moves(self) -> bool:
        return any(len(each) > 1 for each in self.times)

    def at(self, seconds: Floats) -> Floats:
        """(..., targets, dimensions), with NaN for a target that is not listed or is away."""
        return np.stack([_interpolated(seconds, *each) for each in zip(self.times, self.points)], axis=-2)


def _interpolated(seconds: Floats, times: Floats, points: Floats) -> Floats:
    if len(times) == 1:
        return np.broadcast_to(points[0], (*seconds.shape, points.shape[1]))
    gaps = np.diff(times)
    after = np.searchsorted(times, seconds).clip(1, len(times) - 1)
    into_gap = np.minimum(seconds - times[after - 1], times[after] - seconds)  # negative outside the recording
    on_a_row = np.abs(into_gap) < SAME_TIME
    in_short_gap = (into_gap > 0) & (gaps[after - 1] <= LONGEST_GAP * np.median(gaps))
    known = on_a_row | in_short_gap
    places = np.stack([np.interp(seconds, times, axis) for axis in points.T], axis=-1)
    return np.where(known[..., None], places, np.nan)


def read_truth(path: Path, targets: Sequence[str], dims: int) -> Truth:
    """From a CSV file, which may have a time column, or from an MRCLAM folder."""
    if is_folder(path):
        if dims != 2:
            raise InputError(f"{path}: MRCLAM's landmarks are 2-D; give a CSV file with target,x,y,z")
        labels, points, lines, path = mrclam.read_landmarks(path)
        times = np.zeros(len(labels))
    else:
        labels, times, points, lines = _read_csv(path, dims)

    rows = _rows_by_label(path, labels, times, points, lines)
    respelled = _respellings(targets, list(rows))
    if respelled:
        target, label = next(iter(respelled.items()))
        first_row = min(rows[label].values())
        warn(
            f"{path}, line {lines[first_row]}: target {shown(label)} is taken to be {shown(target)}; "
            "spell targets as the sightings do"
        )
        rows |= {target: rows[label] for target, label in respelled.items()}

    missing = [target for target in targets if target not in rows]
    if len(missing) == len(targets):
        raise InputError(f"{path}: lists {_some(labels)}, but the targets are {_some(targets)}; use those names")
    if missing:
        warn(f"{path}: has no position for {_some(missing)}; the scores against the truth leave them out")

    truth = Truth([], [])
    for target in targets:
        if target in rows:
            in_time = [row for _, row in sorted(rows[target].items())]
            truth.times.append(times[in_time])
            truth.points.append(points[in_time])
        else:
            truth.times.append(np.zeros(1))
            truth.points.append(np.full((1, dims), np.nan))
    return truth


def _rows_by_label(path: Path, labels: list[str], times: Floats, points: Floats, lines: list[int]) -> Rows:
    rows: Rows = {}
    for row, (label, time) in enumerate(zip(labels, times.tolist())):
        first = rows.setdefault(label, {}).setdefault(time, row)
        if not np.array_equal(points[first], points[row]):
            raise InputError(
                f"{path}, line {lines[row]}: target {shown(label)} has another position on line "
                f"{lines[first]}; keep one of them, or give each its own value in a time column"
            )
    return rows


def _read_csv(path: Path, dims: int) -> tuple[list[str], Floats, Floats, list[int]]:
    axes = ("x", "y", "z")[:dims]
    written = read_table(path, ("target", *axes), sparse=("time",))
    in_seconds = "time" in written.cells and all(map(is_number, written.cells["time"]))
    numbers = ["time", *axes] if in_seconds else axes  # times too may show the decimal mark
    table = with_plain_numbers(written, numbers)
    if not table.lines:
        raise table.header_error("no targets follow the header; add a row for each")
    labels = read_labels(table, "target")
    points = positions(table, axes)
    places = set(zip(labels, map(tuple, points.tolist())))
    some_move = len(places) > len(set(labels))
    if "time" not in table.cells or not some_move:
        times = np.zeros(len(table.lines))
    elif is_number(table.cells["time"][0]):
        timed = with_plain_numbers(written, ["time", *axes])
        times = np.array(time_cells.seconds(timed, "time"), dtype=float)
    else:
        times = np.array(time_cells.dates(table, "time"), dtype=float)
    return labels, times, points, table.lines


def _respellings(targets: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """For each target with no exact match, the one label that can only mean it, such as 7 for 007."""
    target_counts = Counter(map(loose_form, targets))
    label_counts = Counter(map(loose_form, labels))
    label_of = {loose_form(label): label for label in labels}
    respelled = {}
    for target in targets:
        form = loose_form(target)
        if label_counts[form] == target_counts[form] == 1 and label_of[form] != target:
            respelled[target] = label_of[form]
    return respelled


def _some(labels: Sequence[str]) -> str:
    named = ", ".join(map(shown, labels[:MOST_NAMED]))
    if len(labels) > MOST_NAMED:
        return f"{named} and {len(labels) - MOST_NAMED} more"
    return named or "none"
