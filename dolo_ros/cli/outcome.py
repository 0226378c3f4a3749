"""How a command that writes a run ends."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from dolo_ros.cli import DONE, FAILED, NOT_OK
from dolo_ros.cli.decisions import last_decisions
from dolo_ros.common.wording import counted, plain
from dolo_ros.parts.scores import SCORES, Shown, names_shown
from dolo_ros.results.runs.run import Run

NAME_WIDTH = 16  # characters: the longest name, and a gap
VALUE_WIDTH = 12  # six digits with a sign, a point and an exponent
LONGEST_FINDING = 1000  # characters, since a finding may quote a user's file


def conclude(run: Run, report: bool) -> int:
    """Print the table of results, write the page, and give the exit code."""
    summary = run.summary
    complete = summary["status"] == "complete"
    print(_heading(summary))
    for line in (*_score_lines(summary), *_note_lines(summary)):
        print(line)
    print(_row("run folder", run.folder))
    if report:
        from dolo_ros.results.reports.pages import write_report  # matplotlib is slow to import

        print(_row("report", write_report([run.folder])))
    if complete:
        for line in last_decisions(run):
            print(line)
    else:
        advice = summary.get("advice") or "the run was interrupted; its folder holds the rounds so far"
        print(f"dolo: {advice}", file=sys.stderr)
    print(f"Verdict: {summary['verdict']}")
    for finding in summary["findings"]:
        print(f"  {plain(finding['text'], LONGEST_FINDING)}")
    return DONE if complete else FAILED


def _heading(summary: Mapping[str, Any]) -> str:
    agents = counted(summary["agents"], "agent")
    rounds = counted(summary["rounds"], "round")
    return f"{summary['task']} with {summary['law']}: {summary['status']}, {agents}, {rounds}"


def _score_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Scripts may read the name and the value with which each line starts."""
    for name, words in _explained_entries().items():
        value = summary.get(name)
        if value is not None:
            yield _row(name, f"{value:<{VALUE_WIDTH}.6g} {words}")
        elif f"{name}_reason" in summary:
            yield _row(name, f"none: {summary[f'{name}_reason']}")


def _explained_entries() -> dict[str, str]:
    """The summary's entries to print, with a few words on each. A limit follows the first score that it bounds."""
    entries = {}
    for name in names_shown(Shown.TERMINAL):
        score = SCORES[name]
        entries[name] = score.brief
        if score.limit and score.limit.entry:
            entries.setdefault(score.limit.entry, f"the limit on {name}")
    return entries


def _note_lines(summary: Mapping[str, Any]) -> list[str]:
    notes = [summary.get("absent_note"), *summary.get("warnings", [])]
    return [f"  note: {note}" for note in notes if note]


def _row(name: str, content: object) -> str:
    return f"  {name:<{NAME_WIDTH}}{content}"


def strictly(code: int, summaries: Iterable[Mapping[str, Any]]) -> int:
    """The exit code under --strict."""
    all_ok = all(summary.get("verdict") == "ok" for summary in summaries)
    return code if all_ok else NOT_OK
