"""The page about several runs, or a sweep."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dolo_ros.common.wording import counted, number, plain, setting_name, with_unit
from dolo_ros.parts.scores import SCORES, Shown, names_shown
from dolo_ros.results.reports.bands import MOST_LINES, about, key_charts, time_charts
from dolo_ros.results.reports.groups import Group, Member, differing_keys, grouped, member_of
from dolo_ros.results.reports.layout import MOST_ROWS, Cell, Page, Section, Table
from dolo_ros.results.reports.remarks import WORST_FIRST, Grade, Remark, Verdict
from dolo_ros.results.reports.single import settings_table
from dolo_ros.results.reports.sweep import Gap, is_sweep, read_sweep
from dolo_ros.results.runs.run import Run

MOST_KEYS_PLOTTED = 4
MOST_SETTINGS_COMPARED = 30
TABULATED = names_shown(Shown.GROUP_TABLE)
BASIS = "Each run has the verdict that its own page shows."
BAND = "Each line is the mean over a group's complete runs, and its band spans the lowest to the highest of them."


def comparison_page(folders: Sequence[Path]) -> Page:
    alone = len(folders) == 1
    sweeps = [read_sweep(folder, alone) for folder in folders if is_sweep(folder)]
    members = [member for sweep in sweeps for member in sweep.members]
    members += [member_of(Run(folder)) for folder in folders if not is_sweep(folder)]
    members = list({member.run.folder.resolve(): member for member in members}.values())
    gaps = [gap for sweep in sweeps for gap in sweep.gaps]
    vary = sweeps[0].vary if alone else {}
    groups = grouped(members, by_folder=not sweeps)
    sections = [
        *_against_keys(groups, vary),
        _final_scores(groups),
        _over_time(groups),
        _gaps(gaps),
        _runs(groups),
        _settings(groups),
    ]
    title = f"Sweep of {sweeps[0].scenario}" if alone else f"Comparison of {counted(len(members), 'run')}"
    facts = [counted(len(members), "run"), counted(len(groups), "group")]
    facts += [f"varies {plain(', '.join(setting_name(key)[0] for key in vary))}"] if vary else []
    return Page(title, facts, _verdict(groups, members, gaps), BASIS, sections)


def _verdict(groups: list[Group], members: list[Member], gaps: list[Gap]) -> Verdict:
    findings = []
    for state, count in Counter(gap.state for gap in gaps).items():
        text = f"{counted(count, 'cell')} of the sweep gave no run; they are listed below."
        findings.append(Remark("doubtful" if state == "unfinished" else "failed", f"{state.capitalize()} cells", text))
    findings += _shared_findings(groups, len(members))
    if left_out := sum(not member.run.complete for member in members):
        text = f"They leave out {counted(left_out, 'run')} that diverged or stopped early, which flatters a group."
        findings.append(Remark("note", "Means", text))
    if len({(member.run.text("task"), member.run.summary["rounds"]) for member in members if member.run.complete}) > 1:
        text = "The runs differ in task or in length, so their totals are not directly comparable."
        findings.append(Remark("note", "Totals", text))
    findings.sort(key=lambda finding: WORST_FIRST.index(finding.grade))
    grades = Counter(member.verdict.grade for member in members)
    seen = {*grades, *(finding.grade for finding in findings)}
    worst: Grade = "failed" if "failed" in seen else "doubtful" if "doubtful" in seen else "ok"
    if not members:
        return Verdict(
            "failed" if worst == "failed" else "doubtful", "No cell of the sweep has a run to show.", findings
        )
    parts = [f"{grades['ok']:,} of {counted(len(members), 'run')} ok"]
    parts += [f"{grades[grade]:,} {grade}" for grade in ("failed", "doubtful") if grades[grade]]
    parts += [f"{counted(len(gaps), 'cell')} gave no run"] * bool(gaps)
    return Verdict(worst, "; ".join(parts) + ".", findings)


def _shared_findings(groups: list[Group], runs: int) -> list[Remark]:
    """One finding for each topic: in how many runs it was found, and in which groups."""
    labels: dict[tuple[str, Grade], list[str]] = {}
    for group in groups:
        for member in group.members:
            for key in dict.fromkeys((finding.topic, finding.grade) for finding in member.verdict.findings):
                labels.setdefault(key, []).append(group.label)
    findings = []
    for (topic, grade), where in labels.items():
        share = f"{len(where):,} of {counted(runs, 'run')}"
        named = list(dict.fromkeys(where))
        listed = "; ".join(named[:3]) + (f"; and {len(named) - 3:,} more" if len(named) > 3 else "")
        findings.append(Remark(grade, topic, f"Found in {share}{f': {listed}' if len(groups) > 1 else ''}."))
    return findings


def _first_of(total: int, shown: int, what: str) -> list[str]:
    return [f"Only the first {shown} of {total:,} {what} are shown."] if total > shown else []


def _final_scores(groups: list[Group]) -> Section:
    if not groups:
        return Section("Final scores")
    scores = [score for score in TABULATED if any(len(group.final(score)) for group in groups)]
    rows: list[list[str | Cell]] = [
        [group.label, _outcome_cell(group), *(_score_cell(group, score) for score in scores)]
        for group in groups[:MOST_ROWS]
    ]
    described = [about(groups, score) for score in scores]
    titles = [with_unit(score.title, score.unit) for score in described]
    table = Table(["Group", "Runs", *titles], rows, numeric=range(2, 2 + len(scores)))
    notes = [
        "A group is the runs that differ only in their seed. "
        "Each score is the mean over its complete runs, with the lowest and the highest below."
    ]
    return Section(
        "Final scores", tables=[table, *_reasons(groups)], notes=notes + _first_of(len(groups), MOST_ROWS, "groups")
    )


def _outcome_cell(group: Group) -> Cell:
    grades = Counter(member.verdict.grade for member in group.members)
    worst, *others = [grade for grade in WORST_FIRST if grades[grade]]
    detail = ", ".join(f"{grades[grade]:,} {grade}" for grade in others)
    return Cell(f"{grades[worst]:,} {worst}", detail, worst)


def _score_cell(group: Group, score: str) -> Cell:
    if not len(values := group.final(score)):
        return Cell("none")
    details = [f"{number(values.min())} to {number(values.max())}"] if len(values) > 1 else []
    if len(values) < len(group.members):
        details.append(f"({len(values):,} of {len(group.members):,})")
    return Cell(number(values.mean()), " ".join(details))


def _reasons(groups: list[Group]) -> list[Table]:
    runs = [run for group in groups for run in group.complete]
    reasons = Counter((score, text) for run in runs for score in TABULATED if (text := run.text(f"{score}_reason")))
    rows = [[SCORES[score].title, f"{count:,}", text] for (score, text), count in reasons.most_common(MOST_ROWS)]
    return [Table(["Score", "Runs", "Reason"], rows, [1], "Why some scores are not known")] if rows else []


def _against_keys(groups: list[Group], vary: dict[str, list[object]]) -> list[Section]:
    keys = [key for key, values in vary.items() if len(values) > 1]
    sections = []
    for place, key in enumerate(keys[:MOST_KEYS_PLOTTED], 1):
        if charts := key_charts(groups, key, vary[key], f"{place}_against_{re.sub('[^a-z]+', '_', key)[:40]}"):
            lines = len({group.label_without(key) for group in groups})
            notes = ["Each point is the mean over complete runs, and its bar spans the lowest to the highest."]
            notes += _first_of(lines, MOST_LINES, "choices of the other keys")
            sections.append(Section(f"Against {setting_name(key)[0]}", charts, notes=notes))
    return sections


def _over_time(groups: list[Group]) -> Section:
    charts = time_charts(groups)
    return Section("Over time", charts, notes=[BAND, *_first_of(len(groups), MOST_LINES, "groups")] if charts else [])


def _gaps(gaps: list[Gap]) -> Section:
    worst_first = sorted(gaps, key=lambda gap: gap.state == "unfinished")
    rows: list[list[str | Cell]] = [
        [
            gap.folder,
            gap.settings,
            gap.seed,
            Cell(gap.state, gap.reason, "doubtful" if gap.state == "unfinished" else "failed"),
        ]
        for gap in worst_first[:MOST_ROWS]
    ]
    tables = [Table(["Cell", "Settings", "Seed", "State"], rows)] if rows else []
    return Section("Cells with no run", tables=tables, notes=_first_of(len(gaps), MOST_ROWS, "cells"))


def _runs(groups: list[Group]) -> Section:
    members = [(group.label, member) for group in groups for member in group.members]
    members.sort(key=lambda entry: WORST_FIRST.index(entry[1].verdict.grade))
    rows: list[list[str | Cell]] = []
    for label, member in members[:MOST_ROWS]:
        verdict = member.verdict
        faults = [finding.text for finding in verdict.findings if finding.grade in ("failed", "doubtful")]
        folder, seed = "/".join(member.run.folder.parts[-2:]), member.run.settings.get("seed")
        rows.append([plain(folder), label, plain(seed), Cell(verdict.headline, " ".join(faults[:2]), verdict.grade)])
    title = "Every run's verdict, worst first" if len(rows) == len(members) else f"The worst {len(rows)} runs"
    return Section("Runs", tables=[Table(["Folder", "Group", "Seed", "Verdict"], rows, (), title)] if rows else [])


def _settings(groups: list[Group]) -> Section:
    if not groups:
        return Section("Settings")
    settings = [group.members[0].run.settings for group in groups]
    differing = [key for key in differing_keys(settings) if key != "seed"]
    shared = {key: value for key, value in settings[0].items() if key not in {*differing, "seed"}}
    tables = [settings_table(shared, "Settings that all runs share")]
    if keys := differing[:MOST_SETTINGS_COMPARED]:
        rows = [
            [group.label, *(plain(own[key], 80) if key in own else "" for key in keys)]
            for group, own in zip(groups[:MOST_ROWS], settings)
        ]
        tables.insert(0, Table(["Group", *map(plain, keys)], rows, folded_under="Settings that differ"))
    return Section("Settings", tables=tables)
