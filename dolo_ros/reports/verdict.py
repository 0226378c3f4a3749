"""Whether a run went well, in plain words. Every finding that passes could have failed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolo_ros.reports.digest import Digest, Series
from dolo_ros.reports.wording import counted, finite, number, percent, plain, title_of

Grade = Literal["bad", "watch", "good", "note"]
Trend = Literal["gone", "falling", "steady", "rising"]

WORST_FIRST: tuple[Grade, ...] = ("bad", "watch", "good", "note")
FEWEST_ROUNDS_FOR_TREND = 20
FEWEST_ROWS_FOR_TREND = 4
ROUNDING = 1e-9
CLEAR_CHANGE = 2.0  # a factor
STILL_FALLING = 0.9  # the last quarter, over each of the two before it
RELAPSE_SHARE = 0.1  # of the level at the start; a rise that stays below it is noise
LEAST_DELIVERY, LEAST_DELIVERY_IF_DAMAGED = 0.8, 0.5  # of the messages that `network.loss` leaves
LEAST_ON_TIME = 0.99
MOST_SPEED_ERROR = 0.02
MOST_WARNINGS = 20


@dataclass(frozen=True)
class Finding:
    grade: Grade
    topic: str
    text: str


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    findings: list[Finding]


def judge(run: Digest, dead_links: int = 0) -> Verdict:
    outcome = [*_limits(run), *_error(run), *_regret(run), *_violation(run)]
    findings = [*_ending(run), *outcome, *_network(run, dead_links), *_fleet(run)]
    findings.sort(key=lambda finding: WORST_FIRST.index(finding.grade))
    if run.status == "diverged":
        return Verdict("bad", "The run failed: the law diverged.", findings)
    if failed := _topics(findings, "bad"):
        return Verdict("bad", f"The run went wrong: see {failed}.", findings)
    if not run.complete:
        return Verdict("watch", "The run was cut short, so its scores are partial.", findings)
    if doubtful := _topics(findings, "watch"):
        return Verdict("watch", f"The run finished, but look at {doubtful}.", findings)
    # Agents that never move break no constraint, so that alone is no success.
    if not any(finding.grade == "good" and finding.topic != "Constraints" for finding in outcome):
        return Verdict("note", "The run finished, but its scores cannot tell whether it went well.", findings)
    return Verdict("good", "The run went well.", findings)


def _topics(findings: list[Finding], grade: Grade) -> str:
    topics = list(dict.fromkeys(finding.topic.lower() for finding in findings if finding.grade == grade))
    return " and ".join(filter(None, [", ".join(topics[:-1]), *topics[-1:]]))


def _passed(condition: bool, otherwise: Grade) -> Grade:
    return "good" if condition else otherwise


def _ending(run: Digest) -> Iterator[Finding]:
    played, planned = run.score("rounds"), finite(run.settings.get("rounds"))
    if run.status == "diverged":
        yield Finding("bad", "Ending", run.text("advice") or "The decisions grew without bound.")
    elif not run.complete:
        of_planned = f" of {number(planned)}" if planned else ""
        text = f"It stopped after {number(played)}{of_planned} rounds. {run.text('advice')}"
        yield Finding("watch", "Ending", text.strip())


def _limits(run: Digest) -> Iterator[Finding]:
    closest, separation = run.score("min_separation"), run.score("separation")
    if closest is not None and separation:
        kept = closest >= separation - ROUNDING
        digits = _digits_to_tell(closest, separation)
        yield Finding(
            _passed(kept, "bad"),
            "Separation",
            f"{'Robots kept apart' if kept else 'Robots came too close'}: the closest pair was "
            f"{number(closest, digits)} m apart, and the limit is {number(separation, digits)} m.",
        )
    if (arrived := run.score("arrived")) is not None:
        agents = run.summary["agents"]
        grade = _passed(arrived >= agents, "bad" if run.complete else "watch")
        yield Finding(grade, "Arrival", f"{number(arrived)} of {counted(agents, 'robot')} arrived.")
    jerk, limit = run.score("max_jerk"), run.score("jerk_limit")
    if jerk is not None and limit:
        digits = _digits_to_tell(jerk, limit)
        yield Finding(
            _passed(jerk <= limit * (1 + 1e-6), "bad"),
            "Jerk",
            f"Acceleration changed by up to {number(jerk, digits)} m/s³; the limit is {number(limit, digits)}.",
        )
    if (gap := run.score("speed_error")) is not None:
        yield Finding(
            _passed(gap <= MOST_SPEED_ERROR, "watch"),
            "Speed",
            f"The largest gap to the reference speed ended at {percent(gap)}; "
            f"up to {percent(MOST_SPEED_ERROR)} passes.",
        )


def _digits_to_tell(value: float, limit: float) -> int:
    return next((digits for digits in range(3, 8) if number(value, digits) != number(limit, digits)), 3)


def _error(run: Digest) -> Iterator[Finding]:
    if (error := run.series.get("error")) is None or len(error.values) < 2:
        return
    first, last, least = error.values[0], error.values[-1], error.values.min()
    change = f"from {number(first)} to {number(last)}"
    if last <= ROUNDING:
        yield Finding("good", "Error", f"The distance to the truth went from {number(first)} to zero.")
    elif last > first / CLEAR_CHANGE:
        verb = "grew" if last > first else "did not halve: it went"
        yield Finding("watch", "Error", f"The distance to the truth {verb} {change}.")
    elif last > 10 * least and last > RELAPSE_SHARE * first:
        text = f"The distance to the truth fell to {number(least)}, then rose again to {number(last)}."
        yield Finding("watch", "Error", text)
    else:
        yield Finding("good", "Error", f"The distance to the truth fell {change}.")


def _trend(total: Series) -> tuple[Trend, str] | None:
    """From what each quarter adds. The mean so far would keep falling after any bad start."""
    if total.rounds[-1] < FEWEST_ROUNDS_FOR_TREND or len(total.rounds) < FEWEST_ROWS_FOR_TREND:
        return None
    rates = total.added_per_round(4).values
    first, second, third, last = np.where(np.abs(rates) > ROUNDING, rates, 0.0)
    change = f"{number(first)} per round in the first quarter, {number(last)} in the last"
    if last <= 0:
        return "gone", change
    if last > CLEAR_CHANGE * abs(first):
        return "rising", change
    if last > CLEAR_CHANGE * max(second, third) and last > RELAPSE_SHARE * abs(first):
        return "rising", f"{number(third)} per round in the third quarter, {number(last)} in the last"
    if last > abs(first) / CLEAR_CHANGE:
        return "steady", change
    if first < 0:  # it fell only in size
        change = f"{number(-first)} per round below in the first quarter, {number(last)} above in the last"
    return "falling", f"{change}, and {'still' if last < STILL_FALLING * min(second, third) else 'no longer'} falling"


def _regret(run: Digest) -> Iterator[Finding]:
    rivals = {"static_regret": "the best fixed decisions", "dynamic_regret": "each round's best decisions"}
    known = [name for name in rivals if name in run.series and run.score(name) is not None]
    for name in known:
        topic, extra = title_of(name), f"The extra cost over {rivals[name]}"
        match _trend(run.series[name]):
            case None:
                yield Finding("note", topic, "Too few rounds are recorded to show a trend.")
            case "gone", change if _breaches_persist(run):
                text = f"The cost ended below that of {rivals[name]}, but constraints were being broken"
                yield Finding("note", topic, f"{text}: {change}.")
            case "gone", change:
                text = f"By the end the agents paid no more than {rivals[name]}: {change}."
                if (on_balance := _trend_of(run, "violation")) and on_balance[0] != "gone":
                    text += " Breaches of the constraints, which have not quite stopped, can lower it."
                yield Finding("good", topic, text)
            case "falling", change:
                yield Finding("good", topic, f"The gap in cost to {rivals[name]} shrank: {change}.")
            case "steady", change if name == "dynamic_regret":
                text = f"{extra} stays: {change}. Noise or drift causes that too, as no law sees a round ahead."
                yield Finding("note", topic, text)
            case trend, change:
                yield Finding("watch", topic, f"{extra} {'grew' if trend == 'rising' else 'stays'}: {change}.")
    if not known and run.summary["rounds"]:
        yield Finding("note", "Regret", "It is not known for this run; the table of scores says why.")


def _trend_of(run: Digest, name: str) -> tuple[Trend, str] | None:
    return _trend(run.series[name]) if name in run.series else None


def _breaches_persist(run: Digest) -> bool:
    on_balance = _trend_of(run, "violation")
    return on_balance is not None and on_balance[0] in ("steady", "rising")


def _violation(run: Digest) -> Iterator[Finding]:
    if (total := run.score("hard_violation")) is None:
        return
    match _trend_of(run, "hard_violation"):
        case _ if total <= ROUNDING:
            yield Finding("good", "Constraints", "They held in every round.")
        case None:
            text = f"Breaches add up to {number(total)}; too few rounds are recorded to show a trend."
            yield Finding("note", "Constraints", text)
        case (("gone" | "falling") as trend, change):
            verb = "stopped" if trend == "gone" else "shrank"
            yield Finding("good", "Constraints", f"Breaches {verb}: {change}.")
        case _, change if not _breaches_persist(run):
            text = f"Single rounds keep breaking them, though slack in others offsets that: {change}."
            yield Finding("note", "Constraints", text)
        case trend, change:
            yield Finding("watch", "Constraints", f"Breaches {'grew' if trend == 'rising' else 'stay'}: {change}.")


def _network(run: Digest, dead_links: int) -> Iterator[Finding]:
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
    # How much the other kinds of damage drop cannot be told from the settings.
    other_damage = any(run.settings.get(f"network.{kind}") for kind in ("bursts", "outages", "trace"))
    least = (1 - loss) * (LEAST_DELIVERY_IF_DAMAGED if other_damage else LEAST_DELIVERY)
    yield Finding(_passed(rate > least and not dead_links, "watch"), "Delivery", text + ".")


def _ends(run: Digest, key: str) -> list[float]:
    """Of a setting that is a number or a range."""
    given = run.settings.get(key)
    return [finite(end) or 0.0 for end in (given if isinstance(given, list) and given else [given])]


def _fleet(run: Digest) -> Iterator[Finding]:
    if note := run.text("absent_note"):
        yield Finding("watch", "Absences", f"{note[0].upper()}{note[1:]}.")
    if (on_time := run.score("on_time")) is not None:
        text = f"{percent(on_time)} of rounds finished on time; {percent(LEAST_ON_TIME)} or more passes."
        yield Finding(_passed(on_time >= LEAST_ON_TIME, "watch"), "Timing", text)
    if isinstance(rejected := run.summary.get("rejected"), dict):
        counts = [f"{plain(reason)} ({number(finite(count))})" for reason, count in rejected.items() if count]
        if counts:
            yield Finding("watch", "Rejected messages", "; ".join(counts[:MOST_WARNINGS]) + ".")
    for file, warnings in (
        ("inputs.json", run.about_inputs["warnings"]),
        ("summary.json", run.summary.get("warnings")),
    ):
        if isinstance(warnings, list):
            yield from (Finding("watch", "Warnings", plain(warning, 600)) for warning in warnings[:MOST_WARNINGS])
            if len(warnings) > MOST_WARNINGS:
                yield Finding("watch", "Warnings", f"{file} lists {len(warnings) - MOST_WARNINGS:,} more.")
