"""A sweep's results as tables: every cell for pandas, and means over seeds for the terminal."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from dolo_ros.common.wording import plain
from dolo_ros.files.csv_text import as_text
from dolo_ros.parts.scores import MAIN_SCORES, Shown, names_shown
from dolo_ros.results.verdict.findings import verdict_in
from dolo_ros.studies.sweeps.folder import Outcome
from dolo_ros.studies.sweeps.grid import SweepGrid, value_text

MOST_ROWS_SHOWN = 30  # about a screen. results.csv has all rows and all findings
MOST_FINDINGS_SHOWN = 3
LONGEST_FINDING = 1000  # characters, since a summary on disk may hold anything
SHOWN_SCORES = names_shown(Shown.SWEEP)


def results_csv(grid: SweepGrid, outcomes: Sequence[Outcome]) -> bytes:
    found = [name for outcome in outcomes for name, value in outcome.summary.items() if _is_score(value)]
    not_scores = {*grid.vary, "seed", "status", "folder", "note", "format", "law_revision", "task_revision"}
    scores = [name for name in dict.fromkeys([*MAIN_SCORES, *found]) if name not in not_scores]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_text, [*grid.vary, "seed", "status", *scores, "folder", "note", "verdict", "findings"]))
    for outcome in outcomes:
        cell = outcome.cell
        settings = [as_text(value_text(value)) for value in cell.settings.values()]
        values = [outcome.summary.get(name) for name in scores]
        verdict, texts = _verdict(outcome)
        notes = [as_text(outcome.note), verdict, as_text(" ".join(texts))]
        writer.writerow([*settings, cell.seed, outcome.status, *values, cell.folder, *notes])
    return text.getvalue().encode(errors="backslashreplace")


def short_table(grid: SweepGrid, outcomes: Sequence[Outcome]) -> str:
    """A row for each combination of values. A diverged run's scores cover fewer rounds, so are left out."""
    seeds = len(grid.seeds)
    complete = _complete_summaries(outcomes)
    scores = [name for name in SHOWN_SCORES if any(summary.get(name) is not None for summary in complete)]
    groups = [outcomes[start : start + seeds] for start in range(0, len(outcomes), seeds)]
    rows = [[*grid.vary, "complete", "ok", *scores]]
    rows += [_short_row(group, scores, seeds) for group in groups[:MOST_ROWS_SHOWN]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip() for row in rows]
    if len(groups) > MOST_ROWS_SHOWN:
        lines.append(f"and {len(groups) - MOST_ROWS_SHOWN:,} more rows")
    return "\n".join(lines)


def _short_row(group: Sequence[Outcome], scores: list[str], seeds: int) -> list[str]:
    """Of one combination of values, over its seeds."""
    settings = [value_text(value) for value in group[0].cell.settings.values()]
    summaries = _complete_summaries(group)
    verdicts = [verdict for verdict, _ in map(_verdict, group)]
    means = [mean_and_spread([summary.get(name) for summary in summaries]) for name in scores]
    return [*settings, f"{len(summaries)}/{seeds}", f"{verdicts.count('ok')}/{seeds}", *means]


def _complete_summaries(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    return [outcome.summary for outcome in outcomes if outcome.status == "complete"]


def verdict_lines(outcomes: Sequence[Outcome]) -> str:
    """How many cells have each verdict, and the first finding of the first few that are not ok."""
    counts: Counter[str] = Counter()
    first_findings = []
    for outcome in outcomes:
        verdict, texts = _verdict(outcome)
        counts[verdict] += 1
        if texts:
            first_findings.append(f"  {outcome.cell}: {texts[0]}")
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in sorted(counts.items()))
    return "\n".join([f"Verdicts: {tally}", *first_findings[:MOST_FINDINGS_SHOWN]])


def _verdict(outcome: Outcome) -> tuple[str, list[str]]:
    if not outcome.finished:
        return "failed", []
    verdict, findings = verdict_in(outcome.summary)
    return verdict, [plain(text, LONGEST_FINDING) for _, text in findings]


def mean_and_spread(values: Any) -> str:
    """The mean and the sample standard deviation, or a dash unless every value exists."""
    numbers = np.array(values, dtype=float)
    if not len(numbers) or not np.isfinite(numbers).all():
        return "-"
    mean = rounded(numbers.mean(), digits=4)
    if len(numbers) == 1:
        return mean
    return f"{mean} ± {rounded(numbers.std(ddof=1), digits=2)}"


def rounded(number: float, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only where the number is very large or small."""
    shortened = float(f"{number:.{digits}g}")
    return f"{shortened:,g}"


def _is_score(value: object) -> bool:
    return value is None or isinstance(value, int | float)
