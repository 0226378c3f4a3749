"""One run's scores, decisions and signals over time."""

import textwrap
from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from dolo_ros.arrays import Floats
from dolo_ros.reports.chart import (
    ALARM,
    COLOURS,
    Chart,
    Panel,
    colour,
    count_rounds,
    in_legend,
    say_instead,
    scale_by_decades,
)
from dolo_ros.reports.digest import Digest, Series, plottable, spread
from dolo_ros.runs.run import Run
from dolo_ros.wording import plain, title_of

REGRETS = ("static_regret", "dynamic_regret")
VIOLATIONS = ("violation", "hard_violation")
RATE_SPANS = 30
MOST_DECISION_ROUNDS = 300
MOST_SIGNALS = 6

# score: title, axis label, explanation
CURVES = {
    "error": (
        "Error against the truth",
        "distance",
        "How far the agents are from the truth; lower is better.",
    ),
    "distance": (
        "Distance to each round's optimum",
        "distance",
        "How far the decisions are from those that a central solver would pick, knowing the round.",
    ),
    "min_separation": (
        "Closest approach so far",
        "metres",
        "The least distance between two robots up to each round; it must stay above the limit.",
    ),
    "arrived": ("Robots arrived", "robots", "How many are at their goal, or through the crossing."),
    "relative_regret": (
        "Relative regret",
        "× round 1",
        "Yan and Cao's measure: static regret per round so far, over that of round 1. It should fall.",
    ),
    "relative_violation": (
        "Relative violation",
        "× round 1",
        "The same measure for violation. It should fall too.",
    ),
    "delayed_regret": (
        "Delayed regret",
        "total so far",
        "Bedi, Koppel and Rajawat's measure: each round counts the regret of the round observed in it.",
    ),
    "edge_violation": (
        "Violation on the worst edge",
        "total so far",
        "The summed constraint of the pair of neighbours that breaks it most; below zero is slack.",
    ),
}
BY_DECADES = ("error", "distance", "relative_regret", "relative_violation")


def in_pairs(name: str, panels: list[Panel], shared_legend: bool = False) -> list[Chart]:
    return [
        Chart(f"{name}_{k // 2 + 1}" if k else name, panels[k : k + 2], shared_legend=shared_legend)
        for k in range(0, len(panels), 2)
    ]


def regret_charts(run: Digest) -> list[Chart]:
    regrets, violations = _known(run, REGRETS), _known(run, VIOLATIONS)
    if not regrets and not violations:
        return []
    totals = [
        Panel(
            "Regret",
            "Extra cost over the best fixed decisions (static) or each round's best (dynamic).",
            partial(_draw_scores, regrets, "total so far", False) if regrets else partial(_no_regret, run),
        ),
        Panel(
            "Violation",
            "How far the constraints were broken. Breaking them can push regret below zero.",
            partial(_draw_scores, violations, "total so far", False),
        ),
    ]
    rates = [
        Panel(
            "Regret added per round",
            "The slope of the curve above. It falls towards zero while the agents are learning.",
            partial(_draw_scores, _rates(regrets), "per round", True),
        ),
        Panel(
            "Violation added per round",
            "Hard violation counts every breach; plain violation goes down again when there is slack.",
            partial(_draw_scores, _rates(violations), "per round", True),
        ),
    ]
    per_round = [Chart("regret_and_violation_per_round", rates)] if regrets else []
    return [Chart("regret_and_violation", totals), *per_round]


def curve_panels(run: Digest, *scores: str) -> list[Panel]:
    return [
        Panel(CURVES[score][0], CURVES[score][2], partial(_draw_curve, run, score)) for score in _known(run, scores)
    ]


def outcome_charts(run: Digest) -> list[Chart]:
    panels = curve_panels(run, "error", "distance")
    if len(panels) < 2 and (cost := _known(run, ("cost",))):
        draw = partial(_draw_scores, _rates(cost), "per round", False)
        panels.append(Panel("Cost per round", "What all agents paid together; lower is better.", draw))
    safety = curve_panels(run, "min_separation", "arrived")
    return in_pairs("outcome", panels) + in_pairs("separation_and_arrival", safety)


def paper_charts(run: Digest, per_edge: list[Panel]) -> list[Chart]:
    """Each regret has a violation beside it."""
    charts = []
    for name, regret, violation in (
        ("relative", "relative_regret", "relative_violation"),
        ("delayed_regret", "delayed_regret", None),
    ):
        regrets = curve_panels(run, regret)
        violations = curve_panels(run, violation) if violation else []
        if regrets and not violations:
            explanation = "Repeated from above, since breaking constraints lowers regret."
            draw = partial(_draw_scores, _known(run, ("violation",)), "total so far", False)
            violations = [Panel("Violation", explanation, draw)]
        charts += in_pairs(name, regrets + violations)
    return charts + in_pairs("violation_per_edge", curve_panels(run, "edge_violation") + per_edge)


