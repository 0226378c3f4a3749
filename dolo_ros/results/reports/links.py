"""What each link delivered."""

from dataclasses import dataclass, fields

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import counted, number, percent
from dolo_ros.results.reports.chart import Chart
from dolo_ros.results.reports.digest import MOST_POINTS, Digest, plottable, spread
from dolo_ros.results.reports.layout import Section, Table
from dolo_ros.results.reports.lines import PlotLine, line_chart
from dolo_ros.results.runs.run import Run

MOST_LISTED = 200  # the worst, since a large fleet has many thousands
MOST_DOTS = 40  # more would touch, so they are drawn as a line
FEWEST_OFFERS_TO_BE_DEAD = 20  # fewer may all be lost by chance


@dataclass(frozen=True)
class LinkStats:
    """The columns of link_stats.csv, with an entry for each one-way link."""

    sender: Floats
    receiver: Floats
    offered: Floats
    delivered: Floats
    delivery_rate: Floats
    mean_delay: Floats

    @property
    def dead(self) -> int:
        return int(((self.offered >= FEWEST_OFFERS_TO_BE_DEAD) & (self.delivered == 0)).sum())


def links_of(run: Run) -> LinkStats:
    table = run.link_stats
    names = [field.name for field in fields(LinkStats)]
    if not any(len(values) for values in table.values()):
        return LinkStats(*np.zeros((len(names), 0)))
    has_columns = set(names) <= set(table)
    if not has_columns or not _joins_agents(table, run.summary["agents"]):
        raise InputError(f"{run.folder / 'link_stats.csv'} must give {', '.join(names)} for this run's agents")
    return LinkStats(*(plottable(table[name]) for name in names))


def _joins_agents(table: dict[str, Floats], agents: int) -> bool:
    ends = np.concatenate([table["sender"], table["receiver"]])
    return bool(((ends >= 0) & (ends < agents)).all())


def network_section(run: Digest, links: LinkStats) -> Section:
    delivery = _sorted_chart(
        "delivery", "Messages delivered (%)", "The share that arrived on each link.", 100 * links.delivery_rate
    )
    delay = _sorted_chart(
        "delay", "Mean delay (rounds)", "How late the delivered messages were on each link.", links.mean_delay
    )
    return Section("Network", [*delivery, *delay], _tables(run, links), _notes(run))


def _notes(run: Digest) -> list[str]:
    rate = run.score("delivery_rate")
    if rate is None:
        return []
    note = f"{percent(rate).capitalize()} of the messages arrived"
    if delay := run.score("mean_delay"):
        note += f", {number(delay, digits=2)} rounds late on average"
    elif rate:
        note += ", with no delay"
    return [f"{note}."]


def _sorted_chart(name: str, y_label: str, explanation: str, values: Floats) -> list[Chart]:
    known = np.sort(values[np.isfinite(values)])
    all_alike = not len(known) or known[0] == known[-1]
    if all_alike:  # the note says it all
        return []
    kept = spread(len(known), MOST_POINTS)
    style = "o" if len(kept) <= MOST_DOTS else "-"
    line = PlotLine(kept + 1.0, known[kept], style=style, band=(np.zeros(len(kept)), known[kept]))
    return line_chart(name, name.capitalize(), explanation, y_label, [line], "One-way links, lowest first")


def _tables(run: Digest, links: LinkStats) -> list[Table]:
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
    header = ["Sender", "Receiver", "Sent", "Delivered", "Share", "Mean delay (rounds)"]
    return [Table(header, rows, numeric=range(2, len(header)), folded_under=title)] if rows else []
