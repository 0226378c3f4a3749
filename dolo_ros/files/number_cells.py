"""Read a table's numbers, whichever marks it uses for decimals and thousands."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.files.table import Table
from dolo_ros.files.text import shown

MAX_MAGNITUDE = 1e12

_UNITS_PER_METRE = {"m": 1, "metres": 1, "meters": 1, "cm": 100, "mm": 1000}
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_PLAIN = re.compile(rf"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}([, '’])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}([. '’])[0-9]{3}(?:\1[0-9]{3})*(?:,[0-9]*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def with_plain_numbers(table: Table, columns: Sequence[str]) -> Table:
    """The table with these columns spelled as Python spells numbers. One convention holds for them all."""
    if all(_is_plain(table.cells[column], table.delimiter) for column in columns):
        return table
    # Cells repeat a lot, so each spelling is judged once, at its first place.
    places: dict[str, tuple[int, str]] = {}
    for column in columns:
        for row, cell in enumerate(table.cells[column]):
            places.setdefault(cell, (row, column))
    readings = {cell: _readings(cell) for cell in sorted(places, key=places.__getitem__)}

    proof: dict[str, str] = {}
    has_thousands = False
    for cell, meanings in readings.items():
        row, column = places[cell]
        if not meanings:
            raise table.cell_error(column, row, "which is not a number; write one such as 12 or -0.5")
        if len(meanings) == 1:
            (mark,) = meanings
            if other := proof.get(_OTHER_MARK[mark]):
                raise table.cell_error(
                    column,
                    row,
                    f"but {shown(other)} on line {table.lines[places[other][0]]} implies a decimal "
                    f"{_MARK_NAMES[_OTHER_MARK[mark]]}; use one decimal mark throughout",
                )
            proof.setdefault(mark, cell)
            has_thousands |= _OTHER_MARK[mark] in cell

    mark = next(iter(proof), "," if table.delimiter == ";" else ".")
    for cell in readings:
        if not has_thousands and _OTHER_MARK[mark] in cell:
            row, column = places[cell]
            whole = re.sub("[.,]", "", cell)
            raise table.cell_error(
                column,
                row,
                f"where the {_MARK_NAMES[_OTHER_MARK[mark]]} could mark decimals or thousands; "
                f"write {whole}, or {cell.replace(_OTHER_MARK[mark], mark)}",
            )
    plain = {column: [readings[cell][mark] for cell in table.cells[column]] for column in columns}
    return replace(table, cells=table.cells | plain)


def floats(table: Table, column: str) -> Floats:
    """A column that has been through `with_plain_numbers`."""
    values = np.array([float(cell) for cell in table.cells[column]])
    if len(huge := np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)):
        raise table.cell_error(column, huge[0], f"which is beyond the limit of {MAX_MAGNITUDE:g}")
    return values


def positions(table: Table, axes: Sequence[str]) -> Floats:
    """One row of coordinates per row of the table, in metres."""
    return np.stack([floats(table, axis) / (table.unit(axis, _UNITS_PER_METRE) or 1) for axis in axes], axis=1)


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
        elif other not in cell and _PLAIN.fullmatch(plain := cell.replace(mark, ".")):
            readings[mark] = plain
    return readings


def _ascii_form(character: str) -> str:
    if character in "\u2212\u2013":
        return "-"
    # Only wide forms and spaces: folding everything would turn 10² into 102.
    folds = unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>")) or character.isspace()
    return unicodedata.normalize("NFKC", character) if folds else character
