"""A small model's last decisions, as a table for the terminal."""

import math

from dolo_ros.common.wording import plain
from dolo_ros.results.runs.run import Run

MOST_AGENTS, MOST_COLUMNS = 20, 100


def last_decisions(run: Run) -> list[str]:
    """A row for each agent and a column for each decision; or nothing, if that would not fit a screen."""
    agents = run.summary["agents"]
    if agents > MOST_AGENTS or not run.decision_places or not len(run.decisions):
        return []
    last = run.decisions[-1]
    columns = [["", *(run.settings.get("names") or (f"robot_{agent}" for agent in range(agents)))]]
    for name, places in run.decision_places.items():
        cells = ["-"] * agents
        for agent, begin, shape in places:
            cells[agent] = _written(last[agent, begin : begin + math.prod(shape)].reshape(shape).tolist())
        columns.append([plain(name), *cells])
    widths = [max(map(len, column)) for column in columns]
    rows = ["".join(f"  {cell:<{width}}" for cell, width in zip(row, widths)).rstrip() for row in zip(*columns)]
    return ["Last decisions:", *rows] if max(map(len, rows)) <= MOST_COLUMNS else []


def _written(value: float | list) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if 1 <= abs(value) < 1e15:  # by decimals, since a far origin uses up significant digits
        return f"{value:.4f}".rstrip("0").rstrip(".")
    return f"{round(value, 7) + 0.0:.5g}"  # a solver's zero is 1e-9 or so, of either sign
