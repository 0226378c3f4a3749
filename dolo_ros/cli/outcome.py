"""How a command that writes a run ends."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from dolo_ros.cli import DONE, FAILED, NOT_OK
from dolo_ros.cli.decisions import last_decisions
from dolo_ros.common.wording import counted, plain
from dolo_ros.results.runs.run import Run

SHOWN = [
    "cost",
    "static_regret",
    "dynamic_regret",
    "violation",
    "hard_violation",
    "error",
    "rms_error",
    "coverage",
    "min_separation",
    "separation",
    "min_clearance",
    "shape_error",
    "arrived",
    "makespan",
    "off_course",
    "max_jerk",
    "jerk_limit",
    "speed_error",
    "delivery_rate",
    "mean_delay",
    "on_time",
]


def conclude(run: Run, report: bool) -> int:
    """Print the table of results, write the page, and give the exit code."""
    summary = run.summary
    print(
        f"{summary['task']} with {summary['law']}: {summary['status']}, "
        f"{counted(summary['agents'], 'agent')}, {counted(summary['rounds'], 'round')}"
    )
    for name in SHOWN:
        if summary.get(name) is not None:
            print(f"  {name:<16}{summary[name]:.6g}")
        elif f"{name}_reason" in summary:
            print(f"  {name:<16}none: {summary[f'{name}_reason']}")
    for note in filter(None, [summary.get("absent_note"), *summary.get("warnings", [])]):
        print(f"  note: {note}")
    print(f"  {'run folder':<16}{run.folder}")
    if report:
        from dolo_ros.results.reports.pages import write_report

        print(f"  {'report':<16}{write_report([run.folder])}")
    if summary["status"] == "complete":
        for line in last_decisions(run):
            print(line)
    else:
        advice = summary.get("advice") or "the run was interrupted; its folder holds the rounds so far"
        print(f"dolo: {advice}", file=sys.stderr)
    print(f"Verdict: {summary['verdict']}")
    for finding in summary["findings"]:
        print(f"  {plain(finding['text'], 1000)}")
    return DONE if summary["status"] == "complete" else FAILED


def strictly(code: int, summaries: Iterable[Mapping[str, Any]]) -> int:
    """The exit code under --strict."""
    return code if all(summary.get("verdict") == "ok" for summary in summaries) else NOT_OK
