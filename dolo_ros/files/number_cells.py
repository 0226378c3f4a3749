"""Read a table's numbers, whichever marks it uses for decimals and thousands."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.files.table import CsvTable
from dolo_ros.files.text import shown

MAX_MAGNITUDE = 1e12  # above any coordinate, and any time in seconds since 1970

_UNITS_PER_METRE = {"m": 1, "metres": 1, "meters": 1, "cm": 100, "mm": 1000}
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_PLAIN = re.compile(rf"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}([, '’])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}([. '’])[0-9]{3}(?:\1[0-9]{3})*(?:,[0-9]*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def with_plain_numbers(table: CsvTable, columns: Sequence[str]) -> CsvTable:
    """The table with these columns spelled as Python spells numbers. One convention holds for them all."""
    if all(_is_plain(table.cells[column], table.delimiter) for column in columns):
        return table
    spellings = _spellings(table, columns)
    mark = _decimal_mark(table, spellings)
    plain = {column: [spellings[cell].readings[mark] for cell in table.cells[column]] for column in columns}
    return replace(table, cells=table.cells | plain)


class _Spelling(NamedTuple):
    row: int  # of the first cell that has it
    column: str
    readings: dict[str, str]  # by decimal mark


def _spellings(table: CsvTable, columns: Sequence[str]) -> dict[str, _Spelling]:
    """Cells repeat a lot, so each spelling is judged once, at its first place. They come in order of row."""
    places: dict[str, tuple[int, str]] = {}
    for column in columns:
        for row, cell in enumerate(table.cells[column]):
            places.setdefault(cell, (row, column))
    return {cell: _Spelling(*places[cell], _readings(cell)) for cell in sorted(places, key=places.__getitem__)}


def _decimal_mark(table: CsvTable, spellings: dict[str, _Spelling]) -> str:
    """The one under which every cell is a number. A cell that has only one reading proves it."""
    proof: dict[str, str] = {}  # by mark, the first such cell
    has_thousands = False
    for cell, (row, column, readings) in spellings.items():
        if not readings:
            raise table.cell_error(column, row, "which is not a number; write one such as 12 or -0.5")
        if len(readings) > 1:
            continue
        (mark,) = readings
        other_mark = _OTHER_MARK[mark]
        if other_cell := proof.get(other_mark):
            raise table.cell_error(
                column,
                row,
                f"but {shown(other_cell)} on line {table.lines[spellings[other_cell].row]} implies a decimal "
                f"{_MARK_NAMES[other_mark]}; use one decimal mark throughout",
            )
        proof.setdefault(mark, cell)
        has_thousands |= other_mark in cell

    usual_mark = "," if table.delimiter == ";" else "."
    mark = next(iter(proof), usual_mark)
    if not has_thousands:
        _refuse_other_mark(table, spellings, mark)
    return mark


def _refuse_other_mark(table: CsvTable, spellings: dict[str, _Spelling], mark: str) -> None:
    other_mark = _OTHER_MARK[mark]
    for cell, (row, column, _) in spellings.items():
        if other_mark in cell:
            whole = re.sub("[.,]", "", cell)
            raise table.cell_error(
                column,
                row,
                f"where the {_MARK_NAMES[other_mark]} could mark decimals or thousands; "
                f"write {whole}, or {cell.replace(other_mark, mark)}",
            )


def floats(table: CsvTable, column: str) -> Floats:
    """A column that has been through `with_plain_numbers`."""
    values = np.array([float(cell) for cell in table.cells[column]])
    huge = np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)
    if len(huge):
        raise table.cell_error(column, huge[0], f"which is beyond the limit of {MAX_MAGNITUDE:g}")
    return values


def positions(table: CsvTable, axes: Sequence[str]) -> Floats:
    """One row of coordinates per row of the table, in metres."""
    return np.stack([_metres(table, axis) for axis in axes], axis=1)


def _metres(table: CsvTable, column: str) -> Floats:
    values = floats(table, column)
    per_metre = table.unit(column, _UNITS_PER_METRE) or 1
    return values / per_metre


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _is_plain(cells: list[str], delimiter: str) -> bool:
    # Semicolons come from the countries where 1.234 is over a thousand.
    return all(_PLAIN.fullmatch(cell) and not (delimiter == ";" and "." in cell) for cell in set(cells))


def _readings(cell: str) -> dict[str, str]:
    """The plain spelling of a cell under each decimal mark that makes it a number."""
    if not cell.isascii():
        cell = "".join(map(_ascii_form, cell))
    cell = cell.removeprefix("'")  # a spreadsheet's mark for a number kept as text
    readings = {}
    for mark, other in _OTHER_MARK.items():
        if grouped := _GROUPED[mark].fullmatch(cell):
            readings[mark] = cell.replace(grouped[1], "").replace(mark, ".")
        elif other not in cell:
            plain = cell.replace(mark, ".")
            if _PLAIN.fullmatch(plain):
                readings[mark] = plain
    return readings


def _ascii_form(character: str) -> str:
    if character in "\u2212\u2013":
        return "-"
    # Only wide forms and spaces: folding everything would turn 10² into 102.
    folds = unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>")) or character.isspace()
    return unicodedata.normalize("NFKC", character) if folds else character
