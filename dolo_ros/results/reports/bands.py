"""Groups of runs as means with bands: over time, and against a key that a sweep varied."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dolo_ros.common.arrays import Floats
from dolo_ros.common.wording import finite, plain, setting_name, with_unit
from dolo_ros.parts.scores import SCORES, Score, Shown, Theme, names_drawn
from dolo_ros.results.reports.chart import COLOURS, Chart, colour
from dolo_ros.results.reports.digest import spread
from dolo_ros.results.reports.groups import Group, identity, value_name
from dolo_ros.results.reports.lines import DASHES, FAR_APART, PlotLine, line_chart

MOST_LINES = len(COLOURS)
MARKERS = "os^Dv"  # for print in grey
SIDE_BY_SIDE = 0.5  # the share of the gap between two names over which their points are spread
WIDE_RANGE = 20  # a key whose values differ by this factor gets a logarithmic axis

# What fits along the x axis of a figure.
MOST_TICKS = 8
MOST_LABELS_ACROSS = 10  # so two ticks stand at least a tenth of the axis apart
LETTERS_ACROSS = 40
LONGEST_SLANTED_LABEL = 18

Points = list[tuple[float, Group]]  # of one line: each group with its place on the x axis


def about(groups: Sequence[Group], name: str) -> Score:
    """Metres only if it is in metres in every group."""
    kinds = {group.members[0].run.about(name) for group in groups}
    return kinds.pop() if len(kinds) == 1 else SCORES[name]


def _totals(where: Shown) -> list[str]:
    """With a violation beside each regret, since breaking constraints lowers regret."""
    pairs = zip(names_drawn(where, Theme.REGRET), names_drawn(where, Theme.VIOLATION), strict=True)
    return [name for pair in pairs for name in pair]


def time_charts(groups: Sequence[Group]) -> list[Chart]:
    totals = _totals(Shown.GROUP_CHART)
    charts = []
    for name in [*names_drawn(Shown.GROUP_CHART, Theme.ACCURACY), *totals]:
        score = about(groups, name)
        lines = _time_lines(groups, name, per_round=False)
        by_decades = not score.total or _far_apart(lines)
        y_label = with_unit(score.title, score.unit)
        charts += line_chart(name, score.title, score.meaning, y_label, lines, by_decades=by_decades)
    for name in totals:
        score = about(groups, name)
        lines = _time_lines(groups, name, per_round=True)
        title = f"{score.title} per round"
        explanation = "The total so far over the rounds so far, as the papers plot it."
        y_label = with_unit(title, score.unit)
        charts += line_chart(f"{name}_per_round", title, explanation, y_label, lines, by_decades=True)
    return charts


def _time_lines(groups: Sequence[Group], name: str, per_round: bool) -> list[PlotLine]:
    lines = []
    for place, group in enumerate(groups[:MOST_LINES]):
        curve = group.curve(name)
        if curve is None:
            continue
        rounds, band = curve
        divisor = rounds if per_round else 1
        ends = (band.low / divisor, band.high / divisor)
        dashes = DASHES[place % len(DASHES)]
        lines.append(PlotLine(rounds, band.mean / divisor, group.label, colour(place), dashes, ends))
    return lines


@dataclass(frozen=True)
class KeyAxis:
    """The values of a key along x. Numbers stand at their size, and anything else at 0, 1, 2, ..."""

    places: Floats
    names: list[str]
    numeric: bool

    @classmethod
    def of(cls, values: list[Any]) -> "KeyAxis":
        numbers = [finite(value) for value in values]
        numeric = None not in numbers
        places = np.array(numbers if numeric else range(len(values)), dtype=float)
        return cls(places, [value_name(value) for value in values], numeric)

    def label(self, key: str) -> str:
        words, unit = setting_name(key)
        has_own_unit = any("s" in name for name in self.names)  # as a delay of 300ms has
        return with_unit(words[:1].upper() + words[1:], "" if has_own_unit else unit)

    def mark(self, axes: Axes) -> None:
        places = self.places
        by_decades = self.numeric and places.min() > 0 and places.max() >= WIDE_RANGE * places.min()
        if by_decades:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        ticks = self._ticks(np.log(places) if by_decades else places)
        names = [self.names[k] for k in ticks]
        room = LETTERS_ACROSS // len(ticks)
        longest_word = max((len(word) for name in names for word in name.split()), default=0)
        if self.numeric or longest_word <= room:
            axes.set_xticks(places[ticks], [textwrap.fill(name, room, break_long_words=False) for name in names])
        else:
            labels = [plain(name, LONGEST_SLANTED_LABEL) for name in names]
            axes.set_xticks(places[ticks], labels, rotation=30, ha="right")
        if not self.numeric:
            axes.set_xlim(-0.5, len(places) - 0.5)

    def _ticks(self, along: Floats) -> list[int]:
        """Values such as 0, 1 and 50 would print on top of each other, so not all get a tick."""
        order = np.argsort(self.places)[spread(len(along), MOST_TICKS)]
        least_gap = np.ptp(along) / MOST_LABELS_ACROSS
        ticks = [order[0]]
        for k in order[1:]:
            if along[k] - along[ticks[-1]] >= least_gap:
                ticks.append(k)
        return ticks


def key_charts(groups: Sequence[Group], key: str, values: list[Any], file_ending: str) -> list[Chart]:
    """Final scores against one key, with a line for each choice of the other keys."""
    axis = KeyAxis.of(values)
    rows = _points_by_label(groups, key, dict(zip(map(identity, values), axis.places)))
    charts = []
    for name in [*names_drawn(Shown.KEY_CHART, Theme.ROBOTS, Theme.ACCURACY), *_totals(Shown.KEY_CHART)]:
        score = about(groups, name)
        lines = _key_lines(rows, name, axis.numeric)
        charts += line_chart(
            f"final_{name}_{file_ending}",
            score.title,
            score.meaning,
            with_unit(score.title, score.unit),
            lines,
            x_label=axis.label(key),
            by_decades=_far_apart(lines),
            mark_x=axis.mark,
        )
    return charts


def _points_by_label(groups: Sequence[Group], key: str, place_of: dict[str, float]) -> dict[str, Points]:
    rows: dict[str, Points] = defaultdict(list)
    for group in groups:
        x = place_of.get(identity(group.settings[key])) if key in group.settings else None
        if x is not None:
            rows[group.label_without(key)].append((x, group))
    return {label: sorted(rows[label], key=lambda point: point[0]) for label in list(rows)[:MOST_LINES]}


def _key_lines(rows: dict[str, Points], name: str, numeric: bool) -> list[PlotLine]:
    lines = []
    for place, (label, points) in enumerate(rows.items()):
        mean, low, high = np.array([_mean_and_range(group.final(name)) for _, group in points]).T
        if not np.isfinite(mean).any():
            continue
        xs = np.array([x for x, _ in points])
        style = MARKERS[place % len(MARKERS)]
        if numeric:
            style += "-"
        else:  # nothing lies between two names, so no line joins them, and they stand side by side
            xs = xs + SIDE_BY_SIDE * ((place + 0.5) / len(rows) - 0.5)
        lines.append(PlotLine(xs, mean, label, colour(place), style, (low, high)))
    return lines


def _mean_and_range(values: Floats) -> tuple[float, float, float]:
    if not len(values):
        return np.nan, np.nan, np.nan
    return values.mean(), values.min(), values.max()


def _far_apart(lines: list[PlotLine]) -> bool:
    """One group that blew up must not flatten the others."""
    peaks = [np.nanmax(np.abs(line.y)) for line in lines]
    lowest = min((peak for peak in peaks if peak), default=0)
    return bool(max(peaks, default=0) > FAR_APART * lowest)
