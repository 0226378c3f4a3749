"""What the agents decided, their plants' states, and a model's shares against their bounds, by the user's own names."""

import math
from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import LARGEST_WHOLE
from dolo_ros.common.wording import plain
from dolo_ros.results.reports.chart import ALARM, COLOURS, Chart, colour
from dolo_ros.results.reports.digest import LONGEST_NAME, MOST_POINTS, Digest, plottable, spread
from dolo_ros.results.reports.lines import PlotLine, limit, line_chart
from dolo_ros.results.runs.run import Run

# Each takes one figure or more, and a page with many more is slow to write and to read.
MOST_NAMES = 8  # of decisions, of states, and of signals
MOST_SHARES = 12
FEW_ENTRIES = 4  # a longer vector is drawn along its entries, as it was at the end

ROUNDS_DRAWN = 300  # fewer points than in a score's curve, since every agent has a line
ENTRY_AXIS = "Entry, counted from 0"
BOUNDS = {"at_most": "at most", "at_least": "at least", "equals": "must equal"}
BOUND_TINTS = (ALARM, colour(4), colour(6))


def decision_charts(run: Digest, source: Run) -> list[Chart]:
    if not source.decisions.size:
        return []
    rows, agents, width = source.decisions.shape
    kept = spread(rows, ROUNDS_DRAWN)
    rounds = (kept + 1.0) * _rounds_per_row(run)
    named = source.decision_places
    if not named:  # each agent's whole row is one decision
        named = {run.style.decision: [(agent, 0, (width,)) for agent in range(agents)]}
    charts = []
    for place, (name, owners) in enumerate(list(named.items())[:MOST_NAMES], 1):
        shown = [owners[k] for k in spread(len(owners), len(COLOURS))]
        values = {
            agent: plottable(source.decisions[kept, agent, begin : begin + math.prod(shape)])
            for agent, begin, shape in shown
        }
        what = f"The decision of {_whose(len(shown), len(owners))}"
        largest = max((shape for _, _, shape in shown), key=math.prod)
        charts += _vector_charts(run, f"decision_{place}", plain(name, LONGEST_NAME), largest, what, rounds, values)
    return charts


def state_charts(run: Digest, source: Run) -> list[Chart]:
    if not (source.about_inputs["states"] and source.decisions.size):
        return []
    agents = run.summary["agents"]
    shown = spread(agents, len(COLOURS)).tolist()
    what = f"The state of {_whose(len(shown), agents)}"
    charts = []
    for place, (name, states) in enumerate(list(source.named_arrays("states").items())[:MOST_NAMES], 1):
        if not states.size:
            continue
        kept = spread(len(states), ROUNDS_DRAWN)
        rounds = kept.astype(float) * _rounds_per_row(run)
        values = {agent: plottable(states[kept, agent]).reshape(len(kept), -1) for agent in shown}
        title = plain(name, LONGEST_NAME)
        charts += _vector_charts(run, f"state_{place}", title, states.shape[2:], what, rounds, values)
    return charts


def _whose(shown: int, agents: int) -> str:
    return "each agent" if shown == agents else f"{shown} of the {agents:,} agents"


def _rounds_per_row(run: Digest) -> int:
    """Only a simulation thins its record. The monitor keeps every round."""
    every = run.settings.get("record.every")
    if run.text("mode") == "sim" and isinstance(every, int) and 0 < every < LARGEST_WHOLE:
        return every
    return 1


def _vector_charts(
    run: Digest, file: str, name: str, shape: tuple[int, ...], what: str, rounds: Floats, values: dict[int, Floats]
) -> list[Chart]:
    charts = []
    size = math.prod(shape)
    entries = range(size)
    if size > FEW_ENTRIES:
        explanation = f"{what} at the end, with all {size:,} entries."
        charts += line_chart(file, f"{name}, at the end", explanation, name, _last_vectors(run, values), ENTRY_AXIS)
        entries = range(1)
    for entry in entries:
        index = [int(k) for k in np.unravel_index(entry, shape)] if size > 1 else ""
        title = f"{name}{index}"
        of_entry = {agent: own[:, entry] for agent, own in values.items() if entry < own.shape[1]}
        lines = _agent_lines(run, rounds, of_entry)
        charts += line_chart(f"{file}_entry_{entry}", title, f"{what}, in each round.", title, lines)
    return charts


