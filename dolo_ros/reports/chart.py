"""A figure of one or two panels, and the look that all figures share."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, Formatter, MaxNLocator, NullLocator

from dolo_ros.arrays import Floats
from dolo_ros.wording import number, plain

# The first six are Okabe and Ito's, which stay distinct under colour blindness.
COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#6a4c9c",
    "#7f5539",
    "#8a9a1b",
    "#5c6773",
    "#b0173a",
    "#00505c",
)
INK, FAINT, ALARM = "#1f2933", "#9aa5b1", "#c0262d"
MOST_DECADES = 8

# In inches. Fixed places spare matplotlib the slow measuring of every label.
COLUMN_WIDTH, LEFT, RIGHT, TOP, BOTTOM, LEGEND_ROW = 4.2, 0.72, 0.18, 0.3, 0.45, 0.18
X_LABEL_GAP, Y_LABEL_GAP = 0.26, 0.53
LETTER_WIDTH = 0.068
_LISTED = "legend:"

STYLE = {
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "grid.color": "#e8ebef",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.hashsalt": "dolo",
}


@dataclass(frozen=True)
class Panel:
    title: str
    explanation: str
    draw: Callable[[Axes], None]


@dataclass(frozen=True)
class Chart:
    name: str  # of its file; only letters, digits and underscores
    panels: Sequence[Panel]
    height: float = 1.9  # of the axes, in inches
    shared_legend: bool = False
    columns: int = 2  # of the page's two

    @property
    def width(self) -> float:
        return COLUMN_WIDTH * self.columns

    @property
    def panel_width(self) -> float:
        return self.width / len(self.panels)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def in_legend(name: str) -> str:
    """The `label` of a line that the legend lists under this name."""
    return _LISTED + name


@contextmanager
def house_style() -> Iterator[None]:
    """Ignores the user's matplotlibrc, whose `text.usetex` would hand names from files to TeX."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({key: STYLE[key] for key in STYLE if key in matplotlib.rcParams})  # 3.5 lacks one
        yield


def figure_of(chart: Chart) -> Figure:
    """Call within `house_style`, as for `for_page` and `for_paper`."""
    figure = Figure(figsize=(chart.width, chart.height + TOP + BOTTOM))
    for place, panel in enumerate(chart.panels):
        axes = figure.add_axes(_box(chart, place, 0.0))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(_ShortNumbers())
        axes.xaxis.set_label_coords(0.5, -X_LABEL_GAP / chart.height)
        axes.yaxis.set_label_coords(-Y_LABEL_GAP / (chart.panel_width - LEFT - RIGHT), 0.5)
        axes.set_title(plain(panel.title, 44))
        panel.draw(axes)
    legend_height = _add_legends(figure, chart)
    figure.set_figheight(figure.get_figheight() + legend_height)
    for place, axes in enumerate(figure.axes):
        axes.set_position(_box(chart, place, legend_height))
    return figure


def for_page(figure: Figure) -> bytes:
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(content, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return content.getvalue()


def for_paper(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=300, bbox_inches="tight", pad_inches=0.03)
    return content.getvalue()


def say_instead(axes: Axes, message: str) -> None:
    axes.set(xticks=[], yticks=[], facecolor="#f5f7fa")
    axes.spines[:].set_visible(False)
    axes.text(0.5, 0.5, message, ha="center", va="center", color="#52606d", transform=axes.transAxes)


def count_rounds(axes: Axes) -> None:
    axes.set_xlabel("round")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))


def scale_by_decades(axes: Axes, values: Floats) -> None:
    """A logarithmic y axis if the values span enough for one; linear near zero if they reach it."""
    values = values[np.isfinite(values)]
    sizes = np.abs(values[np.abs(values) > 1e-100])
    if not len(sizes) or sizes.max() < 30 * sizes.min():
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
    axes.yaxis.set_major_formatter(_ShortNumbers())
    axes.set_ylabel(f"{axes.get_ylabel()} (log scale)")


class _ShortNumbers(Formatter):
    """Tick labels that fit the fixed margin, and need none of matplotlib's slow mathtext."""

    def __call__(self, value: float, position: int | None = None) -> str:
        return self.format_ticks([value])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        for digits in range(4, 12):
            labels = [_short(value, digits, abridge=largest >= 1e5) for value in values]
            if len(set(labels)) == len(labels):
                break
        return labels


def _short(value: float, digits: int, abridge: bool) -> str:
    for size, prefix in ((1e6, "M"), (1e3, "k")):
        if abridge and size <= abs(value) < 1000 * size:
            return number(value / size, digits) + prefix
    return number(value, digits)


def _box(chart: Chart, place: int, legend_height: float) -> tuple[float, float, float, float]:
    width, height = chart.width, chart.height + TOP + BOTTOM + legend_height
    return (
        (place * chart.panel_width + LEFT) / width,
        (BOTTOM + legend_height) / height,
        (chart.panel_width - LEFT - RIGHT) / width,
        chart.height / height,
    )


def _add_legends(figure: Figure, chart: Chart) -> float:
    """Legends go below the axes, where they hide no data. Returns the height that they need."""
    per_legend = [figure.axes] if chart.shared_legend else [[axes] for axes in figure.axes]
    most_rows = 0
    for place, owners in enumerate(per_legend):
        lines = [line for axes in owners for line in axes.lines if line.get_label().startswith(_LISTED)]
        entries = {line.get_label().removeprefix(_LISTED): line for line in lines}
        if not entries:
            continue
        room = chart.panel_width * len(owners) - 0.3
        labels = [plain(label, int((room - 0.5) / LETTER_WIDTH)) for label in entries]
        columns = max(1, min(len(labels), int(room / (0.5 + LETTER_WIDTH * max(map(len, labels))))))
        legend = figure.legend(
            list(entries.values()),
            ["-"] * len(labels),
            loc="lower center",
            bbox_to_anchor=((place + 0.5 + 0.06 / len(owners)) / len(per_legend), 0),
            ncol=columns,
            borderaxespad=0,
            columnspacing=1.2,
            handlelength=1.8,
        )
        for text, label in zip(legend.get_texts(), labels):
            text.set_text(label)  # set afterwards, since matplotlib drops a label that starts with "_"
        most_rows = max(most_rows, math.ceil(len(labels) / columns))
    return LEGEND_ROW * most_rows + 0.06 * bool(most_rows)
