"""Read times, as seconds or as ISO 8601 dates, with no floating-point error."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Context, Decimal, localcontext

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import warn
from dolo_ros.files.table import CsvTable
from dolo_ros.files.text import shown

MAX_SECONDS = 10**11  # epoch seconds stay below this; epoch milliseconds passed it in 1973

_EXACT = Context(prec=60)  # digits: enough for the longest time with the longest fraction
_MICROSECONDS = 1_000_000  # in a second
_UNITS_PER_SECOND = {"s": 1, "sec": 1, "seconds": 1, "ms": 10**3, "us": 10**6, "μs": 10**6, "ns": 10**9}
_SPREADSHEET_DAYS = range(36_526, 73_051)  # the years 2000 to 2099
_LONGEST_RECORDING = 10  # days. As seconds, so short a span would be an unlikely recording
_LONG_NUMBER = 10**8  # a time above this may have more digits than a spreadsheet shows
_EPOCH = datetime(1970, 1, 1)
_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](?P<fraction>\d{1,30}))?)?"
    r" ?(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)?)?",
    re.ASCII | re.IGNORECASE,
)


def offsets(times: Sequence[Decimal]) -> Floats:
    """Seconds from the earliest time, to the microsecond. A float would blur epoch times first."""
    first = min(times)
    with localcontext(_EXACT):
        microseconds = [round((time - first) * _MICROSECONDS) for time in times]
    return np.array(microseconds, dtype=np.int64) / _MICROSECONDS


def seconds(table: CsvTable, column: str) -> list[Decimal]:
    """A column that has been through `with_plain_numbers`."""
    per_second = table.unit(column, _UNITS_PER_SECOND) or 1
    with localcontext(_EXACT):
        written = [Decimal(cell) for cell in table.cells[column]]
        times = [time / per_second for time in written]
    for row, time in enumerate(times):
        if not -MAX_SECONDS < time < MAX_SECONDS:
            raise table.cell_error(
                column,
                row,
                f"which is too large for seconds; if it is in another unit, head the column "
                f"'{column} (ms)', '{column} (us)' or '{column} (ns)'",
            )
    _warn_of_spreadsheet_formats(table, column, times)
    return times


def _warn_of_spreadsheet_formats(table: CsvTable, column: str, times: list[Decimal]) -> None:
    first = min(times)
    last = max(times)
    cell = f"{table.source}, line {table.lines[0]}: {column} is {shown(table.cells[column][0])}"
    if first > _LONG_NUMBER and all(int(time.as_tuple().exponent) > 0 for time in times):
        warn(f"{cell}, which looks rounded by a spreadsheet; format the column to show every digit")
    if not table.units[column] and int(first) in _SPREADSHEET_DAYS and 0 < last - first < _LONGEST_RECORDING:
        warn(
            f"{cell}, which looks like a spreadsheet's count of days but is read as seconds; "
            f"save ISO dates, or head the column '{column} (s)' if seconds are right"
        )


def dates(table: CsvTable, column: str) -> list[Decimal]:
    """Seconds since 1970. Dates with no time zone are all taken to be in the same one."""
    times = []
    first_has_zone = None
    for row, cell in enumerate(table.cells[column]):
        match = _DATE.fullmatch(cell)
        if not match:
            raise table.cell_error(
                column,
                row,
                "but times must be all seconds, such as 12.5, or all ISO dates, such as 2024-01-31T14:05:09",
            )
        if first_has_zone is None:
            first_has_zone = bool(match["zone"])
        if bool(match["zone"]) != first_has_zone:
            raise table.cell_error(column, row, f"unlike line {table.lines[0]}; give every date a time zone, or none")
        try:
            times.append(_since_epoch(match))
        except ValueError as error:
            raise table.cell_error(column, row, f"which is not a real date ({error})") from None
    return times


def _since_epoch(date: re.Match[str]) -> Decimal:
    year, month, day, hour, minute, second = (int(part or 0) for part in date.groups()[:6])
    zone = timedelta(hours=int(date["hours"] or 0), minutes=int(date["minutes"] or 0))
    elapsed = datetime(year, month, day, hour, minute, second) - _EPOCH
    elapsed += zone if date["sign"] == "-" else -zone
    whole_seconds = elapsed // timedelta(seconds=1)
    fraction = Decimal(f"0.{date['fraction'] or 0}")
    return _EXACT.add(whole_seconds, fraction)
