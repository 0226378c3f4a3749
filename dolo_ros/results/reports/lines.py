"""The one kind of plot that nearly every figure is: some lines, perhaps with bands and limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from dolo_ros.common.arrays import Floats
from dolo_ros.results.reports.chart import ALARM, COLOURS, MOST_TICK_GAPS, TICK_STEPS, Chart, ShortNumbers, in_legend

TIME = "Time (rounds)"
NOTHING = 1e-12  # a sum of rounding errors
FLAT = 1e-9  # values that differ by less than this share differ only by rounding
HEADROOM = 1.2  # times a flat line's value, so that it does not lie on the frame
FAR_APART = 30  # sizes that differ by this factor cannot be read off one linear axis

# For an axis by decades.
MOST_DECADES = 8  # on a purely logarithmic one. More would flatten the part that matters
FEWEST_DECADES = 4  # above the linear part, where the values span as many
SMALLEST = 1e-100  # a size below this counts as 0
NOISE_DECADE = -6  # typical sizes down here are a solver's noise
TICKS_ON_ONE_SIDE = 5
TICKS_ON_EACH_SIDE = 3  # of zero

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
    values = _known_values(lines)
    if not (np.abs(values) > NOTHING).any():
        return []

    def draw(axes: Axes) -> None:
        for line in lines:
            _draw_line(axes, line, band_as_bars=mark_x is not None)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.xaxis.set_major_locator(MaxNLocator(MOST_TICK_GAPS, steps=TICK_STEPS, integer=True, min_n_ticks=1))
        if mark_x:
            mark_x(axes)
        if np.ptp(values) <= FLAT * np.abs(values).max():  # or rounding errors would fill the plot
            axes.set_ylim(sorted([0, HEADROOM * values[0]]))
        elif by_decades:
            _scale_by_decades(axes, values)

    return [Chart(name, title, explanation, draw)]


def _known_values(lines: Sequence[PlotLine]) -> Floats:
    parts = [np.zeros(0)]
    for line in lines:
        parts.append(line.y)
        if line.band:
            parts += line.band
    values = np.concatenate(parts)
    return values[np.isfinite(values)]


def _draw_line(axes: Axes, line: PlotLine, band_as_bars: bool) -> None:
    if line.band and band_as_bars:
        axes.vlines(line.x, *line.band, color=line.tint, linewidth=0.9)
    elif line.band:
        axes.fill_between(line.x, *line.band, color=line.tint, alpha=0.16, linewidth=0)
    invisible = len(line.x) == 1 and line.style in DASHES  # one point makes no line
    style = "o" if invisible else line.style
    label = in_legend(line.label) if line.label else None
    axes.plot(line.x, line.y, style, color=line.tint, markersize=3.5, linewidth=1.2, label=label)


def _scale_by_decades(axes: Axes, values: Floats) -> None:
    """A logarithmic y axis if the values span enough for one; linear near zero if they reach it."""
    sizes = np.abs(values[np.abs(values) > SMALLEST])
    if not len(sizes) or sizes.max() < FAR_APART * sizes.min():
        return
    top = math.ceil(math.log10(sizes.max()))
    bottom = math.floor(math.log10(sizes.min()))
    if values.min() > 0 and top - bottom <= MOST_DECADES:
        ticks = _make_logarithmic(axes, top, bottom)
    else:
        bottom = max(bottom, _end_of_linear_part(values, sizes, top))
        if bottom >= top:
            return
        ticks = _make_linear_near_zero(axes, values, top, bottom)
    axes.yaxis.set_major_locator(FixedLocator(np.sort(ticks)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(ShortNumbers())
    axes.set_ylabel(f"{axes.get_ylabel()}, log scale")


def _make_logarithmic(axes: Axes, top: int, bottom: int) -> Floats:
    """Between two decades. Returns the ticks."""
    axes.set_yscale("log")
    stride = math.ceil((top - bottom) / TICKS_ON_ONE_SIDE)
    return 10.0 ** np.arange(top, bottom - 1, -stride)


def _end_of_linear_part(values: Floats, sizes: Floats, top: int) -> int:
    """As a decade."""
    typical = math.floor(math.log10(np.median(sizes)))
    end = top - FEWEST_DECADES
    if typical > NOISE_DECADE:
        end = min(end, typical)
    if values.min() < 0:  # or noise round zero would swing over the whole axis
        end = max(end, typical + 1)
    return end


def _make_linear_near_zero(axes: Axes, values: Floats, top: int, bottom: int) -> Floats:
    """And logarithmic between two decades. Returns the ticks."""
    linear_up_to = 10.0**bottom
    two_sided = values.min() < -linear_up_to
    stride = math.ceil((top - bottom) / (TICKS_ON_EACH_SIDE if two_sided else TICKS_ON_ONE_SIDE))
    axes.set_yscale("symlog", linthresh=linear_up_to, linscale=stride)
    if values.min() >= 0:  # limits found on the linear scale would reach far below zero
        axes.set_ylim(-0.1 * linear_up_to, 1.5 * values.max())
    decades = 10.0 ** np.arange(bottom, top + 1, stride)
    return np.concatenate([-decades, [0], decades])
