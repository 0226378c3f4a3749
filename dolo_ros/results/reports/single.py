"""The page about one run."""

from dataclasses import replace

from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import counted, is_number, number, percent, plain, with_unit
from dolo_ros.parts.scores import LIMIT_ENTRIES, SCORES, TABLE, Shown, Theme, names_drawn
from dolo_ros.results.reports.animation import animation_of
from dolo_ros.results.reports.chart import Chart
from dolo_ros.results.reports.curves import charted, outcome_charts, regret_section, score_charts
from dolo_ros.results.reports.decisions import decision_charts, share_charts, signal_charts, state_charts
from dolo_ros.results.reports.digest import LONGEST_NAME, LONGEST_TITLE, Digest, digest_of
from dolo_ros.results.reports.groups import MODES, value_name
from dolo_ros.results.reports.layout import MOST_ROWS, Cell, Page, Section, Table
from dolo_ros.results.reports.links import links_of, network_section
from dolo_ros.results.reports.maps import map_charts
from dolo_ros.results.reports.remarks import verdict_shown
from dolo_ros.results.reports.scene import Frames, frames_of
from dolo_ros.results.reports.tracks import track_charts
from dolo_ros.results.runs.run import Run

NOT_SCORES = {"format", "law_revision", "task_revision", "agents", "rounds", *LIMIT_ENTRIES}
TITLES_OF_TRACKING = {"rms_error": "Error over the run", "error": "Error at the end"}  # they stand side by side
BASIS = (
    "The verdict checks the scenario's own limits, and compares the last decisions with the optimum of the problem. "
    "It cannot tell whether that problem is the one that you meant."
)


def run_page(source: Run) -> Page:
    run = digest_of(source)
    links = links_of(source)
    first, *others = _what_agents_did(source, run)
    first_charts = _in_order(run, [*first.charts, *outcome_charts(run)])
    sections = [
        replace(first, charts=first_charts),
        *others,
        regret_section(run),
        network_section(run, links),
        Section("Scores at the end", tables=[_score_table(run)]),
        Section("Settings", tables=[settings_table(run.settings, "Every setting, defaults included")]),
    ]
    return Page(_title(run), _facts(run), verdict_shown(run, links.dead), BASIS, sections)


def _title(run: Digest) -> str:
    task = plain(run.style.title or run.text("task"), LONGEST_TITLE)
    law = plain(run.text("law"), LONGEST_TITLE)
    return f"{task or 'A task'} with {law or 'a law'}"


def _facts(run: Digest) -> list[str]:
    return [
        MODES.get(run.text("mode"), "run"),
        counted(run.summary["agents"], "agent"),
        counted(run.summary["rounds"], "round"),
        f"{value_name(run.settings.get('graph.name', 'unknown'))} graph",
        f"seed {plain(run.settings.get('seed'), LONGEST_NAME)}",
        plain(run.folder.resolve().name),
    ]


def settings_table(settings: dict[str, object], title: str) -> Table:
    rows = [[plain(key), plain(value)] for key, value in list(settings.items())[:MOST_ROWS]]
    return Table(["Setting", "Value"], rows, folded_under=title)


def _what_agents_did(source: Run, run: Digest) -> list[Section]:
    sections = []
    try:
        frames = frames_of(source)
        if frames:
            sections.append(_scene_section(run, frames))
        has_named_decisions = bool(run.about_inputs["decisions"])
        if not frames:
            charts = state_charts(run, source) + share_charts(source) + decision_charts(run, source)
            sections.append(Section("Decisions and outcome", charts))
        elif has_named_decisions:
            sections.append(Section("Decisions", share_charts(source) + decision_charts(run, source)))
    except InputError as error:
        should_be_whole = run.complete and not run.score("absent")
        if should_be_whole:
            raise
        reason = plain(str(error).replace(str(source.folder), "."))
        sections.append(Section("Decisions", notes=[f"They cannot be drawn from what this run left: {reason}"]))
    return sections


def _scene_section(run: Digest, frames: Frames) -> Section:
    charts = [
        *track_charts(run, frames),
        *map_charts(run, frames),
        *score_charts(run, charted(Theme.ROBOTS)),
        *signal_charts(run, frames.rounds, frames.signals),
    ]
    return Section("Outcome", charts, animation=animation_of(run, frames), highlights=_highlights(run))


def _in_order(run: Digest, charts: list[Chart]) -> list[Chart]:
    """Where the job is to estimate, its scores come before those of the driving."""
    if not run.tracks_truth:
        return charts
    later = {*charted(Theme.ROBOTS), "distance", "cost"}
    return sorted(charts, key=lambda chart: chart.name in later)


def _highlights(run: Digest) -> list[Cell]:
    tracked = run.score("rms_error") is not None
    if tracked:
        names = names_drawn(Shown.HIGHLIGHT, Theme.ACCURACY, Theme.ROBOTS, Theme.NETWORK)
    elif "arrived" in run.summary:  # a robot that stopped for good would make the error look like the others' fault
        names = names_drawn(Shown.HIGHLIGHT, Theme.ROBOTS, Theme.NETWORK)
    else:
        names = names_drawn(Shown.HIGHLIGHT, Theme.ROBOTS, Theme.ACCURACY, Theme.NETWORK)
    titles = TITLES_OF_TRACKING if tracked else {}
    cells = []
    for name in names:
        value = run.score(name)
        if value is not None:
            cells.append(Cell(_with_its_unit(run, name, value), titles.get(name, SCORES[name].title)))
    return cells


def _with_its_unit(run: Digest, name: str, value: float) -> str:
    unit = run.about(name).unit
    if unit == "fraction":
        return percent(value)
    if unit == "robots":
        return f"{number(value)} of {counted(run.summary['agents'], 'robot')}"
    return f"{number(value)} {unit}"


def _score_table(run: Digest) -> Table:
    by_theme = sorted(TABLE, key=lambda score: score.theme.value)
    declared = [score.name for score in by_theme if score.name != "absent"]  # a note beside the verdict tells of that
    numbers = [name for name, value in run.summary.items() if is_number(value)]
    own = [name for name in numbers if name not in SCORES and name not in NOT_SCORES]
    rows: list[list[str | Cell]] = []
    for name in [*declared, *own][:MOST_ROWS]:
        score = run.about(name)
        value = run.score(name)
        reason = _why_unknown(run, name)
        if value is not None:
            rows.append([Cell(with_unit(score.title, score.unit), score.meaning), number(value, digits=4)])
        elif reason:
            rows.append([Cell(score.title, f"Not known: {reason}."), "none"])
    return Table(["Score", "Value"], rows, numeric=[1])


def _why_unknown(run: Digest, name: str) -> str:
    reason = run.text(f"{name}_reason")
    if not reason and name == "makespan" and name in run.summary:
        return "the robots were never all at their goals"
    return reason
