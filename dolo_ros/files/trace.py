"""A recorded network: one row per message that was delivered."""

import codecs
import io
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_AGENTS, MAX_DELAY, MAX_ROUNDS
from dolo_ros.files.number_cells import floats, with_plain_numbers
from dolo_ros.files.table import MAX_TABLE_BYTES, parse_table
from dolo_ros.files.text import MIB, decode, read_bytes

MAX_TRACE_BYTES = 1024 * MIB

_RANGES = {
    "round": (1, MAX_ROUNDS),
    "sender": (0, MAX_AGENTS - 1),
    "receiver": (0, MAX_AGENTS - 1),
    "delay": (0, MAX_DELAY),
}
_COLUMNS = tuple(_RANGES)
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")
_TOO_MANY_DIGITS = b"0" * 19  # an int64 is sure to hold only 18


@dataclass(frozen=True)
class Trace:
    """Messages in order of round, sender, receiver and delay, each with its line in the file."""

    round: Ints
    sender: Ints
    receiver: Ints
    delay: Ints
    line: Ints


def read_trace(path: Path) -> Trace:
    data = read_bytes(path, MAX_TRACE_BYTES)
    columns, lines = _parse_clean(data) or _parse_any(data, str(path))
    for (name, (low, high)), values in zip(_RANGES.items(), columns):
        outside = np.flatnonzero((values < low) | (values > high))
        if len(outside):
            row = outside[0]
            raise InputError(f"{path}, line {lines[row]}: {name} is {values[row]}; it must be from {low} to {high:,}")
    order = _sorting_order(columns)
    rounds, senders, receivers, delays = (values[order] for values in columns)
    return Trace(rounds, senders, receivers, delays, lines[order])


def _parse_clean(data: bytes) -> tuple[list[Ints], Ints] | None:
    """Read a file of nothing but a header, digits and commas; None for any other."""
    header, _, body = data.partition(b"\n")
    header = header.removeprefix(codecs.BOM_UTF8).removesuffix(b"\r")
    names = header.decode("latin-1").lower().split(",")
    body = body.replace(b"\r\n", b"\n").rstrip(b"\n")
    other_characters = body.translate(None, delete=b"0123456789,\n")
    if sorted(names) != sorted(_COLUMNS) or not body or other_characters:
        return None
    # NumPy skips empty lines, which would shift the line numbers, and old releases wrap huge numbers.
    has_empty_line = body.startswith(b"\n") or b"\n\n" in body
    if has_empty_line or _TOO_MANY_DIGITS in body.translate(_DIGITS_TO_ZERO):
        return None
    try:
        rows = np.loadtxt(io.BytesIO(body), dtype=np.int64, delimiter=",", comments=None, ndmin=2)
    except ValueError:
        return None
    if rows.shape[1] != len(names):
        return None
    columns = [rows[:, names.index(name)] for name in _COLUMNS]
    lines = np.arange(2, len(rows) + 2, dtype=np.int64)  # the header is line 1
    return columns, lines


def _parse_any(data: bytes, source: str) -> tuple[list[Ints], Ints]:
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(
            f"{source}: a trace over {MAX_TABLE_BYTES // MIB} MiB must hold only the header "
            f"{','.join(_COLUMNS)} and rows of four whole numbers"
        )
    table = with_plain_numbers(parse_table(decode(data, source), source, _COLUMNS), _COLUMNS)
    columns = []
    for name in _COLUMNS:
        table.unit(name, {"rounds": None, "index": None})  # a delay in ms is not a delay in rounds
        values = floats(table, name)
        fractions = np.flatnonzero(values != np.floor(values))
        if len(fractions):
            raise table.cell_error(name, fractions[0], "but it must be a whole number")
        columns.append(values.astype(np.int64))
    return columns, np.array(table.lines, dtype=np.int64)


def _sorting_order(columns: list[Ints]) -> Ints:
    spans = [int(values.max(initial=0)) + 1 for values in columns]
    if math.prod(spans) > np.iinfo(np.int64).max:
        return np.lexsort(columns[::-1])
    # One packed key sorts many times faster than four, above all when it is nearly in order.
    return np.argsort(np.ravel_multi_index(columns, spans), kind="stable")
