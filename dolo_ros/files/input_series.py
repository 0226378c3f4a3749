"""An input of a model that changes from round to round."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.files.number_cells import floats, with_plain_numbers
from dolo_ros.files.table import Table, read_table

EVERYONE = -1


@dataclass(frozen=True)
class Series:
    """Each row of values holds from its round until the next."""

    rounds: Ints
    values: Floats
    constant: bool = False  # its file has no rounds

    def at(self, rounds: Ints) -> Floats:
        return self.values[np.searchsorted(self.rounds, rounds, side="right") - 1]


def read_series(path: Path, name: str, size: int | None, agents: Sequence[str]) -> dict[int, Series]:
    """By agent, or for EVERYONE. A number has a `size` of None, and a vector a column for each entry."""
    columns = [name.casefold()] if size is None else [f"{name.casefold()}_{k}" for k in range(size)]
    one_more = f"{name.casefold()}_{size or 0}"
    table = read_table(path, tuple(columns), ("round", "agent", "robot", one_more))
    if "robot" in table.cells and "agent" not in table.cells and "robot" not in columns:
        raise table.header_error("rename the column robot to agent, or its rows would be taken for everyone's")
    if size is not None and one_more in table.cells:
        raise table.header_error(f"there is a column {one_more}, and the model's input has only {size} entries")
    if not table.lines:
        raise table.header_error("no values follow the header")
    timed = "round" in table.cells
    table = with_plain_numbers(table, (*["round"] * timed, *columns))
    if timed:
        table.unit("round", {"rounds": None, "index": None})
    rounds = floats(table, "round") if timed else np.ones(len(table.lines))
    values = np.column_stack([floats(table, column) for column in columns])
    if len(odd := np.flatnonzero((rounds != np.floor(rounds)) | (rounds < 0) | (rounds > 2**53))):
        raise table.cell_error("round", odd[0], "but it must be a whole number, and the first round is 1")
    owners = _owners(table, agents) if "agent" in table.cells else np.full(len(rounds), EVERYONE)
    order = np.lexsort([rounds, owners])
    series = {}
    for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        whose = "" if owners[rows[0]] == EVERYONE else f" for {agents[owners[rows[0]]]}"
        if rounds[rows[0]] > 1:
            raise table.error(
                rows[0], f"the first value{whose} is for round {rounds[rows[0]]:.0f}; add one for round 1"
            )
        if len(twice := np.flatnonzero((np.diff(rounds[rows]) == 0) & np.diff(values[rows], axis=0).any(axis=1))):
            lacking = " or ".join(column for column in ("round", "agent") if column not in table.cells)
            hint = " in this round" * timed + "; keep one" + f", or add the column {lacking}" * bool(lacking)
            other = table.lines[rows[twice[0]]]
            raise table.error(rows[twice[0] + 1], f"line {other} gives another value{whose}{hint}")
        series[int(owners[rows[0]])] = Series(rounds[rows].astype(np.int64), values[rows], not timed)
    return series


def series_of(agent: int, series: dict[int, Series], path: Path, name: str) -> Series:
    if (own := series.get(agent) or series.get(EVERYONE)) is None:
        raise InputError(f"{path} has no row for {name}, which is agent {agent}; agents count from 0")
    return own


def _owners(table: Table, agents: Sequence[str]) -> Ints:
    """An agent goes by its index, however a spreadsheet wrote that, or by its name."""
    known = {name.casefold(): index for index, name in enumerate(agents)}
    cells = [cell.casefold() for cell in table.cells["agent"]]
    for cell in set(cells) - known.keys():
        whole, _, fraction = cell.replace(",", ".").partition(".")
        if not (whole.isdecimal() and len(whole) < 10 and int(whole) < len(agents) and not fraction.strip("0")):
            problem = f"but it must be an agent's name, or an index from 0 to {len(agents) - 1}"
            raise table.cell_error("agent", cells.index(cell), problem)
        known[cell] = int(whole)
    return np.array([known[cell] for cell in cells])
