"""The names of robots and targets: text, in natural order."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from dolo_ros.common.arrays import Ints
from dolo_ros.common.errors import warn
from dolo_ros.files.table import CsvTable
from dolo_ros.files.text import shown

MAX_LABEL_LENGTH = 200  # a longer cell is no name
LONGEST_TOKEN = 60  # so that a topic's whole name stays within what ROS allows

_FLOAT_FORMAT = re.compile(r"(?:0|[1-9][0-9]{0,14})\.0+|[0-9]\.[0-9]+e\+0[0-9]")
_MISSING_VALUES = {"nan", "n/a", "null", "#n/a", "#ref!", "#value!", "#name?", "#div/0!"}


def natural_key(label: str) -> tuple[list[str | int], str]:
    """Sorts `Robot 2` before `Robot 10`."""
    parts = re.split("([0-9]+)", label.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], label


def loose_form(label: str) -> str:
    """What is left of a label after retyping or a spreadsheet: `007`, `7` and `7.0` come out alike."""
    if number := re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", label):
        return number[1]
    return "".join(label.casefold().split())


def target_tokens(labels: Sequence[str]) -> list[str]:
    """A legal and distinct topic level for each label: `6` becomes `target_6`."""
    tokens: list[str] = []
    for label in labels:
        token = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:LONGEST_TOKEN]
        if not token[:1].isalpha():
            token = f"target_{token}".rstrip("_")
        while token in tokens:
            token += f"_{len(tokens)}"
        tokens.append(token)
    return tokens


def indexed(labels: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """The index of each label among the distinct ones, and those in natural order."""
    names = tuple(sorted(set(labels), key=natural_key))
    index = {name: place for place, name in enumerate(names)}
    return np.array([index[label] for label in labels], dtype=np.int64), names


def read_labels(table: CsvTable, column: str) -> list[str]:
    labels: dict[str, str] = {}
    first_alike: dict[str, tuple[str, int]] = {}
    warned = False
    for row, cell in enumerate(table.cells[column]):
        if cell in labels:
            continue
        label = _label(table, column, row)
        labels[cell] = label
        other, other_row = first_alike.setdefault(loose_form(label), (label, row))
        if other != label and not warned:
            warned = True
            warn(
                f"{table.source}, line {table.lines[row]}: {column} {shown(label)} is taken to differ from "
                f"{shown(other)} on line {table.lines[other_row]}; if they are one, spell them alike"
            )
    labels = _without_float_format(labels)
    return [labels[cell] for cell in table.cells[column]]


def _without_float_format(labels: dict[str, str]) -> dict[str, str]:
    """pandas and `numpy.savetxt` write a column of whole numbers as 1.0 or 1.000e+00."""
    if not all(_FLOAT_FORMAT.fullmatch(label) and float(label).is_integer() for label in labels.values()):
        return labels
    whole = {cell: str(int(float(label))) for cell, label in labels.items()}
    return whole if len(set(whole.values())) == len(set(labels.values())) else labels


def _label(table: CsvTable, column: str, row: int) -> str:
    cell = table.cells[column][row]
    if len(cell) > MAX_LABEL_LENGTH:
        raise table.cell_error(column, row, f"which is longer than {MAX_LABEL_LENGTH} characters")
    if any(unicodedata.category(character) == "Cc" for character in cell):
        raise table.cell_error(column, row, "which holds a line break or control character; remove that")
    if kept_as_text := re.fullmatch(r'="(.*)"', cell):  # how exports keep the zeros of 007
        cell = kept_as_text[1]
    label = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
    if not label or label.casefold() in _MISSING_VALUES:
        raise table.cell_error(column, row, "which marks a missing value; give a name or delete the row")
    return label
