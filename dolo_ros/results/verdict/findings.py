"""What is wrong with a run, and the findings that its summary alone is enough for."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dolo_ros.common.wording import counted, finite, number, percent, told_apart
from dolo_ros.parts.scores import limit_of

VERDICTS = ("ok", "doubtful", "failed")

# Robots and vehicles drive right at their limits, so rounding alone can carry them this far past.
DISTANCE_ROUNDING = 1e-9  # metres
JERK_ROUNDING = 1e-6  # of the limit


@dataclass(frozen=True)
class Finding:
    kind: str
    text: str  # the figure, the limit and what to try
    failed: bool = False  # otherwise it only raises a doubt


def verdict_of(findings: Iterable[Finding]) -> dict[str, Any]:
    """The summary's two entries, with failures first."""
    found = sorted(findings, key=lambda finding: not finding.failed)
    if not found:
        word = "ok"
    elif found[0].failed:
        word = "failed"
    else:
        word = "doubtful"
    return {"verdict": word, "findings": [{"kind": finding.kind, "text": finding.text} for finding in found]}


def verdict_in(summary: Mapping[str, Any]) -> tuple[Any, list[tuple[Any, Any]]]:
    """The verdict, and each finding's kind and text. A folder of format 1 has none, so only its limits are judged."""
    judged = summary.get("verdict") in VERDICTS and isinstance(summary.get("findings"), list)
    if not judged:
        text = "This run was saved without a verdict, so its answer was never checked. Run its scenario.yaml again."
        summary = verdict_of([*ending(summary), *broken_limits(summary), Finding("unchecked", text)])
    listed = (each for each in summary["findings"] if isinstance(each, dict))
    return summary["verdict"], [(each.get("kind"), each.get("text")) for each in listed]


def ending(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if summary.get("status") == "diverged":
        yield Finding("diverged", f"The run's numbers grew without bound: {summary.get('advice')}.", failed=True)
    elif summary.get("status") != "complete":
        text = f"The run stopped after {counted(summary['rounds'], 'round')}, short of its end. Run it again."
        yield Finding("interrupted", text)


def _unchanged(advice: str) -> str:
    return advice


def broken_limits(summary: Mapping[str, Any], advise: Callable[[str], str] = _unchanged) -> Iterator[Finding]:
    """The scenario's own limits. Goals count only once the run is complete.

    `advise` is given the usual advice for robots that fall short, and may put another in its place.
    """
    yield from _separation(summary)
    yield from _clearance(summary)
    yield from _jerk(summary)
    if summary.get("status") == "complete":
        yield from _arrival(summary, advise("Try more rounds, and see in the report whether they are blocked."))
        yield from _speed(summary, advise("Try more rounds."))


def _too_near(score: str, summary: Mapping[str, Any]) -> list[str] | None:
    """A least distance and its limit, as text, if it broke that limit."""
    closest = finite(summary.get(score))
    least = limit_of(score, summary)
    if closest is not None and least and closest < least - DISTANCE_ROUNDING:
        return told_apart(closest, least)
    return None


def _separation(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if breach := _too_near("min_separation", summary):
        figure, limit = breach
        text = (
            f"Two robots came within {figure} m of each other, and the limit is {limit} m. "
            "Set task.safety to true; if it is, check the robots' poses."
        )
        yield Finding("separation", text, failed=True)


def _clearance(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if breach := _too_near("min_clearance", summary):
        figure, limit = breach
        text = (
            f"A robot's centre came within {figure} m of a wall, and the limit is {limit} m. "
            "Check the robots' poses, and robots.latency and max_accel."
        )
        yield Finding("clearance", text, failed=True)


def _jerk(summary: Mapping[str, Any]) -> Iterator[Finding]:
    jerk = finite(summary.get("max_jerk"))
    most = limit_of("max_jerk", summary)
    if jerk and most and jerk > most * (1 + JERK_ROUNDING):
        figure, limit = told_apart(jerk, most)
        text = (
            f"Acceleration changed by up to {figure} m/s³, and the limit is {limit}. "
            "Try a larger task.distance, so that vehicles can brake sooner."
        )
        yield Finding("jerk", text, failed=True)


def _arrival(summary: Mapping[str, Any], advice: str) -> Iterator[Finding]:
    arrived = finite(summary.get("arrived"))
    if arrived is None:
        return
    shared_goals = finite(summary.get("goals"))
    named_elsewhere = "makespan" in summary  # then the robots that are missing have a finding of their own
    if shared_goals and arrived < shared_goals:
        text = f"Only {number(arrived)} of {counted(int(shared_goals), 'goal')} have a robot. {advice}"
        yield Finding("arrival", text, failed=True)
    elif arrived < summary["agents"] and not named_elsewhere:
        text = f"Only {number(arrived)} of {counted(summary['agents'], 'robot')} reached their goals. {advice}"
        yield Finding("arrival", text, failed=True)


def _speed(summary: Mapping[str, Any], advice: str) -> Iterator[Finding]:
    gap = finite(summary.get("speed_error"))
    most = limit_of("speed_error", summary)
    if gap and most and gap > most:
        text = f"A vehicle ended {percent(gap)} off the reference speed, and the limit is {percent(most)}. {advice}"
        yield Finding("speed", text)
