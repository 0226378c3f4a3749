"""What each link delivered."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from dolo_ros.arrays import Floats, Ints
from dolo_ros.errors import InputError
from dolo_ros.reports.chart import Chart, Panel, colour, say_instead
from dolo_ros.reports.digest import MOST_POINTS, Digest, plottable, spread
from dolo_ros.reports.layout import Table
from dolo_ros.runs.run import Run
from dolo_ros.wording import counted, number, percent

MOST_BARS = 14
MOST_LISTED = 200
FEWEST_OFFERS_TO_BE_DEAD = 20  # fewer may all be lost by chance


@dataclass(frozen=True)
class Links:
    sender: Floats
    receiver: Floats
    offered: Floats
    delivered: Floats
    delivery_rate: Floats
    mean_delay: Floats
    violation: Floats

    @property
    def dead(self) -> int:
        return int(((self.offered >= FEWEST_OFFERS_TO_BE_DEAD) & (self.delivered == 0)).sum())


def links_of(run: Run) -> Links:
    table, names = run.link_stats, list(Links.__dataclass_fields__)
    if not any(len(values) for values in table.values()):
        return Links(*np.zeros((len(names), 0)))
    if not set(names) <= set(table) or not all(
        ((table[end] >= 0) & (table[end] < run.summary["agents"])).all() for end in ("sender", "receiver")
    ):
        raise InputError(f"{run.folder / 'link_stats.csv'} must give {', '.join(names)} for this run's agents")
    return Links(*(plottable(table[name]) for name in names))


def link_charts(links: Links) -> list[Chart]:
    if not links.offered.any():
        return []
    every = np.lexsort([links.receiver, links.sender])
    each = "each link, from sender to receiver" if len(every) <= MOST_BARS else "the links, in rising order"
    panels = [
        Panel(
            "Delivery",
            f"The share of messages that arrived on {each}.",
            partial(_draw, links, every, 100 * links.delivery_rate, "% delivered", "→", top=100),
        ),
        Panel(
            "Delay",
            f"How late the delivered messages were, on average, on {each}.",
            partial(_draw, links, every, links.mean_delay, "rounds", "→"),
        ),
    ]
    return [Chart("links", panels)]


def edge_panels(links: Links) -> list[Panel]:
    known = np.flatnonzero(np.isfinite(links.violation))
    if not len(known):
        return []
    ends = np.sort(np.column_stack([links.sender[known], links.receiver[known]]), axis=1)
    edges = known[np.unique(ends, axis=0, return_index=True)[1]]
    explanation = "The summed constraint of each pair of neighbours at the end; below zero is slack."
    draw = partial(_draw, links, edges, links.violation[edges], "total", "–")
    return [Panel("Violation per edge", explanation, draw)]


def link_tables(run: Digest, links: Links) -> list[Table]:
    worst = np.argsort(links.delivery_rate, kind="stable")[:MOST_LISTED]
    rows = [
        [
            run.agent_name(int(links.sender[k])),
            run.agent_name(int(links.receiver[k])),
            number(links.offered[k]),
            number(links.delivered[k]),
            "none" if np.isnan(links.delivery_rate[k]) else percent(links.delivery_rate[k]),
            number(links.mean_delay[k]),
        ]
        for k in worst
    ]
    total = counted(len(links.sender), "link")
    title = f"All {total}, worst first" if len(rows) == len(links.sender) else f"The worst {len(rows)} of {total}"
    header = ["Sender", "Receiver", "Sent", "Delivered", "Share", "Mean delay"]
    return [Table(header, rows, numeric=range(2, 6), folded_under=title)] if rows else []


def _draw(
    links: Links, shown: Ints, values: Floats, unit: str, joint: str, axes: Axes, top: float | None = None
) -> None:
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        say_instead(axes, "Nothing was delivered")
        return
    if len(shown) <= MOST_BARS:
        axes.bar(np.arange(len(shown)), np.nan_to_num(values), width=0.7, color=colour(0))
        labels = [f"{links.sender[k]:.0f}{joint}{links.receiver[k]:.0f}" for k in shown]
        axes.set_xticks(np.arange(len(shown)), labels, fontsize=7 if len(shown) <= 10 else 5.5)
        axes.set_xlabel("agents, by index")
        axes.grid(visible=False, axis="x")
    else:
        kept = spread(len(known), MOST_POINTS)
        axes.fill_between(kept + 1, known[kept], color=colour(0), alpha=0.15, linewidth=0)
        axes.plot(kept + 1, known[kept], color=colour(0), marker="." if len(kept) <= 100 else "", markersize=3)
        axes.set_xlabel("rank, lowest first")
    axes.set_ylabel(unit)
    if known[0] >= 0:
        axes.set_ylim(0, 1.03 * (top or known[-1] or 1))
