"""What is wrong with a run, and the findings that its summary alone is enough for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dolo_ros.common.wording import counted, finite, number, percent, told_apart

MOST_SPEED_ERROR = 0.02


@dataclass(frozen=True)
class Finding:
    kind: str
    text: str  # the figure, the limit and what to try
    failed: bool = False  # otherwise it only raises a doubt


def verdict_of(findings: Iterable[Finding]) -> dict[str, Any]:
    """The summary's two entries, with failures first."""
    found = sorted(findings, key=lambda finding: not finding.failed)
    word = "ok" if not found else "failed" if found[0].failed else "doubtful"
    return {"verdict": word, "findings": [{"kind": finding.kind, "text": finding.text} for finding in found]}


def verdict_in(summary: Mapping[str, Any]) -> tuple[Any, list[tuple[Any, Any]]]:
    """The verdict, and each finding's kind and text. A folder of format 1 has none, so only its limits are judged."""
    if summary.get("verdict") not in ("ok", "doubtful", "failed") or not isinstance(summary.get("findings"), list):
        text = "This run was saved without a verdict, so its answer was never checked. Run its scenario.yaml again."
        summary = verdict_of([*ending(summary), *broken_limits(summary), Finding("unchecked", text)])
    listed = (each for each in summary["findings"] if isinstance(each, dict))
    return summary["verdict"], [(each.get("kind"), each.get("text")) for each in listed]


def ending(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if summary.get("status") == "diverged":
        yield Finding("diverged", f"The decisions grew without bound: {summary.get('advice')}.", True)
    elif summary.get("status") != "complete":
        text = f"The run stopped after {counted(summary['rounds'], 'round')}, short of its end. Run it again."
        yield Finding("interrupted", text)


def broken_limits(summary: Mapping[str, Any]) -> Iterator[Finding]:
    """The scenario's own limits. Goals count only once the run is complete."""
    closest, separation = finite(summary.get("min_separation")), finite(summary.get("separation"))
    if closest is not None and separation and closest < separation - 1e-9:
        figure, limit = told_apart(closest, separation)
        text = f"Two robots came within {figure} m of each other, and the limit is {limit} m. "
        yield Finding("separation", text + "Set task.safety to true; if it is, check the robots' poses.", True)
    if (
        (clearance := finite(summary.get("min_clearance"))) is not None
        and separation
        and clearance < separation / 2 - 1e-9
    ):
        figure, limit = told_apart(clearance, separation / 2)
        text = f"A robot's centre came within {figure} m of a wall, and the limit is {limit} m. "
        yield Finding("clearance", text + "Check the robots' poses, and robots.latency and max_accel.", True)
    jerk, most = finite(summary.get("max_jerk")), finite(summary.get("jerk_limit"))
    if jerk and most and jerk > most * (1 + 1e-6):
        figure, limit = told_apart(jerk, most)
        text = f"Acceleration changed by up to {figure} m/s³, and the limit is {limit}. "
        yield Finding("jerk", text + "Try a larger task.distance, so that vehicles can brake sooner.", True)
    if summary.get("status") != "complete":
        return
    arrived, goals = finite(summary.get("arrived")), finite(summary.get("goals"))
    advice = "Try more rounds, and see in the report whether they are blocked."
    if arrived is not None and goals and arrived < goals:
        yield Finding(
            "arrival", f"Only {number(arrived)} of {counted(int(goals), 'goal')} have a robot. {advice}", True
        )
    # With a makespan, the robots that are missing are named in a finding of their own.
    elif arrived is not None and arrived < summary["agents"] and "makespan" not in summary:
        text = f"Only {number(arrived)} of {counted(summary['agents'], 'robot')} reached their goals. {advice}"
        yield Finding("arrival", text, True)
    if (gap := finite(summary.get("speed_error"))) and gap > MOST_SPEED_ERROR:
        text = f"A vehicle ended {percent(gap)} off the reference speed, and the limit is {percent(MOST_SPEED_ERROR)}."
        yield Finding("speed", text + " Try more rounds.")
