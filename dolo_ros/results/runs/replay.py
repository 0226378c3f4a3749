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
from dolo_ros.engine.simulator import Simulator
from dolo_ros.network.link_model import Network
from dolo_ros.results.legacy import at_revision
from dolo_ros.results.runs.progress import rounds_bar
from dolo_ros.results.runs.recorded import as_recorded
from dolo_ros.results.runs.run import Run, revision_in

TOLERANCE = 1e-9  # another machine's libraries may round differently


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
    every = 1 if under_ros else scenario.record.every
    rounds = min(run.summary["rounds"], scenario.rounds)
    shape = rounds // every, scenario.agents, scenario.task.dim
    if run.decisions[: shape[0]].shape != shape:
        raise InputError(f"{run.folder}: decisions.npy has shape {run.decisions.shape}, and the run needs {shape}")
    if rounds < every:
        raise InputError(f"{run.folder} holds no rounds to replay")
    probes = run.array("probes.npy") if (run.folder / "probes.npy").exists() else None
    simulator = as_recorded(run, scenario, rounds, probes) if under_ros else Simulator(scenario, rounds, probes=probes)
    if simulator is None:
        return Replay(False, rounds, checked=0, largest_difference=0.0)

    largest = 0.0
    with rounds_bar(simulator.rounds, progress) as bar:
        for block in simulator:
            kept = block.rounds % every == 0
            saved = run.decisions[block.rounds[kept] // every - 1]
            differences = _differences(block.decisions[kept], saved, may_be_absent=under_ros)
            if np.any(differences > TOLERANCE):
                row, agent = np.argwhere(differences > TOLERANCE)[0]
                t = int(block.rounds[kept][row])
                return Replay(False, rounds, t, float(differences[row, agent]), t, scenario.names[agent])
            largest = max(largest, float(differences.max(initial=0)))
            bar.update(len(block.rounds))
    if simulator.diverged_in:
        return Replay(False, rounds, simulator.diverged_in, np.inf, simulator.diverged_in, "the fleet")
    return Replay(True, rounds, simulator.rounds, largest)


def _differences(computed: Floats, saved: Floats, may_be_absent: bool) -> Floats:
    """(rounds, agents): the largest in each decision."""
    differences = np.nan_to_num(np.abs(computed - saved), nan=np.inf)
    if may_be_absent:
        differences[np.isnan(saved)] = 0
    return differences.max(axis=2)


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
