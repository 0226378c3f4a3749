"""Groups of runs as means with bands: over time, and against a key that a sweep varied."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dolo_ros.arrays import Floats
from dolo_ros.reports.chart import COLOURS, Chart, Panel, colour, count_rounds, in_legend, scale_by_decades
from dolo_ros.reports.curves import CURVES, dot_if_alone
from dolo_ros.reports.digest import spread
from dolo_ros.reports.groups import Band, Group, identity
from dolo_ros.wording import MEANINGS, finite, plain, title_of

MOST_LINES = len(COLOURS)
MOST_TICKS = 8
DASHES = ("-", "--", "-.", ":")  # for print in grey
MARKERS = "os^Dv"
LETTERS_ACROSS = 44  # of tick labels, in one panel

Line = tuple[int, str, Floats, Band]  # its place in the legend, its label, x and y


def time_charts(groups: Sequence[Group]) -> list[Chart]:
    def panel(score: str, per_round: bool = False) -> Panel | None:
        lines = [
            (place, group.label, curve[0], _per_round(*curve) if per_round else curve[1])
            for place, group in enumerate(groups[:MOST_LINES])
            if (curve := group.curve(score))
        ]
        if score in CURVES:
            title, unit, explanation = CURVES[score]
        elif per_round:
            title, unit = f"{title_of(score)} per round", "mean so far"
            explanation = "The total so far over the rounds so far, as the papers plot it."
        else:
            title, unit, explanation = title_of(score), "total so far", MEANINGS[score]
        by_decades = per_round or score in CURVES
        return Panel(title, explanation, partial(_draw_over_time, lines, unit, by_decades)) if lines else None

    return [
        *_beside_violation("{}", panel),
        *_beside_violation("{}_per_round", partial(panel, per_round=True)),
        *_chart("accuracy", panel("error"), panel("distance")),
    ]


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

    def panel(score: str) -> Panel | None:
        lines = []
        for place, (label, row) in enumerate(list(rows.items())[:MOST_LINES]):
            row = sorted(row, key=lambda point: point[0])
            points = [_mean_and_range(group.final(score)) for _, group in row]
            if np.isfinite(points).any():
                lines.append((place, label, np.array([x for x, _ in row]), Band(*np.array(points).T)))
        draw = partial(_draw_against, lines, key, xs, [plain(value) for value in values], numeric)
        return Panel(title_of(score), MEANINGS[score], draw) if lines else None

    return [
        *_beside_violation(f"final_{{}}_{name}", panel),
        *_chart(f"final_accuracy_{name}", panel("error"), panel("distance")),
        *_chart(f"final_safety_{name}", panel("min_separation"), panel("arrived")),
    ]


def _mean_and_range(values: Floats) -> tuple[float, float, float]:
    return (values.mean(), values.min(), values.max()) if len(values) else (np.nan, np.nan, np.nan)


def _per_round(rounds: Floats, total: Band) -> Band:
    return Band(total.mean / rounds, total.low / rounds, total.high / rounds)


def _chart(name: str, *panels: Panel | None) -> list[Chart]:
    present = [panel for panel in panels if panel]
    return [Chart(name, present, shared_legend=True)] if present else []


def _beside_violation(name: str, panel: Callable[[str], Panel | None]) -> list[Chart]:
    """Both measures of violation, and each regret that exists with one of them beside it."""
    static, dynamic = panel("static_regret"), panel("dynamic_regret")
    violation, hard = panel("violation"), panel("hard_violation")
    if static and dynamic:
        first = _chart(name.format("static_regret"), static, violation)
        return first + _chart(name.format("dynamic_regret"), dynamic, hard)
    if static or dynamic:
        first = _chart(name.format("static_regret" if static else "dynamic_regret"), static or dynamic, violation)
        return first + _chart(name.format("hard_violation"), hard)
    return _chart(name.format("violation"), violation, hard)


def _scale(axes: Axes, lines: list[Line], by_decades: bool) -> None:
    """One group that blew up must not flatten the others."""
    peaks = [np.nanmax(np.abs(band.mean)) for *_, band in lines]
    values = np.concatenate([edge for *_, band in lines for edge in (band.low, band.high)])
    if np.nanmin(values) == np.nanmax(values):
        axes.set_yticks([np.nanmin(values)])
    elif by_decades or max(peaks) > 30 * min(filter(None, peaks), default=0):
        scale_by_decades(axes, values)


def _draw_over_time(lines: list[Line], unit: str, by_decades: bool, axes: Axes) -> None:
    for place, label, rounds, band in lines:
        tint, dashes = colour(place), DASHES[place % len(DASHES)]
        axes.fill_between(rounds, band.low, band.high, color=tint, alpha=0.16, linewidth=0)
        axes.plot(rounds, band.mean, color=tint, ls=dashes, marker=dot_if_alone(rounds), label=in_legend(label))
    count_rounds(axes)
    axes.set_ylabel(unit)
    _scale(axes, lines, by_decades)


def _draw_against(lines: list[Line], key: str, xs: Floats, names: list[str], numeric: bool, axes: Axes) -> None:
    for place, label, x, band in lines:
        tint = colour(place)
        if numeric:
            axes.fill_between(x, band.low, band.high, color=tint, alpha=0.16, linewidth=0)
        else:  # nothing lies between two names, so no line joins them
            x = x + 0.5 * ((place + 0.5) / (lines[-1][0] + 1) - 0.5)
        axes.vlines(x, band.low, band.high, color=tint, linewidth=0.9)
        style = MARKERS[place % len(MARKERS)] + "-" * numeric
        axes.plot(x, band.mean, style, color=tint, markersize=4, label=in_legend(label) if label else None)
    if numeric and xs.min() > 0 and xs.max() >= 20 * xs.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    ticks = np.argsort(xs)[spread(len(xs), MOST_TICKS)]
    room = max(LETTERS_ACROSS // len(ticks), 6)
    axes.set_xticks(xs[ticks], [_tick_label(names[k], room) for k in ticks])
    if not numeric:
        axes.set_xlim(-0.5, len(xs) - 0.5)
    if any(len(names[k]) > room for k in ticks):
        axes.tick_params(axis="x", labelsize=6)
    axes.set(xlabel=plain(key, 50), ylabel="at the end")
    _scale(axes, lines, by_decades=False)


def _tick_label(name: str, room: int) -> str:
    small_room = room * 4 // 3
    if len(name) <= small_room:
        return name
    cut = name.rfind("_", 0, small_room) + 1 or small_room
    return f"{name[:cut]}\n{plain(name[cut:], small_room)}"
