"""A simulator that lives, measures and hears as the nodes of a run under ROS did."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import LARGEST_WHOLE
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.files.trace import Trace
from dolo_ros.network.link_model import TracedLinkModel
from dolo_ros.results.runs.older_formats import FORMAT_2_STATUS_WIDTH, status_of_format_2
from dolo_ros.results.runs.run import Run


def as_recorded(run: Run, scenario: Scenario, rounds: int, probes: Floats | None) -> Simulator | None:
    """For as many of the rounds as the record allows. None if that is none."""
    sent, sender, receiver, delay = _whole_numbers(run, "links.csv", ("round", "sender", "receiver", "delay"))
    line_numbers = np.arange(len(sent)) + 2  # below the header
    trace = Trace(sent, sender, receiver, delay, line_numbers)
    link_model = TracedLinkModel(scenario.graph, 1, trace, run.folder / "links.csv")
    lives, recorded_through = _lives(run, scenario, rounds)
    last = min(recorded_through, _first_unknown_arrival(trace, lives, scenario.agents, rounds))
    if last < 1 or not lives:
        return None
    observed = scenario.measured or (run.folder / "observations.npy").exists()
    measured = run.array("observations.npy") if observed else None
    return Simulator(scenario, last, lives, link_model, measured, probes, _recorded_status(run, scenario, last))


def _lives(run: Run, scenario: Scenario, rounds: int) -> tuple[list[Life], int]:
    """And the last round before the first that the monitor missed within a life."""
    lives = []
    recorded_through = rounds
    columns = _whole_numbers(run, "lives.csv", ("agent", "first_round", "last_round"))
    for agent, first, last in zip(*(column.tolist() for column in columns)):
        if agent >= scenario.agents or not 1 <= first <= rounds:
            continue
        missed = np.flatnonzero(np.isnan(run.decisions[first - 1 : min(last, rounds), agent, 0]))
        if len(missed):
            recorded_through = min(recorded_through, first + int(missed[0]) - 1)
        # A node that dies has sent one message more than it recorded, and that one follows from the record.
        sent_one_more = not scenario.measured and last < rounds and np.isnan(run.decisions[last, agent, 0])
        lives.append(Life(agent, first, last + 1 if sent_one_more else min(last, rounds)))
    return lives, recorded_through


def _first_unknown_arrival(trace: Trace, lives: list[Life], agents: int, rounds: int) -> int:
    """The round in which a message first arrived that no recorded life had sent, or else the last round."""
    was_played = np.zeros((rounds + 1, agents), dtype=bool)
    for life in lives:
        was_played[life.first : life.last + 1, life.agent] = True
    unknown = (trace.round <= rounds) & ~was_played[np.minimum(trace.round, rounds), trace.sender]
    return int((trace.round + trace.delay)[unknown].min(initial=rounds))


def _recorded_status(run: Run, scenario: Scenario, rounds: int) -> dict[str, Floats]:
    layout = scenario.record_layout
    if run.summary["format"] == 1 or not layout.width:
        return {}
    if run.summary["format"] > 2:
        saved = run.named_arrays("status")
    elif (status := run.array("status.npy")).shape[2] >= FORMAT_2_STATUS_WIDTH:
        saved = status_of_format_2(status, layout, scenario.on_robots)
    else:
        raise InputError(f"{run.folder / 'status.npy'} is not as dolo_ros wrote it")
    recorded = {name: values for name, values in saved.items() if name in layout}
    for name, values in recorded.items():
        if len(values) < rounds or values.shape[2:] != layout.shapes[name]:
            raise InputError(f"{run.folder}: status.npy does not hold the {name!r} that this run needs")
    return recorded


def _whole_numbers(run: Run, name: str, columns: tuple[str, ...]) -> list[Ints]:
    table = run.table(name)
    for column in columns:
        if column not in table or not np.all((table[column] >= 0) & (table[column] < LARGEST_WHOLE)):
            raise InputError(f"{run.folder / name} must hold whole numbers in the columns {', '.join(columns)}")
    return [table[column].astype(np.int64) for column in columns]
