"""What each link delivered."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import counted, number, percent
from dolo_ros.results.reports.digest import MOST_POINTS, Digest, plottable, spread
from dolo_ros.results.reports.layout import Section, Table
from dolo_ros.results.reports.lines import PlotLine, line_chart
from dolo_ros.results.runs.run import Run

MOST_LISTED = 200
FEWEST_OFFERS_TO_BE_DEAD = 20  # fewer may all be lost by chance


@dataclass(frozen=True)
class LinkStats:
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
    table, names = run.link_stats, list(LinkStats.__dataclass_fields__)
    if not any(len(values) for values in table.values()):
        return LinkStats(*np.zeros((len(names), 0)))
    if not set(names) <= set(table) or not all(
        ((table[end] >= 0) & (table[end] < run.summary["agents"])).all() for end in ("sender", "receiver")
    ):
        raise InputError(f"{run.folder / 'link_stats.csv'} must give {', '.join(names)} for this run's agents")
    return LinkStats(*(plottable(table[name]) for name in names))


def network_section(run: Digest, links: LinkStats) -> Section:
    charts, notes = [], []
    if (rate := run.score("delivery_rate")) is not None:
        delay = run.score("mean_delay")
        late = f", {number(delay, 2)} rounds late on average" if delay else ", with no delay" * bool(rate)
        notes.append(f"{percent(rate).capitalize()} of the messages arrived{late}.")
    for name, label, explanation, values in (
        ("delivery", "Messages delivered (%)", "The share that arrived on each link.", 100 * links.delivery_rate),
        ("delay", "Mean delay (rounds)", "How late the delivered messages were on each link.", links.mean_delay),
    ):
        known = np.sort(values[np.isfinite(values)])
        if len(known) and known[0] < known[-1]:  # if all links are alike, the note says it all
            kept = spread(len(known), MOST_POINTS)
            line = PlotLine(
                kept + 1.0, known[kept], style="o" if len(kept) <= 40 else "-", band=(0 * kept, known[kept])
            )
            charts += line_chart(name, name.capitalize(), explanation, label, [line], "One-way links, lowest first")
    return Section("Network", charts, _tables(run, links), notes)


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
    return [Table(header, rows, numeric=range(2, 6), folded_under=title)] if rows else []
