"""The page about several runs, or a sweep."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from dolo_ros.common.wording import counted, number, plain, setting_name, with_unit
from dolo_ros.parts.scores import SCORES, Shown, names_shown
from dolo_ros.results.reports.bands import MOST_LINES, about, key_charts, time_charts
from dolo_ros.results.reports.digest import LONGEST_NAME, LONGEST_PHRASE
from dolo_ros.results.reports.groups import Group, Member, differing_keys, grouped, member_of
from dolo_ros.results.reports.layout import MOST_ROWS, Cell, Page, Section, Table
from dolo_ros.results.reports.remarks import WORST_FIRST, Assessment, Grade, Remark
from dolo_ros.results.reports.single import settings_table
from dolo_ros.results.reports.sweep import Gap, is_sweep, read_sweep
from dolo_ros.results.runs.run import Run

MOST_KEYS_PLOTTED = 4  # each takes a figure for every score
MOST_SETTINGS_COMPARED = 30  # each takes a column
MOST_GROUPS_NAMED = 3  # in a remark, which should stay one line
MOST_FAULTS_QUOTED = 2  # of a run, whose own page has them all
TABULATED = names_shown(Shown.GROUP_TABLE)
BASIS = "Each run has the verdict that its own page shows."
BAND = "Each line is the mean over a group's complete runs, and its band spans the lowest to the highest of them."


def comparison_page(folders: Sequence[Path]) -> Page:
    alone = len(folders) == 1
    sweeps = [read_sweep(folder, alone) for folder in folders if is_sweep(folder)]
    members = [member for sweep in sweeps for member in sweep.members]
    members += [member_of(Run(folder)) for folder in folders if not is_sweep(folder)]
    by_folder = {member.run.folder.resolve(): member for member in members}  # a cell may also be named by itself
    members = list(by_folder.values())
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
    if vary:
        varied = ", ".join(setting_name(key)[0] for key in vary)
        facts.append(f"varies {plain(varied)}")
    return Page(title, facts, _verdict(groups, members, gaps), BASIS, sections)


def _verdict(groups: list[Group], members: list[Member], gaps: list[Gap]) -> Assessment:
    remarks = [*_gap_remarks(gaps), *_shared_remarks(groups, len(members)), *_caveats(members)]
    remarks.sort(key=lambda remark: WORST_FIRST.index(remark.grade))
    runs_by_grade = Counter(member.verdict.grade for member in members)
    grades = {*runs_by_grade, *(remark.grade for remark in remarks)}
    worst: Grade = "ok"
    if "failed" in grades:
        worst = "failed"
    elif "doubtful" in grades or not members:
        worst = "doubtful"
    return Assessment(worst, _headline(runs_by_grade, len(gaps)), remarks)


def _headline(runs_by_grade: Counter[Grade], gaps: int) -> str:
    if not runs_by_grade:
        return "No cell of the sweep has a run to show."
    parts = [f"{runs_by_grade['ok']:,} of {counted(runs_by_grade.total(), 'run')} ok"]
    for grade in ("failed", "doubtful"):
        if runs_by_grade[grade]:
            parts.append(f"{runs_by_grade[grade]:,} {grade}")
    if gaps:
        parts.append(f"{counted(gaps, 'cell')} gave no run")
    return "; ".join(parts) + "."


def _grade_of_gap(state: str) -> Grade:
    return "doubtful" if state == "unfinished" else "failed"


def _gap_remarks(gaps: list[Gap]) -> Iterator[Remark]:
    for state, count in Counter(gap.state for gap in gaps).items():
        text = f"{counted(count, 'cell')} of the sweep gave no run; they are listed below."
        yield Remark(_grade_of_gap(state), f"{state.capitalize()} cells", text)


def _shared_remarks(groups: list[Group], runs: int) -> Iterator[Remark]:
    """One for each topic: in how many runs it was found, and in which groups."""
    found_in: dict[tuple[str, Grade], list[str]] = {}  # the label of each run's group
    for group in groups:
        for member in group.members:
            topics = dict.fromkeys((remark.topic, remark.grade) for remark in member.verdict.remarks)
            for topic_and_grade in topics:
                found_in.setdefault(topic_and_grade, []).append(group.label)
    for (topic, grade), labels in found_in.items():
        text = f"Found in {len(labels):,} of {counted(runs, 'run')}"
        if len(groups) > 1:
            text += f": {_some_of(labels)}"
        yield Remark(grade, topic, f"{text}.")


def _some_of(labels: list[str]) -> str:
    distinct = list(dict.fromkeys(labels))
    named = distinct[:MOST_GROUPS_NAMED]
    if len(distinct) > MOST_GROUPS_NAMED:
        named.append(f"and {len(distinct) - MOST_GROUPS_NAMED:,} more")
    return "; ".join(named)


def _caveats(members: list[Member]) -> Iterator[Remark]:
    complete = [member.run for member in members if member.run.complete]
    left_out = len(members) - len(complete)
    if left_out:
        text = f"They leave out {counted(left_out, 'run')} that diverged or stopped early, which flatters a group."
        yield Remark("note", "Means", text)
    kinds = {(run.text("task"), run.summary["rounds"]) for run in complete}
    if len(kinds) > 1:
        text = "The runs differ in task or in length, so their totals are not directly comparable."
        yield Remark("note", "Totals", text)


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
    notes += _first_of(len(groups), MOST_ROWS, "groups")
    return Section("Final scores", tables=[table, *_reasons(groups)], notes=notes)


def _outcome_cell(group: Group) -> Cell:
    grades = Counter(member.verdict.grade for member in group.members)
    worst, *others = [grade for grade in WORST_FIRST if grades[grade]]
    detail = ", ".join(f"{grades[grade]:,} {grade}" for grade in others)
    return Cell(f"{grades[worst]:,} {worst}", detail, worst)


def _score_cell(group: Group, score: str) -> Cell:
    values = group.final(score)
    if not len(values):
        return Cell("none")
    details = [f"{number(values.min())} to {number(values.max())}"] if len(values) > 1 else []
    if len(values) < len(group.members):
        details.append(f"({len(values):,} of {len(group.members):,})")
    return Cell(number(values.mean()), " ".join(details))


def _reasons(groups: list[Group]) -> list[Table]:
    reasons: Counter[tuple[str, str]] = Counter()
    for group in groups:
        for run in group.complete:
            for score in TABULATED:
                if reason := run.text(f"{score}_reason"):
                    reasons[score, reason] += 1
    rows = [[SCORES[score].title, f"{count:,}", text] for (score, text), count in reasons.most_common(MOST_ROWS)]
    return (
        [Table(["Score", "Runs", "Reason"], rows, numeric=[1], folded_under="Why some scores are not known")]
        if rows
        else []
    )


def _against_keys(groups: list[Group], vary: dict[str, list[object]]) -> list[Section]:
    keys = [key for key, values in vary.items() if len(values) > 1]
    sections = []
    for place, key in enumerate(keys[:MOST_KEYS_PLOTTED], 1):
        file_safe_key = re.sub("[^a-z]+", "_", key)[:LONGEST_NAME]
        charts = key_charts(groups, key, vary[key], f"{place}_against_{file_safe_key}")
        if charts:
            lines = len({group.label_without(key) for group in groups})
            notes = ["Each point is the mean over complete runs, and its bar spans the lowest to the highest."]
            notes += _first_of(lines, MOST_LINES, "choices of the other keys")
            sections.append(Section(f"Against {setting_name(key)[0]}", charts, notes=notes))
    return sections


def _over_time(groups: list[Group]) -> Section:
    charts = time_charts(groups)
    notes = [BAND, *_first_of(len(groups), MOST_LINES, "groups")] if charts else []
    return Section("Over time", charts, notes=notes)


def _gaps(gaps: list[Gap]) -> Section:
    worst_first = sorted(gaps, key=lambda gap: gap.state == "unfinished")
    rows: list[list[str | Cell]] = [
        [gap.folder, gap.settings, gap.seed, Cell(gap.state, gap.reason, _grade_of_gap(gap.state))]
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
        faults = [remark.text for remark in verdict.remarks if remark.grade in ("failed", "doubtful")]
        outcome = Cell(verdict.headline, " ".join(faults[:MOST_FAULTS_QUOTED]), verdict.grade)
        folder = "/".join(member.run.folder.parts[-2:])
        rows.append([plain(folder), label, plain(member.run.settings.get("seed")), outcome])
    title = "Every run's verdict, worst first" if len(rows) == len(members) else f"The worst {len(rows)} runs"
    tables = [Table(["Folder", "Group", "Seed", "Verdict"], rows, folded_under=title)] if rows else []
    return Section("Runs", tables=tables)


def _settings(groups: list[Group]) -> Section:
    if not groups:
        return Section("Settings")
    settings = [group.members[0].run.settings for group in groups]
    differing = [key for key in differing_keys(settings) if key != "seed"]
    shared = {key: value for key, value in settings[0].items() if key not in {*differing, "seed"}}
    tables = [settings_table(shared, "Settings that all runs share")]
    if keys := differing[:MOST_SETTINGS_COMPARED]:
        rows = [
            [group.label, *(plain(own[key], LONGEST_PHRASE) if key in own else "" for key in keys)]
            for group, own in zip(groups[:MOST_ROWS], settings)
        ]
        tables.insert(0, Table(["Group", *map(plain, keys)], rows, folded_under="Settings that differ"))
    return Section("Settings", tables=tables)
