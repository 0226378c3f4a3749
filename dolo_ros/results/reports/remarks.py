"""The top of a page: the run's verdict and findings, then remarks on the network that do not change the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolo_ros.common.wording import counted, finite, number, percent, plain, title_of
from dolo_ros.parts.scores import limit_of
from dolo_ros.results.reports.digest import Digest
from dolo_ros.results.verdict.findings import verdict_in

Grade = Literal["failed", "doubtful", "ok", "note"]

WORST_FIRST: tuple[Grade, ...] = ("failed", "doubtful", "ok", "note")
HEADLINES = {
    "ok": "Verdict: ok. Every check passed.",
    "doubtful": "Verdict: doubtful. Do not rely on this run's result yet.",
    "failed": "Verdict: failed. This run's result is wrong.",
}
LEAST_DELIVERY, LEAST_WITH_OTHER_LOSS = 0.8, 0.5  # of the messages that `network.loss` leaves
MOST_SHOWN = 30


@dataclass(frozen=True)
class Remark:
    grade: Grade
    topic: str
    text: str


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    findings: list[Remark]


def verdict_shown(run: Digest, dead_links: int = 0) -> Verdict:
    word, found = verdict_in(run.summary)
    findings = [Remark(word, title_of(plain(kind, 40)), plain(text, 600)) for kind, text in found[:MOST_SHOWN]]
    return Verdict(word, HEADLINES[word], [*findings, *_network(run, dead_links), *_fleet(run)])


def _network(run: Digest, dead_links: int) -> Iterator[Remark]:
    if (rate := run.score("delivery_rate")) is None:
        return
    text = f"{percent(rate)} of messages arrived"
    if delay := run.score("mean_delay"):
        text += f", {number(delay, 2)} rounds late on average"
    loss, longest_delay = float(np.mean(_ends(run, "network.loss"))), max(_ends(run, "network.delay"))
    if loss:
        text += f"; the scenario drops {percent(loss)} on purpose"
    if longest_delay > run.summary["rounds"]:
        text += f". Its delays of up to {number(longest_delay)} rounds are longer than the run"
    if dead_links:
        text += f". {counted(dead_links, 'link')} delivered nothing"
    # How much bursts, outages and traces drop cannot be told from the settings.
    other_loss = any(run.settings.get(f"network.{kind}") for kind in ("bursts", "outages", "trace"))
    least = (1 - loss) * (LEAST_WITH_OTHER_LOSS if other_loss else LEAST_DELIVERY)
    if rate <= least or dead_links:
        yield Remark("note", "Delivery", text + ".")


def _ends(run: Digest, key: str) -> list[float]:
    """Of a setting that is a number or a range."""
    given = run.settings.get(key)
    return [finite(end) or 0.0 for end in (given if isinstance(given, list) and given else [given])]


def _fleet(run: Digest) -> Iterator[Remark]:
    if note := run.text("absent_note"):
        yield Remark("note", "Absences", f"{note[0].upper()}{note[1:]}.")
    on_time = run.score("on_time")
    least_on_time = limit_of("on_time", run.summary)
    if on_time is not None and least_on_time and on_time < least_on_time:
        yield Remark("note", "Timing", f"Only {percent(on_time)} of rounds finished on time. Try a lower rate.")
    if isinstance(rejected := run.summary.get("rejected"), dict):
        counts = [f"{plain(reason)} ({number(finite(count))})" for reason, count in rejected.items() if count]
        if counts:
            yield Remark("note", "Rejected messages", "; ".join(counts[:MOST_SHOWN]) + ".")
    warnings = run.summary.get("warnings")
    for warning in warnings[:MOST_SHOWN] if isinstance(warnings, list) else ():
        yield Remark("note", "Warnings", plain(warning, 600))
