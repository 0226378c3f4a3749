"""Where the targets really are. Only the scores use this."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dolo_ros.arrays import Floats
from dolo_ros.errors import InputError, warn
from dolo_ros.files import mrclam
from dolo_ros.files.labels import loose_form, read_labels
from dolo_ros.files.number_cells import positions, with_plain_numbers
from dolo_ros.files.table import read_table
from dolo_ros.files.text import is_folder, shown


def read_truth(path: Path, targets: Sequence[str], dims: int) -> Floats:
    """A row per target, from a CSV file or an MRCLAM folder; NaN for a target that is not listed."""
    if is_folder(path):
        if dims != 2:
            raise InputError(f"{path}: MRCLAM's landmarks are 2-D; give a CSV file with target,x,y,z")
        labels, points, lines, path = mrclam.read_landmarks(path)
    else:
        labels, points, lines = _read_csv(path, dims)

    rows: dict[str, int] = {}
    for row, label in enumerate(labels):
        first = rows.setdefault(label, row)
        if not np.array_equal(points[first], points[row]):
            raise InputError(
                f"{path}, line {lines[row]}: target {shown(label)} has another position on line "
                f"{lines[first]}; keep one of them"
            )
    if respelled := _respellings(targets, list(rows)):
        target, label = next(iter(respelled.items()))
        warn(
            f"{path}, line {lines[rows[label]]}: target {shown(label)} is taken to be {shown(target)}; "
            "spell targets as the sightings do"
        )
        rows |= {target: rows[label] for target, label in respelled.items()}

    missing = [target for target in targets if target not in rows]
    if len(missing) == len(targets):
        raise InputError(f"{path}: lists {_some(labels)}, but the targets are {_some(targets)}; use those names")
    if missing:
        warn(f"{path}: has no position for {_some(missing)}; the scores against the truth leave them out")
    return np.array([points[rows[target]] if target in rows else np.full(dims, np.nan) for target in targets])


def _read_csv(path: Path, dims: int) -> tuple[list[str], Floats, list[int]]:
    axes = ("x", "y", "z")[:dims]
    table = with_plain_numbers(read_table(path, ("target", *axes)), axes)
    if not table.lines:
        raise table.header_error("no targets follow the header; add a row for each")
    return read_labels(table, "target"), positions(table, axes), table.lines


def _respellings(targets: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """For each target with no exact match, the one label that can only mean it, such as 7 for 007."""
    target_forms, label_forms = Counter(map(loose_form, targets)), Counter(map(loose_form, labels))
    sole = {form: label for label in labels if label_forms[form := loose_form(label)] == target_forms[form] == 1}
    return {target: sole[loose_form(target)] for target in targets if sole.get(loose_form(target), target) != target}


def _some(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return ", ".join(map(shown, labels[:5])) + more or "none"
