"""What the agents decided, and a model's shares against their bounds, under the user's own names."""

import math
from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import plain
from dolo_ros.results.reports.chart import ALARM, COLOURS, Chart, colour
from dolo_ros.results.reports.digest import MOST_POINTS, Digest, plottable, spread
from dolo_ros.results.reports.lines import PlotLine, limit, line_chart
from dolo_ros.results.runs.run import Run

MOST_NAMES = 8  # of decisions, and of signals
MOST_SHARES = 12
FEW_ENTRIES = 4  # a longer vector is drawn along its entries, as it was at the end
MOST_ROUNDS = 300
BOUNDS = {"at_most": "at most", "at_least": "at least", "equals": "must equal"}


def decision_charts(run: Digest, source: Run) -> list[Chart]:
    if not source.decisions.size:
        return []
    rows, agents, width = source.decisions.shape
    every = run.settings.get("record.every") if run.text("mode") == "sim" else 1  # the monitor keeps every round
    kept = spread(rows, MOST_ROUNDS)
    rounds = (kept + 1.0) * (every if isinstance(every, int) and 0 < every < 2**53 else 1)
    named = source.decision_places or {run.style.decision: [(agent, 0, (width,)) for agent in range(agents)]}
    charts = []
    for place, (name, owners) in enumerate(list(named.items())[:MOST_NAMES], 1):
        shown = [owners[k] for k in spread(len(owners), len(COLOURS))]
        values = {
            agent: plottable(source.decisions[kept, agent, begin : begin + math.prod(shape)])
            for agent, begin, shape in shown
        }
        whose = "each agent" if len(shown) == len(owners) else f"{len(shown)} of the {len(owners):,} agents"
        shape = max((shape for _, _, shape in shown), key=math.prod)
        charts += _vector_charts(run, f"decision_{place}", plain(name, 40), shape, whose, rounds, values)
    return charts


def _vector_charts(
    run: Digest, file: str, name: str, shape: tuple[int, ...], whose: str, rounds: Floats, values: dict[int, Floats]
) -> list[Chart]:
    charts, size = [], math.prod(shape)
    if size > FEW_ENTRIES:
        lines = []
        for place, (agent, own) in enumerate(values.items()):
            kept = spread(own.shape[1], MOST_POINTS)
            lines.append(PlotLine(kept + 0.0, own[-1, kept], run.agent_name(agent), colour(place)))
        explanation = f"All {size:,} entries that {whose} chose in the last round."
        charts += line_chart(file, f"{name}, at the end", explanation, name, lines, "Entry, counted from 0")
    for entry in range(size if size <= FEW_ENTRIES else 1):
        title = f"{name}{list(map(int, np.unravel_index(entry, shape)))}" if size > 1 else name
        lines = _agent_lines(
            run, rounds, {agent: own[:, entry] for agent, own in values.items() if entry < own.shape[1]}
        )
        charts += line_chart(f"{file}_entry_{entry}", title, f"What {whose} chose in each round.", title, lines)
    return charts


def share_charts(source: Run) -> list[Chart]:
    names = [key.removeprefix("share:total:") for key in source.scene if key.startswith("share:total:")]
    charts = []
    for place, name in enumerate(names[:MOST_SHARES], 1):
        rounds, total = (plottable(source.scene.get(key, np.zeros(0))) for key in ("rounds", f"share:total:{name}"))
        keys = {words: f"share:{word}:{name}" for word, words in BOUNDS.items()}
        bounds = {words: plottable(source.scene[key]) for words, key in keys.items() if key in source.scene}
        if (
            total.ndim != 2
            or not total.size
            or {each.shape for each in (total, *bounds.values())} != {(rounds.size, total.shape[-1])}
        ):
            raise InputError(f"{source.folder / 'scene.npz'}: the share {plain(name)} has the wrong shape")
        charts += _share_charts(f"share_{place}", plain(name, 40), rounds.ravel(), total, bounds)
    return charts


def _share_charts(file: str, name: str, rounds: Floats, total: Floats, bounds: dict[str, Floats]) -> list[Chart]:
    def lines(x: Floats, part: tuple[int | slice, int | slice]) -> list[PlotLine]:
        tints = (ALARM, colour(4), colour(6))
        limits = [limit(x, bound[part], words, tint) for (words, bound), tint in zip(bounds.items(), tints)]
        return [PlotLine(x, total[part], "the fleet's total"), *limits]

    charts, size = [], total.shape[1]
    explanation = "The sum of the agents' terms. It should keep its bounds once the fleet has settled."
    entries = list(range(size))
    if size > FEW_ENTRIES:
        last = lines(np.arange(size + 0.0), (-1, slice(None)))
        charts += line_chart(file, f"{name}, at the end", explanation, f"Total {name}", last, "Entry, counted from 0")
        beyond = [total - bound for words, bound in bounds.items() if words != "at least"]
        beyond += [bound - total for words, bound in bounds.items() if words != "at most"]
        entries = [int(np.fmax.reduce([np.full(size, -np.inf), *(each[-1] for each in beyond)]).argmax())]
        explanation = "The entry that ended nearest to its bound, or farthest beyond it."
    for entry in entries:
        title = f"{name}[{entry}]" if size > 1 else name
        over_time = lines(rounds, (slice(None), entry))
        charts += line_chart(f"{file}_entry_{entry}", title, explanation, f"Total {title}", over_time)
    return charts


def signal_charts(run: Digest, rounds: Floats, signals: Mapping[str, Floats]) -> list[Chart]:
    charts = []
    for place, (label, values) in enumerate(list(signals.items())[:MOST_NAMES], 1):
        lines = _agent_lines(run, rounds, dict(enumerate(values.T[: len(COLOURS)])))
        whose = "each robot" if len(lines) == run.summary["agents"] else f"the first {len(lines)} robots"
        title = label[:1].upper() + label[1:]
        charts += line_chart(f"signal_{place}", title, f"For {whose}, over the run.", title, lines)
    return charts


def _agent_lines(run: Digest, rounds: Floats, values: Mapping[int, Floats]) -> list[PlotLine]:
    return [PlotLine(rounds, own, run.agent_name(agent), colour(k)) for k, (agent, own) in enumerate(values.items())]
