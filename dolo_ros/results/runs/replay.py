"""Recomputing a run in the simulator, from its folder alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.files.trace import Trace
from dolo_ros.network.link_model import Network, TracedLinkModel
from dolo_ros.results.legacy import at_revision
from dolo_ros.results.runs.older_formats import FORMAT_2_STATUS_WIDTH, status_of_format_2
from dolo_ros.results.runs.progress import rounds_bar
from dolo_ros.results.runs.run import Run, revision_in

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Replay:
    """`checked` is below `rounds` where the monitor missed something that later rounds depend on."""

    matches: bool
    rounds: int
    checked: int
    largest_difference: float
    first_round: int | None = None  # of the first difference
    agent: str | None = None


def replay(folder: str | Path, *, allow_plugins: bool = False, progress: bool = False) -> Replay:
    run = Run(folder)
    under_ros = run.summary.get("mode") == "ros"
    scenario = _saved_scenario(run, under_ros, allow_plugins)
    recorded, every = run.decisions, 1 if under_ros else scenario.record.every
    rounds = min(run.summary["rounds"], scenario.rounds)
    shape = rounds // every, scenario.agents, scenario.task.dim
    if recorded[: shape[0]].shape != shape:
        raise InputError(f"{run.folder}: decisions.npy has shape {recorded.shape}, and the run needs {shape}")
    if rounds < every:
        raise InputError(f"{run.folder} holds no rounds to replay")
    probes = run.array("probes.npy") if (run.folder / "probes.npy").exists() else None
    simulator = _as_recorded(run, scenario, rounds, probes) if under_ros else Simulator(scenario, rounds, probes=probes)
    if simulator is None:
        return Replay(False, rounds, 0, 0.0)

    largest = 0.0
    with rounds_bar(simulator.rounds, progress) as bar:
        for block in simulator:
            kept = block.rounds % every == 0
            saved = recorded[block.rounds[kept] // every - 1]
            absent = np.isnan(saved) & under_ros
            difference = np.where(absent, 0, np.nan_to_num(np.abs(block.decisions[kept] - saved), nan=np.inf)).max(
                axis=2
            )
            if np.any(difference > TOLERANCE):
                row, agent = np.argwhere(difference > TOLERANCE)[0]
                t = int(block.rounds[kept][row])
                return Replay(False, rounds, t, float(difference[row, agent]), t, scenario.names[agent])
            largest = max(largest, float(difference.max(initial=0)))
            bar.update(len(block.rounds))
    if simulator.diverged_in:
        return Replay(False, rounds, simulator.diverged_in, np.inf, simulator.diverged_in, "the fleet")
    return Replay(True, rounds, simulator.rounds, largest)


def _saved_scenario(run: Run, under_ros: bool, allow_plugins: bool) -> Scenario:
    """A folder from someone else must not choose what is imported, nor read files outside itself."""
    task, law, network = (_mapping(run.settings.get(section)) for section in ("task", "law", "network"))
    task_name = catalogue.short_name("task", str(task.get("name")))
    law_names = [catalogue.short_name("law", str(law.get(key))) for key in ("name", "using")]
    for name in (task_name, *law_names):
        if ":" in name and not allow_plugins:
            raise InputError(f"{run.folder} asks to import {name!r}; if you trust that code, pass --allow-plugins")
    if task_name == "model" and not allow_plugins:
        raise InputError(
            f"{run.folder} asks to run {task.get('model')!r}; if you trust that code, pass --allow-plugins"
        )
    files = [task.get(key) for key in catalogue.find("task", task_name).Options.file_options()]
    for path in filter(None, files + [network.get(key) for key in Network.file_options()]):
        run.inside(path)
    run.map_file()
    scenario = load(run.folder / "scenario.yaml", under_ros=under_ros)
    scenario.use_revisions(
        law=at_revision(scenario.law.kind, revision_in(run.summary, "law_revision"), f"{run.folder}: its law"),
        task=at_revision(type(scenario.task), revision_in(run.summary, "task_revision"), f"{run.folder}: its task"),
    )
    return scenario


def _mapping(section: Any) -> dict[str, Any]:
    return section if isinstance(section, dict) else {"name": section}


def _as_recorded(run: Run, scenario: Scenario, rounds: int, probes: Floats | None) -> Simulator | None:
    """A simulator that lives and hears as the nodes did, for as many rounds as the record allows."""
    trace = Trace(*_whole_numbers(run, "links.csv", ("round", "sender", "receiver", "delay"), with_lines=True))
    computable = np.zeros((rounds + 1, scenario.agents), dtype=bool)  # whose message of each round
    lives, limit = [], rounds
    for agent, first, last in zip(*_whole_numbers(run, "lives.csv", ("agent", "first_round", "last_round"))):
        if agent >= scenario.agents or not 1 <= first <= rounds:
            continue
        missing = np.flatnonzero(np.isnan(run.decisions[first - 1 : min(last, rounds), agent, 0]))
        if len(missing):
            limit = min(limit, first + missing[0] - 1)
        # A node that dies has sent one message more than it recorded, and that one follows from the record.
        sent_one_more = not scenario.measured and last < rounds and np.isnan(run.decisions[last, agent, 0])
        lives.append(Life(int(agent), int(first), int(min(last + sent_one_more, rounds))))
        computable[first : lives[-1].last + 1, agent] = True
    link_model = TracedLinkModel(scenario.graph, 1, trace, run.folder / "links.csv")
    unknown = (trace.round <= rounds) & ~computable[np.minimum(trace.round, rounds), trace.sender]
    limit = int((trace.round + trace.delay)[unknown].min(initial=limit))
    if limit < 1 or not lives:
        return None
    observed = scenario.measured or (run.folder / "observations.npy").exists()
    measured = run.array("observations.npy") if observed else None
    return Simulator(scenario, limit, lives, link_model, measured, probes, _recorded_status(run, scenario, limit))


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


def _whole_numbers(run: Run, name: str, columns: tuple[str, ...], with_lines: bool = False) -> list[np.ndarray]:
    table = run.table(name)
    if not all(column in table and np.all((table[column] >= 0) & (table[column] < 2**53)) for column in columns):
        raise InputError(f"{run.folder / name} must hold whole numbers in the columns {', '.join(columns)}")
    numbers = [table[column].astype(np.int64) for column in columns]
    return [*numbers, np.arange(len(numbers[0])) + 2] if with_lines else numbers
