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
    every, agents, dim = scenario.record.every, scenario.agents, scenario.task.dim
    probes_kept = probe_width(scenario) if every == 1 else 0
    beside = numbers_per_round(scenario)
    needed = scenario.rounds / every * (8 * agents * (dim + probes_kept + beside) + METRICS_BYTES_PER_ROW)
    folder = prepare_folder(scenario, out, overwrite, needed)
    simulator = Simulator(scenario)
    end_states = None
    try:
        with stop_requests() as stop:
            writer = RunWriter(scenario, folder, "sim")
            decisions = RoundArray(folder / "decisions.npy", agents, dim)
            probes = RoundArray(folder / "probes.npy", agents, probes_kept) if probes_kept else None
            writer.scorer.find_fixed(planned_rows(scenario, scenario.rounds, stop))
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
            for array in filter(None, (decisions, probes)):
                array.close()
            writer.finish(_ending(writer, simulator), end_states)
    except OSError as error:
        raise RunError.from_write(folder, error) from None
    return Run(folder)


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
    task, agents, links = scenario.task, scenario.agents, len(scenario.graph)
    message = max(task.dim, 4 * scenario.rows + 3)
    in_flight = (min(scenario.link_model.max_delay, scenario.rounds) + 1) * (agents + links) * (message + 2)
    observed = (task.max_lag + 4) * agents * (scenario.sample.shape[1] + task.dim)
    needed, free = (
        8 * (in_flight + observed + WORKING_COPIES * (agents + links) * message),
        psutil.virtual_memory().available,
    )
    if needed > free:
        raise InputError(
            f"the simulation would need about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free; "
            "use fewer agents or links, or a shorter delay or lag"
        )
