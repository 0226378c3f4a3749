"""Find the header and the cells of a table, in any spreadsheet's dialect of CSV."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from dolo_ros.common.errors import InputError
from dolo_ros.files.text import MIB, read_text, shown

# Far above real use, so that a wrong file is refused quickly.
MAX_TABLE_BYTES = 256 * MIB
MAX_TABLE_LINES = 10_000_000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 100  # above the header

_DELIMITERS = ",;\t| "
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"[-+.,]*[0-9][-+.,0-9eE]*")
_NAME_AND_UNIT = re.compile(r"(\w+) ?[(\[] ?([^()\[\]]*?) ?[)\]]")

Meaning = TypeVar("Meaning")


@dataclass(frozen=True)
class CsvTable:
    """The columns that were asked for, as trimmed text. Only a sparse column has empty cells."""

    source: str
    delimiter: str
    header_line: int
    units: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {problem}")

    def cell_error(self, column: str, row: int, problem: str) -> InputError:
        return self.error(row, f"{column} is {shown(self.cells[column][row])}, {problem}")

    def header_error(self, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.header_line}: {problem}")

    def unit(self, column: str, known: Mapping[str, Meaning]) -> Meaning | None:
        """What the unit in a heading such as `x (mm)` means; None if the heading has none."""
        unit = self.units[column]
        if unit and unit not in known:
            raise self.header_error(f"{column} is in {shown(unit)}; use one of: {', '.join(known)}")
        return known.get(unit)


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    headings: list[tuple[str, str]]

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.headings]


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), sparse: Sequence[str] = ()
) -> CsvTable:
    """`sparse` columns are optional too, and rows may leave them empty."""
    return parse_table(read_text(path, MAX_TABLE_BYTES), str(path), required, optional, sparse)


def parse_table(
    text: str, source: str, required: Sequence[str], optional: Sequence[str] = (), sparse: Sequence[str] = ()
) -> CsvTable:
    if text.count("\n") > MAX_TABLE_LINES:
        raise InputError(f"{source}: has more lines than the limit of {MAX_TABLE_LINES:,}")
    header = _find_header(text, source, required, optional)
    names = header.names
    places = {name: names.index(name) for name in (*required, *optional, *sparse) if name in names}
    for name in places:
        if names.count(name) > 1:
            raise InputError(f"{source}, line {header.line}: two columns are called '{name}'; keep one")

    cells: dict[str, list[str]] = {name: [] for name in places}
    columns = [(cells[name], place) for name, place in places.items()]
    lines = []
    needed = max(place for name, place in places.items() if name not in sparse) + 1  # cells in each row
    for line, row in _data_rows(text, source, header, needed):
        lines.append(line)
        for column, place in columns:
            column.append(row[place].strip() if place < len(row) else "")

    units = {name: header.headings[place][1] for name, place in places.items()}
    table = CsvTable(source, header.delimiter, header.line, units, cells, lines)
    gaps = [(column.index(""), name) for name, column in cells.items() if name not in sparse and "" in column]
    if gaps:
        first, name = min(gaps)
        raise table.error(first, f"{name} is empty; fill it in or delete the row")
    return table


def _heading(cell: str) -> tuple[str, str]:
    """A column's name and its unit, if any, in lower case."""
    folded = unicodedata.normalize("NFKC", cell).casefold()
    heading = " ".join(folded.strip("#'\" \t\u200b").split())
    match = _NAME_AND_UNIT.fullmatch(heading)
    return (match[1], match[2]) if match else (heading, "")


