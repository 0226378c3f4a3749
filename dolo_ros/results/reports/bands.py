"""Groups of runs as means with bands: over time, and against a key that a sweep varied."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import SCORES, Score, finite, plain, setting_name, with_unit
from dolo_ros.results.reports.chart import COLOURS, Chart, colour
from dolo_ros.results.reports.digest import spread
from dolo_ros.results.reports.groups import Group, identity, value_name
from dolo_ros.results.reports.lines import DASHES, Line, line_chart

MOST_LINES = len(COLOURS)
MOST_TICKS = 8
MARKERS = "os^Dv"
LETTERS_ACROSS = 40  # of tick labels
TOTALS = ("static_regret", "violation", "dynamic_regret", "hard_violation")  # a violation beside each regret
FINALS = (
    "makespan",
    "arrived",
    "min_separation",
    "min_clearance",
    "rms_error",
    "error",
    "coverage",
    "distance",
    *TOTALS,
)


def about(groups: Sequence[Group], score: str) -> Score:
    """Metres only if it is in metres in every group."""
    kinds = {group.members[0].run.about(score) for group in groups}
    return kinds.pop() if len(kinds) == 1 else SCORES[score]


def time_charts(groups: Sequence[Group]) -> list[Chart]:
    def chart(score: str, per_round: bool) -> list[Chart]:
        lines = []
        for place, group in enumerate(groups[:MOST_LINES]):
            if curve := group.curve(score):
                rounds, band = curve
                mean, low, high = (part / (rounds if per_round else 1) for part in (band.mean, band.low, band.high))
                lines.append(Line(rounds, mean, group.label, colour(place), DASHES[place % len(DASHES)], (low, high)))
        title, unit, explanation = about(groups, score)
        by_decades = per_round or score not in TOTALS or _far_apart(lines)
        if per_round:
            score, title = f"{score}_per_round", f"{title} per round"
            explanation = "The total so far over the rounds so far, as the papers plot it."
        return line_chart(score, title, explanation, with_unit(title, unit), lines, by_decades=by_decades)

    wanted = [(score, False) for score in ("rms_error", "error", "distance", *TOTALS)] + [
        (score, True) for score in TOTALS
    ]
    return [each for score, per_round in wanted for each in chart(score, per_round)]


def key_charts(groups: Sequence[Group], key: str, values: list[Any], name: str) -> list[Chart]:
    """Final scores against one key, with a line for each choice of the other keys."""
    numbers = [finite(value) for value in values]
    numeric = None not in numbers
    xs = np.array(numbers if numeric else range(len(values)), dtype=float)
    x_of = dict(zip(map(identity, values), xs))
    rows = defaultdict(list)
    for group in groups:
        if key in group.settings and (x := x_of.get(identity(group.settings[key]))) is not None:
            rows[group.label_without(key)].append((x, group))
    shown = list(rows.items())[:MOST_LINES]
    names, (words, unit) = [value_name(value) for value in values], setting_name(key)
    x_label = with_unit(words[:1].upper() + words[1:], "" if any("s" in each for each in names) else unit)

    charts = []
    for score in FINALS:
        lines = []
        for place, (label, row) in enumerate(shown):
            row = sorted(row, key=lambda point: point[0])
            mean, low, high = np.array([_mean_and_range(group.final(score)) for _, group in row]).T
            # Nothing lies between two names, so no line joins them, and they stand side by side.
            at = np.array([x for x, _ in row]) + (not numeric) * 0.5 * ((place + 0.5) / len(shown) - 0.5)
            if np.isfinite(mean).any():
                style = MARKERS[place % len(MARKERS)] + "-" * numeric
                lines.append(Line(at, mean, label, colour(place), style, (low, high)))
        title, unit, meaning = about(groups, score)
        mark_x = partial(_mark_values, xs, names, numeric)
        file, y_label = f"final_{score}_{name}", with_unit(title, unit)
        charts += line_chart(file, title, meaning, y_label, lines, x_label, _far_apart(lines), mark_x)
    return charts


def _mean_and_range(values: Floats) -> tuple[float, float, float]:
    return (values.mean(), values.min(), values.max()) if len(values) else (np.nan, np.nan, np.nan)


def _far_apart(lines: list[Line]) -> bool:
    """One group that blew up must not flatten the others."""
    peaks = [np.nanmax(np.abs(line.y)) for line in lines]
    return bool(max(peaks, default=0) > 30 * min(filter(None, peaks), default=0))


def _mark_values(xs: Floats, names: list[str], numeric: bool, axes: Axes) -> None:
    by_decades = numeric and xs.min() > 0 and xs.max() >= 20 * xs.min()
    if by_decades:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    order = np.argsort(xs)[spread(len(xs), MOST_TICKS)]
    along = np.log(xs) if by_decades else xs
    ticks = [order[0]]
    for k in order[1:]:  # values such as 0, 1 and 50 would print on top of each other
        ticks += [k] * int(along[k] - along[ticks[-1]] >= np.ptp(along) / 10)
    room = LETTERS_ACROSS // len(ticks)
    if numeric or max(len(word) for k in ticks for word in [*names[k].split(), ""]) <= room:
        axes.set_xticks(xs[ticks], [textwrap.fill(names[k], room, break_long_words=False) for k in ticks])
    else:
        axes.set_xticks(xs[ticks], [plain(names[k], 18) for k in ticks], rotation=30, ha="right")
    if not numeric:
        axes.set_xlim(-0.5, len(xs) - 0.5)
