"""A small model's last decisions, as a table for the terminal."""

import math

from dolo_ros.common.wording import plain
from dolo_ros.results.runs.run import Run

MOST_AGENTS = 20  # with the columns, about what fits a screen
MOST_COLUMNS = 100
LARGEST_BY_DECIMALS = 1e15  # a float has no digits left for decimals beyond that
SOLVER_DECIMALS = 7  # a solver's zero is 1e-9 or so, of either sign


def last_decisions(run: Run) -> list[str]:
    """A row for each agent and a column for each decision; or nothing, if that would not fit a screen."""
    agents = run.summary["agents"]
    if agents > MOST_AGENTS or not run.decision_places or not len(run.decisions):
        return []
    names = run.settings.get("names") or [f"robot_{agent}" for agent in range(agents)]
    columns = [["", *names]]
    for name, places in run.decision_places.items():
        cells = ["-"] * agents
        for agent, begin, shape in places:
            end = begin + math.prod(shape)
            decision = run.decisions[-1, agent, begin:end].reshape(shape)
            cells[agent] = _written(decision.tolist())
        columns.append([plain(name), *cells])
    rows = _aligned(columns)
    if max(map(len, rows)) > MOST_COLUMNS:
        return []
    return ["Last decisions:", *rows]


def _aligned(columns: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    rows = []
    for cells in zip(*columns):
        padded = [f"  {cell:<{width}}" for cell, width in zip(cells, widths)]
        rows.append("".join(padded).rstrip())
    return rows


def _written(value: float | list) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if 1 <= abs(value) < LARGEST_BY_DECIMALS:  # by decimals, since a far origin uses up significant digits
        return f"{value:.4f}".rstrip("0").rstrip(".")
    rounded = round(value, SOLVER_DECIMALS) + 0.0  # adding zero takes the minus from -0.0
    return f"{rounded:.5g}"
