"""The top of a page: the run's verdict and findings, then notes on the network that do not change the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolo_ros.common.wording import counted, finite, number, percent, plain, title_of
from dolo_ros.parts.scores import limit_of
from dolo_ros.results.reports.digest import LONGEST_NAME, LONGEST_TEXT, Digest
from dolo_ros.results.verdict.findings import verdict_in

Grade = Literal["failed", "doubtful", "ok", "note"]

WORST_FIRST: tuple[Grade, ...] = ("failed", "doubtful", "ok", "note")
HEADLINES = {
    "ok": "Verdict: ok. Every check passed.",
    "doubtful": "Verdict: doubtful. Do not rely on this run's result yet.",
    "failed": "Verdict: failed. This run's result is wrong.",
}
MOST_SHOWN = 30  # of each kind of remark, since a folder from elsewhere may hold any number

# Shares of the messages that `network.loss` leaves. A run that delivers no more gets a note.
LEAST_DELIVERY = 0.8  # leaves room for chance
LEAST_WITH_OTHER_LOSS = 0.5  # how much bursts, outages and traces drop cannot be told from the settings


@dataclass(frozen=True)
class Remark:
    """One line at the top of a page: a finding of the verdict, or a note."""

    grade: Grade
    topic: str
    text: str


@dataclass(frozen=True)
class Assessment:
    grade: Grade
    headline: str
    remarks: list[Remark]


def verdict_shown(run: Digest, dead_links: int = 0) -> Assessment:
    grade, findings = verdict_in(run.summary)
    remarks = []
    for kind, text in findings[:MOST_SHOWN]:
        topic = title_of(plain(kind, LONGEST_NAME))
        remarks.append(Remark(grade, topic, plain(text, LONGEST_TEXT)))
    return Assessment(grade, HEADLINES[grade], [*remarks, *_network(run, dead_links), *_fleet(run)])


def _network(run: Digest, dead_links: int) -> Iterator[Remark]:
    rate = run.score("delivery_rate")
    if rate is None:
        return
    loss = float(np.mean(_ends(run, "network.loss")))
    other_loss = any(run.settings.get(f"network.{kind}") for kind in ("bursts", "outages", "trace"))
    least = (1 - loss) * (LEAST_WITH_OTHER_LOSS if other_loss else LEAST_DELIVERY)
    if rate > least and not dead_links:
        return
    text = f"{percent(rate)} of messages arrived"
    if delay := run.score("mean_delay"):
        text += f", {number(delay, digits=2)} rounds late on average"
    if loss:
        text += f"; the scenario drops {percent(loss)} on purpose"
    longest_delay = max(_ends(run, "network.delay"))
    if longest_delay > run.summary["rounds"]:
        text += f". Its delays of up to {number(longest_delay)} rounds are longer than the run"
    if dead_links:
        text += f". {counted(dead_links, 'link')} delivered nothing"
    yield Remark("note", "Delivery", text + ".")


def _ends(run: Digest, key: str) -> list[float]:
    """Of a setting that is a number or a range."""
    given = run.settings.get(key)
    ends = given if isinstance(given, list) and given else [given]
    return [finite(end) or 0.0 for end in ends]


def _fleet(run: Digest) -> Iterator[Remark]:
    if note := run.text("absent_note"):
        yield Remark("note", "Absences", f"{note[0].upper()}{note[1:]}.")

    on_time = run.score("on_time")
    least_on_time = limit_of("on_time", run.summary)
    if on_time is not None and least_on_time and on_time < least_on_time:
        yield Remark("note", "Timing", f"Only {percent(on_time)} of rounds finished on time. Try a lower rate.")

    rejected = run.summary.get("rejected")
    if isinstance(rejected, dict):
        counts = [f"{plain(reason)} ({number(finite(count))})" for reason, count in rejected.items() if count]
        if counts:
            yield Remark("note", "Rejected messages", "; ".join(counts[:MOST_SHOWN]) + ".")

    warnings = run.summary.get("warnings")
    if isinstance(warnings, list):
        for warning in warnings[:MOST_SHOWN]:
            yield Remark("note", "Warnings", plain(warning, LONGEST_TEXT))
