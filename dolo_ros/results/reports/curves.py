"""One run's scores over time."""

from collections.abc import Iterable

from dolo_ros.common.wording import with_unit
from dolo_ros.parts.scores import CONSTRAINT_UNITS, COST_UNITS, SCORES, Shown, Theme, limit_of, names_drawn
from dolo_ros.results.reports.chart import Chart, colour
from dolo_ros.results.reports.digest import Digest, Series
from dolo_ros.results.reports.ellipses import CONFIDENCE
from dolo_ros.results.reports.layout import Section
from dolo_ros.results.reports.lines import DASHES, PlotLine, limit, line_chart

RATE_SPANS = 30  # a total's slope is a mean over each, since one round's is mostly noise
MOST_OWN_SCORES = 6  # of a task's own measures, so that they do not swamp the page


def charted(theme: Theme) -> list[str]:
    return names_drawn(Shown.CHART, theme)


def score_charts(run: Digest, names: Iterable[str]) -> list[Chart]:
    charts = []
    for place, name in enumerate(names, 1):
        if name not in run.series:
            continue
        series = run.series[name]
        score = run.about(name)
        file = name if name in SCORES else f"own_score_{place}"
        lines = [PlotLine(series.rounds, series.values), *_reference_lines(run, name, series)]
        y_label = with_unit(score.title, score.unit)
        charts += line_chart(file, score.title, _caption(run, name), y_label, lines, by_decades=score.by_decades)
    return charts


def _reference_lines(run: Digest, name: str, series: Series) -> list[PlotLine]:
    if name == "coverage":
        return [limit(series.rounds, CONFIDENCE, "what the ellipses promise")]
    least = limit_of(name, run.summary)
    return [limit(series.rounds, least, "least allowed")] if least else []


def _caption(run: Digest, name: str) -> str:
    if name == "error" and run.tracks_truth:
        return "The root mean square distance to the truth in each round, even of what nobody has seen yet."
    score = run.about(name)
    return f"{score.meaning} {score.caption}".strip()


def outcome_charts(run: Digest) -> list[Chart]:
    own = [name for name in run.series if name not in SCORES]
    charts = score_charts(run, [*charted(Theme.ACCURACY), *own[:MOST_OWN_SCORES]])
    explanation = "What all agents paid together; lower is better."
    lines = _total_lines(run, charted(Theme.COST), per_round=True)
    return charts + line_chart("cost", "Cost per round", explanation, f"Cost per round ({COST_UNITS})", lines)


def regret_section(run: Digest) -> Section:
    """Regret and violation stand side by side, since breaking constraints lowers regret."""
    regrets = charted(Theme.REGRET)
    of_papers = charted(Theme.PAPERS)
    notes = []

    violation_lines = _total_lines(run, charted(Theme.VIOLATION))
    violation = _violation_chart(violation_lines)
    if not violation:
        of_papers = [name for name in of_papers if "violation" not in name]
    if violation_lines and not violation:
        notes.append("No constraint was broken in any round.")
    if not run.series:
        notes.append("No round was scored.")

    # Any tracker beats a fixed position by so much that the dynamic regret would look flat beside it.
    if run.style.truth_moves and (run.score("static_regret") or 0) < 0:
        regrets.remove("static_regret")
        of_papers.remove("relative_regret")
        notes.append("Static regret is below zero and is not plotted: no fixed position suits a target that moves.")

    regret = _regret_chart(run, regrets)
    charts = [*regret, *violation, *_regret_rate_chart(run, regrets), *score_charts(run, of_papers)]
    return Section("Regret and violation" if regret else "Violation", charts, notes=notes)


def _regret_chart(run: Digest, regrets: list[str]) -> list[Chart]:
    explanation = "Extra cost over the best fixed decisions (static) or each round's best (dynamic)."
    return line_chart("regret", "Regret", explanation, f"Regret so far ({COST_UNITS})", _total_lines(run, regrets))


def _violation_chart(lines: list[PlotLine]) -> list[Chart]:
    explanation = (
        "How far the constraints were broken, which can push regret below zero. "
        "Hard violation counts every breach; plain violation goes down again when there is slack."
    )
    return line_chart("violation", "Violation", explanation, f"Violation so far ({CONSTRAINT_UNITS})", lines)


def _regret_rate_chart(run: Digest, regrets: list[str]) -> list[Chart]:
    explanation = "The slope of the regret. "
    if run.style.truth_moves:
        explanation += "It need not fall to zero, since each round's best decision fits that round's noise."
    else:
        explanation += "It falls towards zero while the agents are learning."
    title = "Regret per round"
    lines = _total_lines(run, regrets, per_round=True)
    return line_chart("regret_per_round", title, explanation, f"{title} ({COST_UNITS})", lines, by_decades=True)


def _total_lines(run: Digest, names: Iterable[str], per_round: bool = False) -> list[PlotLine]:
    lines = []
    for place, name in enumerate(names):
        if name not in run.series:
            continue
        total = run.series[name]
        series = total.added_per_round(RATE_SPANS) if per_round else total.from_zero()
        score = SCORES[name]
        label = "" if score.theme is Theme.COST else score.title.lower()  # the cost has its chart to itself
        lines.append(PlotLine(series.rounds, series.values, label, colour(place), DASHES[place]))
    return lines
