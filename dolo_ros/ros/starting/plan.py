"""The processes of a fleet, as plain data. `dolo run` and the launch files both start from this."""

import os
import secrets
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.errors import InputError, warn
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.ros.protocol.live_scores import prepare_ros_folder
from dolo_ros.ros.starting.discovery import discovery_environment

MOST_PROCESSES = 28  # loopback discovery finds 32 participants; the rest are for the monitor, robots and tools
MOST_SEPARATE_AGENTS = 12  # each process costs the memory and the start of a Python of its own
MOST_SEPARATE_ROUNDS_PER_SECOND = 400  # of all agents together. Agents in one process share the arithmetic
MOST_SHARED_PROCESSES = 8  # by default, however many cores there are, since each adds to discovery
MOST_AGENTS = 2000  # each is a DDS node with topics of its own
DOLO = [sys.executable, "-m", "dolo_ros"]
DOLO_ENVIRONMENT = {"PYTHONSAFEPATH": "1"}  # or -m would import from the working directory first


@dataclass(frozen=True)
class Process:
    role: str  # the `dolo` command: monitor, agent, guard, robot or scene
    name: str
    arguments: list[str]


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    folder: Path
    fleet_id: str  # keeps two runs of one scenario on one machine apart
    processes: list[Process]
    environment: dict[str, str]


def plan_fleet(
    source: str,
    overrides: Mapping[str, Any],
    *,
    out: str | None = None,
    overwrite: bool = False,
    processes: int | None = None,
    report: bool = True,
    subnet: bool = False,
) -> Plan:
    """Checks everything and makes the run folder. Every node then reads the folder's copy of the scenario."""
    scenario = load(source, overrides, under_ros=True)
    groups = share_out(scenario, processes, subnet)
    if scenario.robots.body == "hardware" and not subnet:
        warn("robots.body is hardware, but DDS stays on this machine; to reach robots elsewhere, pass --subnet")
    folder = prepare_ros_folder(scenario, out, overwrite)
    fleet_id = f"run-{secrets.token_hex(4)}"
    common = [str(folder.absolute() / "scenario.yaml"), "--fleet-id", fleet_id]
    monitor = [*common, "--together", "--prepared", f"--out={folder}"]
    if not report:
        monitor.append("--no-report")
    planned = [Process("monitor", "monitor", monitor)]
    for group in groups:
        name = scenario.names[group[0]]
        if len(group) > 1:
            name += f"-{scenario.names[group[-1]]}"
        ids = ",".join(map(str, group))
        planned.append(Process("agent", name, [*common, "--together", "--id", ids]))
    if scenario.robots.body in ("hardware", "gazebo"):
        planned.append(Process("guard", "guard", common))
    planned += stand_ins(scenario, common)
    return Plan(scenario, folder, fleet_id, planned, discovery_environment(subnet))


def stand_ins(scenario: Scenario, arguments: list[str]) -> list[Process]:
    """Simulated wheels and sensors, where the scenario has no real ones."""
    processes = []
    if scenario.robots.body == "kinematic":
        processes.append(Process("robot", "robot", arguments))
    if scenario.simulates_sensors:
        processes.append(Process("scene", "scene", arguments))
    return processes


def share_out(scenario: Scenario, processes: int | None, subnet: bool = False) -> list[list[int]]:
    """A small fleet gets a process per agent, as on robots. A large or fast one shares a process per core."""
    agents = scenario.agents
    if agents > MOST_AGENTS:
        raise InputError(
            f"{agents:,} nodes are too many for one machine (the limit is {MOST_AGENTS:,}); use `dolo sim`"
        )
    if processes is None:
        separate = agents <= MOST_SEPARATE_AGENTS and agents * scenario.rate <= MOST_SEPARATE_ROUNDS_PER_SECOND
        cores = os.cpu_count() or 1
        processes = agents if separate else min(cores, MOST_SHARED_PROCESSES)
    processes = min(processes, agents)
    if processes > MOST_PROCESSES and not subnet:
        raise InputError(f"--processes must be at most {MOST_PROCESSES}: loopback discovery stops at 32 participants")
    return [group.tolist() for group in np.array_split(np.arange(agents), processes)]
