"""The page about one run."""

from dataclasses import replace

from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import SCORES, counted, is_number, number, percent, plain, with_unit
from dolo_ros.results.reports.animation import animation_of
from dolo_ros.results.reports.chart import Chart
from dolo_ros.results.reports.curves import OF_ESTIMATES, OF_ROBOTS, outcome_charts, regret_section, score_charts
from dolo_ros.results.reports.decisions import decision_charts, share_charts, signal_charts
from dolo_ros.results.reports.digest import Digest, digest_of
from dolo_ros.results.reports.groups import MODES, value_name
from dolo_ros.results.reports.layout import Cell, Page, Section, Table
from dolo_ros.results.reports.links import links_of, network_section
from dolo_ros.results.reports.maps import map_charts
from dolo_ros.results.reports.remarks import verdict_shown
from dolo_ros.results.reports.scene import frames_of
from dolo_ros.results.reports.tracks import track_charts
from dolo_ros.results.runs.run import Run

MOST_ROWS = 300
NOT_SCORES = ("format", "law_revision", "task_revision", "agents", "rounds", "absent", "separation", "jerk_limit")
BASIS = (
    "The verdict checks the scenario's own limits, and compares the last decisions with the optimum of the problem. "
    "It cannot tell whether that problem is the one that you meant."
)


def run_page(source: Run) -> Page:
    run, links = digest_of(source), links_of(source)
    first, *others = _what_agents_did(source, run)
    sections = [
        replace(first, charts=_in_order(run, [*first.charts, *outcome_charts(run)])),
        *others,
        regret_section(run),
        network_section(run, links),
        Section("Scores at the end", tables=[_score_table(run)]),
        Section("Settings", tables=[settings_table(run.settings, "Every setting, defaults included")]),
    ]
    facts = [
        MODES.get(run.text("mode"), "run"),
        counted(run.summary["agents"], "agent"),
        counted(run.summary["rounds"], "round"),
        f"{value_name(run.settings.get('graph.name', 'unknown'))} graph",
        f"seed {plain(run.settings.get('seed'), 40)}",
        plain(run.folder.resolve().name),
    ]
    task = plain(run.settings.get("task.model", "")).rpartition(":")[2] or run.text("task")
    title = f"{plain(task, 60) or 'A task'} with {plain(run.text('law'), 60) or 'a law'}"
    return Page(title, facts, verdict_shown(run, links.dead), BASIS, sections)


def settings_table(settings: dict[str, object], title: str) -> Table:
    rows = [[plain(key), plain(value)] for key, value in list(settings.items())[:MOST_ROWS]]
    return Table(["Setting", "Value"], rows, folded_under=title)


def _what_agents_did(source: Run, run: Digest) -> list[Section]:
    sections = []
    try:
        if frames := frames_of(source):
            charts = track_charts(run, frames) + map_charts(run, frames)
            charts += score_charts(run, OF_ROBOTS) + signal_charts(run, frames.rounds, frames.signals)
            sections.append(
                Section("Outcome", charts, animation=animation_of(run, frames), highlights=_highlights(run))
            )
        if not frames or run.about_inputs["decisions"]:
            charts = share_charts(source) + decision_charts(run, source)
            sections.append(Section("Decisions" if frames else "Decisions and outcome", charts))
    except InputError as error:
        if run.complete and not run.score("absent"):
            raise
        reason = plain(str(error).replace(str(source.folder), "."))
        sections.append(Section("Decisions", notes=[f"They cannot be drawn from what this run left: {reason}"]))
    return sections


def _in_order(run: Digest, charts: list[Chart]) -> list[Chart]:
    """Where the job is to estimate, its scores come before those of the driving."""
    return sorted(
        charts, key=lambda chart: "rms_error" in run.series and chart.name in (*OF_ROBOTS, "distance", "cost")
    )


def _highlights(run: Digest) -> list[Cell]:
    cells = []
    # A robot that stopped for good would make the error look like a fault of the others.
    errors = ["error"] * ("arrived" not in run.summary)
    of_robots = ["makespan", "arrived", "min_separation", "min_clearance"]
    tracked = run.score("rms_error") is not None
    for name in [*OF_ESTIMATES, *of_robots] if tracked else [*of_robots, *errors]:
        title, unit, _ = run.about(name)
        if (value := run.score(name)) is not None:
            unit = f"of {counted(run.summary['agents'], 'robot')}" if name == "arrived" else unit
            title = (
                {"rms_error": "Error over the run", "error": "Error at the end"}.get(name, title) if tracked else title
            )
            cells.append(Cell(percent(value) if name == "coverage" else f"{number(value)} {unit}", title))
    if (rate := run.score("delivery_rate")) is not None:
        cells.append(Cell(percent(rate), SCORES["delivery_rate"].title))
    return cells


def _score_table(run: Digest) -> Table:
    others = [name for name, value in run.summary.items() if is_number(value) and name not in NOT_SCORES]
    rows: list[list[str | Cell]] = []
    for name in list(dict.fromkeys([*SCORES, *others]))[:MOST_ROWS]:
        (title, unit, meaning), value, reason = run.about(name), run.score(name), run.text(f"{name}_reason")
        if name == "makespan" and name in run.summary:
            reason = reason or "the robots were never all at their goals"
        if value is not None:
            rows.append([Cell(with_unit(title, unit), meaning), number(value, 4)])
        elif reason:
            rows.append([Cell(title, f"Not known: {reason}."), "none"])
    return Table(["Score", "Value"], rows, numeric=[1])