def _last_vectors(run: Digest, values: dict[int, Floats]) -> list[PlotLine]:
    lines = []
    for place, (agent, own) in enumerate(values.items()):
        kept = spread(own.shape[1], MOST_POINTS)
        lines.append(PlotLine(kept.astype(float), own[-1, kept], run.agent_name(agent), colour(place)))
    return lines


def share_charts(source: Run) -> list[Chart]:
    scene = source.scene
    names = [key.removeprefix("share:total:") for key in scene if key.startswith("share:total:")]
    charts = []
    for place, name in enumerate(names[:MOST_SHARES], 1):
        rounds = plottable(scene.get("rounds", np.zeros(0))).ravel()
        total = plottable(scene[f"share:total:{name}"])
        keys = {kind: f"share:{kind}:{name}" for kind in BOUNDS}
        bounds = {kind: plottable(scene[key]) for kind, key in keys.items() if key in scene}
        by_round_and_entry = total.ndim == 2 and total.size > 0 and len(total) == len(rounds)
        if not by_round_and_entry or any(bound.shape != total.shape for bound in bounds.values()):
            raise InputError(f"{source.folder / 'scene.npz'}: the share {plain(name)} has the wrong shape")
        charts += _share_charts(f"share_{place}", plain(name, LONGEST_NAME), rounds, total, bounds)
    return charts


def _share_charts(file: str, name: str, rounds: Floats, total: Floats, bounds: dict[str, Floats]) -> list[Chart]:
    def lines(x: Floats, part: tuple[int | slice, int | slice]) -> list[PlotLine]:
        limits = [limit(x, bounds[kind][part], BOUNDS[kind], tint) for kind, tint in zip(bounds, BOUND_TINTS)]
        return [PlotLine(x, total[part], "the fleet's total"), *limits]

    charts = []
    size = total.shape[1]
    entries = list(range(size))
    explanation = "The sum of the agents' terms. It should keep its bounds once the fleet has settled."
    if size > FEW_ENTRIES:
        last = lines(np.arange(size, dtype=float), np.s_[-1, :])
        charts += line_chart(file, f"{name}, at the end", explanation, f"Total {name}", last, ENTRY_AXIS)
        entries = [_tightest_entry(total, bounds)]
        explanation = "The entry that ended nearest to its bound, or farthest beyond it."
    for entry in entries:
        title = f"{name}[{entry}]" if size > 1 else name
        over_time = lines(rounds, np.s_[:, entry])
        charts += line_chart(f"{file}_entry_{entry}", title, explanation, f"Total {title}", over_time)
    return charts


def _tightest_entry(total: Floats, bounds: dict[str, Floats]) -> int:
    """In the last round."""
    beyond = np.full(total.shape[1], -np.inf)
    for kind, bound in bounds.items():
        above = total[-1] - bound[-1]
        if kind != "at_least":
            beyond = np.fmax(beyond, above)
        if kind != "at_most":
            beyond = np.fmax(beyond, -above)
    return int(beyond.argmax())


def signal_charts(run: Digest, rounds: Floats, signals: Mapping[str, Floats]) -> list[Chart]:
    charts = []
    for place, (label, values) in enumerate(list(signals.items())[:MOST_NAMES], 1):
        by_agent = dict(enumerate(values.T[: len(COLOURS)]))
        lines = _agent_lines(run, rounds, by_agent)
        whose = "each robot" if len(lines) == run.summary["agents"] else f"the first {len(lines)} robots"
        title = label[:1].upper() + label[1:]
        charts += line_chart(f"signal_{place}", title, f"For {whose}, over the run.", title, lines)
    return charts


def _agent_lines(run: Digest, rounds: Floats, values: Mapping[int, Floats]) -> list[PlotLine]:
    return [PlotLine(rounds, own, run.agent_name(agent), colour(k)) for k, (agent, own) in enumerate(values.items())]
