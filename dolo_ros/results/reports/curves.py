"""One run's scores over time."""

from collections.abc import Iterable

from dolo_ros.common.wording import CONSTRAINT, COST, SCORES, with_unit
from dolo_ros.results.reports.chart import Chart, colour
from dolo_ros.results.reports.digest import Digest, Series
from dolo_ros.results.reports.layout import Section
from dolo_ros.results.reports.lines import DASHES, Line, limit, line_chart

REGRETS = ("static_regret", "dynamic_regret")
VIOLATIONS = ("violation", "hard_violation")
OF_ROBOTS = ("arrived", "min_separation", "min_clearance", "shape_error", "off_course")
OF_ESTIMATES = ("rms_error", "error", "coverage")
OF_PAPERS = ("relative_regret", "relative_violation", "delayed_regret", "delayed_violation", "edge_violation")
BY_DECADES = ("error", "distance", "relative_regret", "relative_violation")
LIMITS = {"min_separation": 1.0, "min_clearance": 0.5}  # in separations
RATE_SPANS = 30
MOST_OWN_SCORES = 6


def score_charts(run: Digest, scores: Iterable[str]) -> list[Chart]:
    charts = []
    for place, score in enumerate(scores):
        if series := run.series.get(score):
            title, unit, meaning = run.about(score)
            lines = [Line(series.rounds, series.values)]
            if score in LIMITS and (separation := run.score("separation")):
                lines.append(limit(series.rounds, LIMITS[score] * separation, "least allowed"))
            if score == "coverage":
                lines.append(limit(series.rounds, 0.95, "what the ellipses promise"))
            if score == "error" and "rms_error" in run.series:
                meaning = "The root mean square distance to the truth in each round, even of what nobody has seen yet."
            if score in ("rms_error", "coverage"):
                meaning += " The first rounds after something appears are not counted."
            name = score if score in SCORES else f"own_score_{place + 1}"
            charts += line_chart(name, title, meaning, with_unit(title, unit), lines, by_decades=score in BY_DECADES)
    return charts


def outcome_charts(run: Digest) -> list[Chart]:
    own = [score for score in run.series if score not in (*SCORES, "absent")]
    charts = score_charts(run, [*OF_ESTIMATES, "distance", *own[:MOST_OWN_SCORES]])
    explanation = "What all agents paid together; lower is better."
    lines = _lines(run, ["cost"], per_round=True)
    return charts + line_chart("cost", "Cost per round", explanation, f"Cost per round ({COST})", lines)


def regret_section(run: Digest) -> Section:
    """They stand side by side, since breaking constraints lowers regret."""
    moving = run.settings.get("task.moving") is True or run.text("task") in ("pursuit", "self_localization")
    # Any tracker beats a fixed position by so much that the dynamic regret would look flat beside it.
    beaten = moving and (run.score("static_regret") or 0) < 0
    regrets = REGRETS[1:] if beaten else REGRETS
    explanation = "Extra cost over the best fixed decisions (static) or each round's best (dynamic)."
    regret = line_chart("regret", "Regret", explanation, f"Regret so far ({COST})", _lines(run, regrets))
    explanation = (
        "How far the constraints were broken, which can push regret below zero. "
        "Hard violation counts every breach; plain violation goes down again when there is slack."
    )
    lines = _lines(run, VIOLATIONS)
    violation = line_chart("violation", "Violation", explanation, f"Violation so far ({CONSTRAINT})", lines)
    notes = ["No constraint was broken in any round."] if lines and not violation else []
    notes += [] if run.series else ["No round was scored."]
    notes += ["Static regret is below zero and is not plotted: no fixed position suits a target that moves."] * beaten
    explanation = "The slope of the regret. " + (
        "It need not fall to zero, since each round's best decision fits that round's noise."
        if moving
        else "It falls towards zero while the agents are learning."
    )
    title, lines = "Regret per round", _lines(run, regrets, per_round=True)
    rate = line_chart("regret_per_round", title, explanation, f"{title} ({COST})", lines, by_decades=True)
    of_papers = [score for score in OF_PAPERS if violation or "violation" not in score]
    of_papers = [score for score in of_papers if not (beaten and score == "relative_regret")]
    charts = [*regret, *violation, *rate, *score_charts(run, of_papers)]
    return Section("Regret and violation" if regret else "Violation", charts, notes=notes)


def _lines(run: Digest, scores: Iterable[str], per_round: bool = False) -> list[Line]:
    def line(place: int, score: str, total: Series) -> Line:
        series = total.added_per_round(RATE_SPANS) if per_round else total.from_zero()
        label = "" if score == "cost" else SCORES[score].title.lower()
        return Line(series.rounds, series.values, label, colour(place), DASHES[place])

    return [line(place, score, run.series[score]) for place, score in enumerate(scores) if score in run.series]