def decision_charts(run: Digest, source: Run) -> list[Chart]:
    decisions = source.decisions
    rows, agents, width = decisions.shape
    if not decisions.size:
        return []
    every = run.settings.get("record.every")
    kept = spread(rows, MOST_DECISION_ROUNDS)
    rounds = (kept + 1.0) * (every if isinstance(every, int) and 0 < every < 2**53 else 1)
    # By title: the axis label, and the place of the number in each agent's row.
    lines = {
        plain(name + ", its first entry" * any(shape for _, _, shape in places), 60): (
            plain(name, 30),
            [(agent, begin) for agent, begin, _ in places],
        )
        for name, places in list(source.decision_places.items())[:MOST_SIGNALS]
    } or {
        "Decisions" if width == 1 else f"Decisions, coordinate {part + 1} of {width:,}": (
            "decision",
            [(agent, part) for agent in range(agents)],
        )
        for part in range(min(width, 2))
    }
    panels = []
    for title, (label, places) in lines.items():
        shown = [places[k] for k in spread(len(places), len(COLOURS))]
        whose = "each agent" if len(shown) == agents else f"{len(shown)} of the {agents:,} agents"
        values = {agent: plottable(decisions[kept, agent, part]) for agent, part in shown}
        draw = partial(_draw_agents, run, rounds, values, label)
        panels.append(Panel(title, f"What {whose} played in each round.", draw))
    return in_pairs("decisions", panels, shared_legend=True)


def signal_charts(run: Digest, rounds: Floats, signals: Mapping[str, Floats]) -> list[Chart]:
    panels = []
    for label, values in list(signals.items())[:MOST_SIGNALS]:
        lines = dict(enumerate(values.T[: len(COLOURS)]))
        whose = "each robot" if len(lines) == run.summary["agents"] else f"the first {len(lines)} robots"
        draw = partial(_draw_agents, run, rounds, lines, plain(label, 30))
        panels.append(Panel(label[:1].upper() + label[1:], f"The {label} of {whose} over the run.", draw))
    return in_pairs("signals", panels, shared_legend=True)


def dot_if_alone(values: Floats) -> str:
    """A marker for a line of one point, which would not show."""
    return "o" if len(values) == 1 else ""


def _known(run: Digest, scores: tuple[str, ...]) -> dict[str, Series]:
    """A regret that the summary withdrew, as after a run cut short, is not drawn either."""
    withdrawn = {score for score in scores if score.endswith("regret") and run.score(score) is None}
    return {score: run.series[score] for score in scores if score in run.series and score not in withdrawn}


def _rates(totals: Mapping[str, Series]) -> dict[str, Series]:
    return {score: total.added_per_round(RATE_SPANS) for score, total in totals.items()}


def _no_regret(run: Digest, axes: Axes) -> None:
    reasons = dict.fromkeys(filter(None, (run.text(f"{score}_reason") for score in REGRETS)))
    say_instead(axes, textwrap.fill(plain("Not known: " + "; ".join(reasons), 250).rstrip(": "), 46))


def _draw_scores(scores: Mapping[str, Series], unit: str, by_decades: bool, axes: Axes) -> None:
    if not scores:
        say_instead(axes, "Not recorded")
        return
    for score, series in scores.items():
        second = score in (REGRETS[1], VIOLATIONS[1])
        axes.plot(
            series.rounds,
            series.values,
            color=colour(second),
            linestyle="--" if second and len(scores) > 1 else "-",
            marker=dot_if_alone(series.values),
            label=None if score == "cost" else in_legend(title_of(score).lower()),
        )
    count_rounds(axes)
    axes.set_ylabel(unit)
    values = np.concatenate([series.values for series in scores.values()])
    if not values.any():
        axes.set(ylim=(-0.05, 1), yticks=[0])
        axes.text(0.5, 0.5, "zero throughout", ha="center", color="#52606d", transform=axes.transAxes)
    elif by_decades:
        scale_by_decades(axes, values)
    elif "cost" not in scores:
        axes.update_datalim([(1, 0)], updatex=False)


def _draw_curve(run: Digest, score: str, axes: Axes) -> None:
    series = run.series[score]
    axes.plot(series.rounds, series.values, color=colour(0), marker=dot_if_alone(series.values))
    count_rounds(axes)
    axes.set_ylabel(CURVES[score][1])
    if score == "min_separation" and (limit := run.score("separation")):
        axes.axhline(limit, color=ALARM, linestyle=":", label=in_legend("limit"))
        axes.set_ylim(bottom=0)
    if score in BY_DECADES:
        scale_by_decades(axes, series.values)


def _draw_agents(run: Digest, rounds: Floats, lines: Mapping[int, Floats], unit: str, axes: Axes) -> None:
    for place, (agent, values) in enumerate(lines.items()):
        label = in_legend(run.agent_name(agent))
        axes.plot(rounds, values, color=colour(place), linewidth=1, marker=dot_if_alone(values), label=label)
    count_rounds(axes)
    axes.set_ylabel(unit)
