"""The page about one run."""

from dolo_ros.errors import InputError
from dolo_ros.reports.animation import animation_of
from dolo_ros.reports.curves import (
    decision_charts,
    outcome_charts,
    paper_charts,
    regret_charts,
    signal_charts,
)
from dolo_ros.reports.digest import Digest, digest_of
from dolo_ros.reports.layout import Cell, Page, Section, Table
from dolo_ros.reports.links import edge_panels, link_charts, link_tables, links_of
from dolo_ros.reports.maps import map_charts
from dolo_ros.reports.remarks import verdict_shown
from dolo_ros.reports.scene import frames_of
from dolo_ros.runs.run import Run
from dolo_ros.wording import MEANINGS, counted, is_number, number, plain, title_of

MOST_ROWS = 300
NOT_SCORES = ("format", "law_revision", "task_revision", "agents", "rounds", "absent", "separation", "jerk_limit")
BASIS = (
    "The verdict checks the scenario's own limits, and compares the last decisions with the optimum of the problem. "
    "It cannot tell whether that problem is the one that you meant."
)


def run_page(source: Run) -> Page:
    run, links = digest_of(source), links_of(source)
    sections = [
        Section("Regret and violation", regret_charts(run), notes=[] if run.series else ["No round was scored."]),
        Section("Outcome", outcome_charts(run)),
        _what_agents_did(source, run),
        Section("Network", link_charts(links), link_tables(run, links)),
        Section("The papers' measures", paper_charts(run, edge_panels(links))),
        Section("Scores", tables=[_score_table(run)]),
        Section("Settings", tables=[settings_table(run.settings, "Every setting, defaults included")]),
    ]
    facts = [
        {"sim": "simulation", "ros": "on ROS 2"}.get(run.text("mode"), "run"),
        counted(run.summary["agents"], "agent"),
        counted(run.summary["rounds"], "round"),
        f"{plain(run.settings.get('graph.name', 'unknown'), 40)} graph",
        f"seed {plain(run.settings.get('seed'), 40)}",
        plain(run.folder.resolve().name),
    ]
    title = f"{plain(run.text('task'), 60) or 'A task'} with {plain(run.text('law'), 60) or 'a law'}"
    return Page(title, facts, verdict_shown(run, links.dead), BASIS, sections)


def settings_table(settings: dict[str, object], title: str) -> Table:
    rows = [[plain(key), plain(value)] for key, value in list(settings.items())[:MOST_ROWS]]
    return Table(["Setting", "Value"], rows, folded_under=title)


def _what_agents_did(source: Run, run: Digest) -> Section:
    try:
        if (frames := frames_of(source)) is None:
            return Section("Decisions", decision_charts(run, source))
    except InputError as error:
        if run.complete and not run.score("absent"):
            raise
        reason = plain(str(error).replace(str(source.folder), "."))
        return Section("Decisions", notes=[f"They cannot be drawn from what this run left: {reason}"])
    charts = [*map_charts(run, frames), *signal_charts(run, frames.rounds, frames.signals)]
    return Section("Motion" if frames.moving else "Map", charts, animation=animation_of(run, frames))


def _score_table(run: Digest) -> Table:
    others = [name for name, value in run.summary.items() if is_number(value) and name not in NOT_SCORES]
    rows: list[list[str | Cell]] = []
    for name in list(dict.fromkeys([*MEANINGS, *others]))[:MOST_ROWS]:
        value, reason = run.score(name), run.text(f"{name}_reason")
        if value is not None or reason:
            meaning = Cell(MEANINGS.get(name, ""), f"Not known: {reason}." if value is None else "")
            rows.append([plain(title_of(name)), number(value, 4), meaning])
    return Table(["Score", "Value", "Meaning"], rows, numeric=[1])
