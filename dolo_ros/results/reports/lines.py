"""The one kind of plot that nearly every figure is: some lines, perhaps with bands and limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from dolo_ros.common.arrays import Floats
from dolo_ros.results.reports.chart import ALARM, COLOURS, Chart, ShortNumbers, in_legend

TIME = "Time (rounds)"
NOTHING = 1e-12  # a sum of rounding errors
MOST_DECADES = 8
FAR_APART = 30  # sizes that differ by this factor cannot be read off one linear axis
DASHES = ("-", "--", "-.", ":")  # for print in grey


@dataclass(frozen=True)
class PlotLine:
    x: Floats
    y: Floats
    label: str = ""  # in the legend
    tint: str = COLOURS[0]
    style: str = "-"  # as matplotlib writes dashes and markers
    band: tuple[Floats, Floats] | None = None


def limit(x: Floats, y: Floats | float, label: str, tint: str = ALARM) -> PlotLine:
    return PlotLine(x, np.broadcast_to(y, x.shape), label, tint, ":")


def line_chart(
    name: str,
    title: str,
    explanation: str,
    y_label: str,
    lines: Sequence[PlotLine],
    x_label: str = TIME,
    by_decades: bool = False,
    mark_x: Callable[[Axes], None] | None = None,
) -> list[Chart]:
    """No chart if it would be empty: with nothing known, or all of it zero."""
    values = np.concatenate([[], *(part for line in lines for part in (line.y, *(line.band or ())))])
    values = values[np.isfinite(values)]
    if not (np.abs(values) > NOTHING).any():
        return []

    def draw(axes: Axes) -> None:
        for line in lines:
            if line.band and mark_x:
                axes.vlines(line.x, *line.band, color=line.tint, linewidth=0.9)
            elif line.band:
                axes.fill_between(line.x, *line.band, color=line.tint, alpha=0.16, linewidth=0)
            style = "o" if len(line.x) == 1 and line.style in DASHES else line.style  # one point makes no line
            label = in_legend(line.label) if line.label else None
            axes.plot(line.x, line.y, style, color=line.tint, markersize=3.5, linewidth=1.2, label=label)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        if mark_x:
            mark_x(axes)
        if np.ptp(values) <= 1e-9 * np.abs(values).max():  # or rounding errors would fill the plot
            axes.set_ylim(sorted([0, 1.2 * values[0]]))
        elif by_decades:
            _scale_by_decades(axes, values)

    return [Chart(name, title, explanation, draw)]


def _scale_by_decades(axes: Axes, values: Floats) -> None:
    """A logarithmic y axis if the values span enough for one; linear near zero if they reach it."""
    sizes = np.abs(values[np.abs(values) > 1e-100])
    if not len(sizes) or sizes.max() < FAR_APART * sizes.min():
        return
    top, bottom = math.ceil(math.log10(sizes.max())), math.floor(math.log10(sizes.min()))
    if values.min() > 0 and top - bottom <= MOST_DECADES:
        axes.set_yscale("log")
        ticks = 10.0 ** np.arange(top, bottom - 1, -math.ceil((top - bottom) / 5))
    else:
        typical = math.floor(math.log10(np.median(sizes)))
        bottom = max(bottom, min(top - 4, typical if typical > -6 else top))
        if values.min() < 0:  # or noise round zero would swing over the whole axis
            bottom = max(bottom, typical + 1)
        if top - bottom < 1:
            return
        stride = math.ceil((top - bottom) / (3 if values.min() < -(10.0**bottom) else 5))
        axes.set_yscale("symlog", linthresh=10.0**bottom, linscale=stride)
        decades = 10.0 ** np.arange(bottom, top + 1, stride)
        ticks = np.concatenate([-decades, [0], decades])
        if values.min() >= 0:  # limits found on the linear scale would reach far below zero
            axes.set_ylim(-0.1 * 10.0**bottom, 1.5 * values.max())
    axes.yaxis.set_major_locator(FixedLocator(np.sort(ticks)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(ShortNumbers())
    axes.set_ylabel(f"{axes.get_ylabel()}, log scale")
