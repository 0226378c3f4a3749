"""An input of a model that changes from round to round."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import LARGEST_WHOLE
from dolo_ros.files.number_cells import floats, with_plain_numbers
from dolo_ros.files.table import CsvTable, read_table

EVERYONE = -1  # in the place of an agent's index
INDEX_DIGITS = 9  # at most, so that a very long cell is not turned into a number


@dataclass(frozen=True)
class InputSeries:
    """Each row of values holds from its round until the next."""

    rounds: Ints
    values: Floats
    constant: bool = False  # its file has no rounds

    def at(self, rounds: Ints) -> Floats:
        return self.values[np.searchsorted(self.rounds, rounds, side="right") - 1]


def read_series(path: Path, name: str, size: int | None, agents: Sequence[str]) -> dict[int, InputSeries]:
    """By agent, or for EVERYONE. A number has a `size` of None, and a vector a column for each entry."""
    name = name.casefold()
    columns = [name] if size is None else [f"{name}_{k}" for k in range(size)]
    one_more = f"{name}_{size or 0}"
    table = read_table(path, tuple(columns), ("round", "agent", "robot", one_more))
    if "robot" in table.cells and "agent" not in table.cells and "robot" not in columns:
        raise table.header_error("rename the column robot to agent, or its rows would be taken for everyone's")
    if size is not None and one_more in table.cells:
        raise table.header_error(f"there is a column {one_more}, and the model's input has only {size} entries")
    if not table.lines:
        raise table.header_error("no values follow the header")

    timed = "round" in table.cells
    if timed:
        table = with_plain_numbers(table, ["round", *columns])
        table.unit("round", {"rounds": None, "index": None})  # refuses any other
        rounds = floats(table, "round")
    else:
        table = with_plain_numbers(table, columns)
        rounds = np.ones(len(table.lines))
    values = np.column_stack([floats(table, column) for column in columns])
    odd = np.flatnonzero((rounds != np.floor(rounds)) | (rounds < 0) | (rounds > LARGEST_WHOLE))
    if len(odd):
        raise table.cell_error("round", odd[0], "but it must be a whole number, and the first round is 1")

    owners = _owners(table, agents) if "agent" in table.cells else np.full(len(rounds), EVERYONE)
    order = np.lexsort([rounds, owners])
    new_owner = np.flatnonzero(np.diff(owners[order])) + 1
    series = {}
    for rows in np.split(order, new_owner):
        owner = int(owners[rows[0]])
        whose = "" if owner == EVERYONE else f" for {agents[owner]}"
        _check_one_value_a_round(table, rows, rounds[rows], values[rows], whose)
        series[owner] = InputSeries(rounds[rows].astype(np.int64), values[rows], constant=not timed)
    return series


def _check_one_value_a_round(table: CsvTable, rows: Ints, rounds: Floats, values: Floats, whose: str) -> None:
    """For one owner's rows, in order of round."""
    if rounds[0] > 1:
        raise table.error(rows[0], f"the first value{whose} is for round {rounds[0]:.0f}; add one for round 1")
    same_round = np.diff(rounds) == 0
    other_value = np.diff(values, axis=0).any(axis=1)
    clashes = np.flatnonzero(same_round & other_value)
    if not len(clashes):
        return
    first, second = rows[clashes[0] : clashes[0] + 2]
    when = " in this round" if "round" in table.cells else ""
    advice = "keep one"
    lacking = " or ".join(column for column in ("round", "agent") if column not in table.cells)
    if lacking:
        advice += f", or add the column {lacking}"
    raise table.error(second, f"line {table.lines[first]} gives another value{whose}{when}; {advice}")


def series_of(agent: int, series: dict[int, InputSeries], path: Path, name: str) -> InputSeries:
    own = series.get(agent) or series.get(EVERYONE)
    if own is None:
        raise InputError(f"{path} has no row for {name}, which is agent {agent}; agents count from 0")
    return own


def _owners(table: CsvTable, agents: Sequence[str]) -> Ints:
    """An agent goes by its index, however a spreadsheet wrote that, or by its name."""
    known = {name.casefold(): index for index, name in enumerate(agents)}
    cells = [cell.casefold() for cell in table.cells["agent"]]
    for cell in set(cells) - known.keys():
        whole, _, fraction = cell.replace(",", ".").partition(".")
        is_whole_number = whole.isdecimal() and len(whole) <= INDEX_DIGITS and not fraction.strip("0")
        if not (is_whole_number and int(whole) < len(agents)):
            problem = f"but it must be an agent's name, or an index from 0 to {len(agents) - 1}"
            raise table.cell_error("agent", cells.index(cell), problem)
        known[cell] = int(whole)
    return np.array([known[cell] for cell in cells])