def _lines(text: str, source: str, delimiter: str, skip: int = 0) -> Iterator[str]:
    for number, line in enumerate(islice(io.StringIO(text), skip, None), skip + 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{source}, line {number}: is longer than {MAX_LINE_LENGTH:,} characters")
        if delimiter == " ":
            line = line.replace("\t", " ").strip() + "\n"
        yield line


def _possible_headers(text: str, source: str) -> list[_Header]:
    """Each of the first lines, split in each way."""
    declared = _DECLARED_DELIMITER.match(text)
    delimiters = declared[1] if declared and declared[1] != '"' else _DELIMITERS
    head = text[: MAX_TITLE_LINES * MAX_LINE_LENGTH]
    headers = []
    for delimiter in delimiters:
        first_lines = islice(_lines(head, source, delimiter), MAX_TITLE_LINES + 1)
        for number, line in enumerate(first_lines, 1):
            headings = [_heading(cell) for cell in _header_cells(line, delimiter)]
            headers.append(_Header(number, delimiter, headings))
    return headers


def _find_header(text: str, source: str, required: Sequence[str], optional: Sequence[str]) -> _Header:
    candidates = _possible_headers(text, source)
    nearest = max(candidates, key=lambda header: len(set(required) & set(header.names)), default=None)
    missing = [name for name in required if nearest is None or name not in nearest.names]
    if nearest and not missing:
        return nearest
    wanted = ",".join(required)
    if not text.strip():
        raise InputError(f"{source}: is empty; it needs the header {wanted}")
    if nearest and len(missing) < len(required):
        raise InputError(f"{source}, line {nearest.line}: the header lacks {', '.join(missing)}; it needs {wanted}")
    for header in candidates:
        if set(optional) & set(header.names):
            raise InputError(f"{source}, line {header.line}: the header lacks {', '.join(missing)}")
    raise InputError(f"{source}, line 1: there is no header; start the table with {wanted}")


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = line.removeprefix("# ")  # as `numpy.savetxt` starts a header
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _data_rows(text: str, source: str, header: _Header, needed: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds data, with the line on which it starts."""
    widths = _RowWidths(source, header, needed)
    reader = csv.reader(
        _lines(text, source, header.delimiter, skip=header.line),
        delimiter=header.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    next_line = header.line + 1
    try:
        for row in reader:
            line = next_line
            next_line = header.line + reader.line_num + 1
            is_blank = not "".join(row).strip()
            if is_blank or _is_comment(row) or _repeats_header(row, header, needed):
                continue
            widths.check(line, row)
            yield line, row
    except csv.Error:
        raise InputError(
            f"{source}, line {next_line}: a quoted cell does not end properly; "
            "close the quote just before the separator, and double any quote inside it"
        ) from None


class _RowWidths:
    """Refuses rows whose cells may have slid into the wrong columns, and allows harmless raggedness."""

    def __init__(self, source: str, header: _Header, needed: int) -> None:
        self.source = source
        self.delimiter = header.delimiter
        self.needed = needed
        self.width = len(header.headings)
        self.named = max(place for place, name in enumerate(header.names) if name) + 1
        self.first_lines: dict[int, int] = {}  # by number of cells
        self.number_follows = False

    def check(self, line: int, row: list[str]) -> None:
        cells = len(row)
        self.first_lines.setdefault(cells, line)
        if cells < self.needed or (cells > self.width and "".join(row[self.named :]).strip()):
            raise self.error(line, cells)
        if self.named == self.needed:
            return
        # Columns that we ignore come last, and could hide a cell too many or too few.
        if cells > self.needed and not self.number_follows:
            self.number_follows = bool(_LIKE_A_NUMBER.fullmatch(row[self.needed].strip()))
        fewest = min(self.first_lines)
        most = max(self.first_lines)
        if most > self.width and fewest < most:
            raise self.error(self.first_lines[most], most)
        if fewest < self.named and self.number_follows:
            raise self.error(self.first_lines[fewest], fewest)

    def error(self, line: int, cells: int) -> InputError:
        advice = "fill in the row or delete it"
        if cells > self.named:
            advice = f"quote any cell that holds {self.delimiter!r}, and name every column"
        return InputError(
            f"{self.source}, line {line}: the header has {self.named} cells, but this row has {cells}; {advice}"
        )


def _is_comment(row: list[str]) -> bool:
    if not row[0].startswith("#"):
        return False
    could_be_label = row[0][1:2] not in ("", " ", "#")  # such as "#1", which may start a real row
    has_more_cells = bool("".join(row[1:]).strip())
    return not (could_be_label and has_more_cells)


def _repeats_header(row: list[str], header: _Header, needed: int) -> bool:
    """Files joined end to end repeat their header."""
    cell = row[needed - 1] if len(row) >= needed else ""
    if not cell or cell[-1].isdigit():
        return False
    return [_heading(cell) for cell in row[:needed]] == header.headings[:needed]
