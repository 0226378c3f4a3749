"""A figure as wide as a journal's column, and the look that all figures share."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from dolo_ros.common.wording import number, plain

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
INK = "#1f2933"
FAINT = "#9aa5b1"
ALARM = "#c0262d"

WIDTH = 3.5  # inches; the page shows the same figure, which also suits a phone
PRINT_DPI = 300  # what journals ask of a bitmap
LEGEND_LETTERS = 56  # that fit across the figure
HANDLE_LETTERS = 6  # the room of a sample line in the legend
LABEL_LETTERS = 32  # that fit up the side
LONGEST_LEGEND_ENTRY = 150  # characters, which wrap to about three lines
MOST_TICK_GAPS = 5  # on an axis, so that their labels do not touch
TICK_STEPS = [1, 2, 5, 10]
TICK_DIGITS = range(4, 12)  # tried in turn, until all labels differ
ABRIDGED_FROM = 1e5  # an axis that reaches this is labelled in thousands and millions
_LISTED = "legend:"

STYLE = {
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT,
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
    "legend.fontsize": 7.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.hashsalt": "dolo",
}


@dataclass(frozen=True)
class Chart:
    """The title and the explanation are text on the page, since a paper has its own captions."""

    name: str  # of its file; only letters, digits and underscores
    title: str
    explanation: str
    draw: Callable[[Axes], None]
    height: float = 2.3  # inches, without the legend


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
    figure = Figure(figsize=(WIDTH, chart.height))
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(MOST_TICK_GAPS, steps=TICK_STEPS))
        axis.set_major_formatter(ShortNumbers())
    chart.draw(axes)
    _wrap_y_label(axes)
    _add_legend(figure, axes)
    legend_pixels = sum(legend.get_window_extent(canvas.get_renderer()).height for legend in figure.legends)
    legend_height = legend_pixels / figure.dpi
    whole_height = chart.height + legend_height
    figure.set_figheight(whole_height)
    aspect = axes.get_aspect()
    axes.set_aspect("auto")  # the layout would measure a map's labels round the wrong box
    figure.tight_layout(pad=0.5, rect=(0, legend_height / whole_height, 1, 1))
    axes.set_aspect(aspect)
    if hasattr(figure, "set_layout_engine"):  # from 3.6 on, which would otherwise draw twice for every file
        figure.set_layout_engine(None)
    return figure


def for_page(figure: Figure) -> bytes:
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(content, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return content.getvalue()


def for_paper(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=PRINT_DPI)
    return content.getvalue()


class ShortNumbers(Formatter):
    """Short tick labels, which need none of matplotlib's slow mathtext."""

    def __call__(self, value: float, position: int | None = None) -> str:
        return self.format_ticks([value])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        for digits in TICK_DIGITS:
            labels = [_short(value, digits, abridge=largest >= ABRIDGED_FROM) for value in values]
            if len(set(labels)) == len(labels):
                break
        return labels


def _short(value: float, digits: int, abridge: bool) -> str:
    for size, prefix in ((1e6, "M"), (1e3, "k")):
        if abridge and size <= abs(value) < 1000 * size:
            return number(value / size, digits) + prefix
    return number(value, digits)


def _wrap_y_label(axes: Axes) -> None:
    """The unit, which is in brackets, gets a line of its own."""
    label = axes.get_ylabel()
    if len(label) > LABEL_LETTERS:
        name_and_unit = re.split(r" (?=\()", label, maxsplit=1)
        axes.set_ylabel("\n".join(textwrap.fill(part, LABEL_LETTERS) for part in name_and_unit))


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Below the axes, where it hides no data."""
    entries = {line.get_label(): line for line in axes.lines if line.get_label().startswith(_LISTED)}
    if not entries:
        return
    labels = [plain(label.removeprefix(_LISTED), LONGEST_LEGEND_ENTRY) for label in entries]
    widest = HANDLE_LETTERS + max(map(len, labels))
    columns = max(1, LEGEND_LETTERS // widest)
    spacing = {"borderaxespad": 0, "columnspacing": 1.0, "handlelength": 1.8, "handletextpad": 0.5, "labelspacing": 0.3}
    legend = figure.legend(list(entries.values()), ["-"] * len(labels), loc="lower center", ncol=columns, **spacing)
    for text, label in zip(legend.get_texts(), labels):  # set afterwards, since matplotlib drops a leading "_"
        text.set_text(textwrap.fill(label, LEGEND_LETTERS - HANDLE_LETTERS))
