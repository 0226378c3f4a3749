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
    gaps, after = np.diff(times), np.searchsorted(times, seconds).clip(1, len(times) - 1)
    inside = np.minimum(seconds - times[after - 1], times[after] - seconds)
    known = (np.abs(inside) < 1e-5) | ((inside > 0) & (gaps[after - 1] <= LONGEST_GAP * np.median(gaps)))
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

    rows: dict[str, dict[float, int]] = {}
    for row, (label, time) in enumerate(zip(labels, times.tolist())):
        first = rows.setdefault(label, {}).setdefault(time, row)
        if not np.array_equal(points[first], points[row]):
            raise InputError(
                f"{path}, line {lines[row]}: target {shown(label)} has another position on line "
                f"{lines[first]}; keep one of them, or give each its own value in a time column"
            )
    if respelled := _respellings(targets, list(rows)):
        target, label = next(iter(respelled.items()))
        warn(
            f"{path}, line {lines[min(rows[label].values())]}: target {shown(label)} is taken to be {shown(target)}; "
            "spell targets as the sightings do"
        )
        rows |= {target: rows[label] for target, label in respelled.items()}

    missing = [target for target in targets if target not in rows]
    if len(missing) == len(targets):
        raise InputError(f"{path}: lists {_some(labels)}, but the targets are {_some(targets)}; use those names")
    if missing:
        warn(f"{path}: has no position for {_some(missing)}; the scores against the truth leave them out")
    times, points = np.append(times, 0), np.vstack([points, np.full(dims, np.nan)])
    picked = [[row for _, row in sorted(rows.get(target, {0: -1}).items())] for target in targets]
    return Truth([times[each] for each in picked], [points[each] for each in picked])


def _read_csv(path: Path, dims: int) -> tuple[list[str], Floats, Floats, list[int]]:
    axes = ("x", "y", "z")[:dims]
    written = read_table(path, ("target", *axes), sparse=("time",))
    in_seconds = "time" in written.cells and all(map(is_number, written.cells["time"]))
    table = with_plain_numbers(written, ["time"] * in_seconds + [*axes])  # times too may show the decimal mark
    if not table.lines:
        raise table.header_error("no targets follow the header; add a row for each")
    labels, points, times = read_labels(table, "target"), positions(table, axes), np.zeros(len(table.lines))
    if "time" in table.cells and len(set(labels)) < len(set(zip(labels, map(tuple, points.tolist())))):
        if is_number(table.cells["time"][0]):
            times = np.array(time_cells.seconds(with_plain_numbers(written, ["time", *axes]), "time"), dtype=float)
        else:
            times = np.array(time_cells.dates(table, "time"), dtype=float)
    return labels, times, points, table.lines


def _respellings(targets: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """For each target with no exact match, the one label that can only mean it, such as 7 for 007."""
    target_forms, label_forms = Counter(map(loose_form, targets)), Counter(map(loose_form, labels))
    sole = {form: label for label in labels if label_forms[form := loose_form(label)] == target_forms[form] == 1}
    return {target: sole[loose_form(target)] for target in targets if sole.get(loose_form(target), target) != target}


def _some(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return ", ".join(map(shown, labels[:5])) + more or "none"
