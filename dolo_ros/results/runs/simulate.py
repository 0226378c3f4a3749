"""A simulation, from scenario to run folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from dolo_ros.common.errors import InputError, RunError
from dolo_ros.common.stopping import Stop, stop_requests
from dolo_ros.engine.observer import probe_width
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.simulator import Simulator, blocks_of_rounds
from dolo_ros.results.runs.folder import prepare_folder
from dolo_ros.results.runs.progress import rounds_bar
from dolo_ros.results.runs.round_array import RoundArray
from dolo_ros.results.runs.round_files import numbers_per_round
from dolo_ros.results.runs.run import Run
from dolo_ros.results.runs.writer import METRICS_BYTES_PER_ROW, RunWriter, Status
from dolo_ros.results.scores.comparators import AllRows

WORKING_COPIES = 12  # of each per-agent and per-link array, while a round is computed


def run_simulation(
    scenario: Scenario, out: str | Path | None = None, overwrite: bool = False, progress: bool = False
) -> Run:
    """Ctrl-C and SIGTERM end the run at the next block of rounds, and leave a whole folder."""
    if scenario.endless:
        raise InputError("rounds: endless needs ROS; give a simulation a number of rounds")
    _check_memory(scenario)
    scenario.try_every_agent()
    folder = prepare_folder(scenario, out, overwrite, _bytes_on_disk(scenario))
    try:
        with stop_requests() as stop:
            _simulate_into(folder, scenario, stop, progress)
    except OSError as error:
        raise RunError.from_write(folder, error) from None
    return Run(folder)


def _simulate_into(folder: Path, scenario: Scenario, stop: Stop, progress: bool) -> None:
    every = scenario.record.every
    simulator = Simulator(scenario)
    writer = RunWriter(scenario, folder, "sim")
    decisions = RoundArray(folder / "decisions.npy", scenario.agents, scenario.task.dim)
    probes_kept = _probes_kept(scenario)
    probes = RoundArray(folder / "probes.npy", scenario.agents, probes_kept) if probes_kept else None
    writer.scorer.find_fixed(planned_rows(scenario, scenario.rounds, stop))
    end_states = None
    with rounds_bar(scenario.rounds, progress) as bar:
        for block in simulator:
            decisions.append(block.decisions[block.rounds % every == 0] if every > 1 else block.decisions)
            if probes:
                probes.append(block.probes)
            writer.delivery.deliver_block(block.rounds, block.delays)
            writer.add(block.rounds, block.data, block.decisions, block.record)
            end_states = block.end_states
            bar.update(len(block.rounds))
            if stop.is_set():
                break
    decisions.close()
    if probes:
        probes.close()
    writer.finish(_ending(writer, simulator), end_states)


def _probes_kept(scenario: Scenario) -> int:
    """A replay can use them only if it has those of every round."""
    return probe_width(scenario) if scenario.record.every == 1 else 0


def _bytes_on_disk(scenario: Scenario) -> float:
    numbers = scenario.agents * (scenario.task.dim + _probes_kept(scenario) + numbers_per_round(scenario))
    return scenario.rounds / scenario.record.every * (8 * numbers + METRICS_BYTES_PER_ROW)


def _ending(writer: RunWriter, simulator: Simulator) -> Status:
    if simulator.diverged_in is None and writer.scorer.rounds == writer.scenario.rounds:
        return "complete"
    writer.scorer.forget_fixed()
    if simulator.diverged_in is None:
        return "interrupted"
    writer.notes["advice"] = divergence_advice(writer.scenario, simulator.diverged_in)
    return "diverged"


def divergence_advice(scenario: Scenario, t: int) -> str:
    advice = scenario.law.kind.advice
    if scenario.has_own_plant:
        advice += ", and check that the plant's states stay finite"
    return f"{scenario.law.name} diverged in round {t}: {advice}"


def planned_rows(scenario: Scenario, rounds: int, stop: Stop | None = None) -> AllRows:
    def rows() -> Iterator[np.ndarray]:
        for block in blocks_of_rounds(scenario, rounds):
            if stop and stop.is_set():
                return
            yield scenario.task.sense(block, np.arange(scenario.agents))

    return rows


def _check_memory(scenario: Scenario) -> None:
    task = scenario.task
    senders = scenario.agents + len(scenario.graph)  # a message has rows for agents and rows for links
    message = max(task.dim, 4 * scenario.rows + 3)  # the second is push_sum's, which is the longest for coupled rows
    rounds_in_flight = min(scenario.link_model.max_delay, scenario.rounds) + 1
    in_flight = rounds_in_flight * senders * (message + 2)
    observed = (task.max_lag + 4) * scenario.agents * (scenario.sample.shape[1] + task.dim)
    needed = 8 * (in_flight + observed + WORKING_COPIES * senders * message)
    free = psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"the simulation would need about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free; "
            "use fewer agents or links, or a shorter delay or lag"
        )
