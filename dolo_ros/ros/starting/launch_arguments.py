"""The launch files' arguments, and what they mean. It needs no `launch`, so it is tested everywhere."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.document import parse_overrides
from dolo_ros.engine.scenario.loading import load
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.starting.namespaces import check_own_namespace, fleet_namespace, split_off_robot
from dolo_ros.ros.starting.plan import Plan, Process, plan_fleet

# By name: the default, and the description. An empty value leaves the scenario as it is.
COMMON = {
    "scenario": ("localization", "a YAML file, or a bundled name from `dolo list`"),
    "law": ("", "the update law, such as admm or saddle_point"),
    "loss": ("", "added chance of losing a message, or [low, high]"),
    "delay": ("", "added delay, in rounds or as a time such as 150ms, or [low, high]"),
    "seed": ("", "seed for everything random"),
    "namespace": ("", "the fleet's namespace"),
    "set": ("", "other overrides: KEY=VALUE, with spaces between them"),
    "out": ("", "the run folder; by default a new one under runs/"),
    "overwrite": ("false", "replace the run that the folder holds"),
    "report": ("true", "write report.html at the end"),
    "use_sim_time": ("false", "pace the nodes by /clock"),
    "shutdown": ("false", "when the run is over, also shut down a launch that includes this one"),
}
FLEET = {
    **COMMON,
    "processes": ("", "share the agents among so many processes; by default chosen from the fleet's size"),
    "subnet": ("false", "let DDS leave this machine"),
    "rviz": ("false", "also start RViz"),
}
ROBOT = {
    **COMMON,
    "id": ("", "this robot's name or index; by default the robot whose namespace this is in, or else robot_0"),
    "fleet_id": ("", "only nodes with the same id hear each other"),
    "start_wait": ("10", "seconds to wait for the neighbours before starting alone"),
    "monitor": ("false", "also start the monitor here; it writes to `out`"),
}
GAZEBO = {
    **FLEET,
    "scenario": ("navigation", COMMON["scenario"][1]),
    "use_sim_time": ("true", COMMON["use_sim_time"][1]),
    "gui": ("true", "show Gazebo's window"),
}
KEYS = {"law": "law.name", "loss": "network.loss", "delay": "network.delay", "seed": "seed", "namespace": "namespace"}

Values = Mapping[str, str]


def is_on(values: Values, name: str) -> bool:
    word = values[name].lower()
    if word not in ("true", "1", "false", "0"):
        raise InputError(f"{name} must be true or false, not {values[name]!r}")
    return word in ("true", "1")


def overrides_of(values: Values) -> dict[str, Any]:
    try:
        others = shlex.split(values["set"])
    except ValueError as error:
        raise InputError(f"set: {error}") from None
    named = [f"{key}={values[name]}" for name, key in KEYS.items() if values[name]]
    return parse_overrides([*named, *others])


def fleet_plan(values: Values, forced: Mapping[str, Any] | None = None) -> Plan:
    count = values["processes"]
    if count and not (count.isdecimal() and int(count) >= 1):
        raise InputError(f"processes must be a whole number from 1, not {count!r}")
    return plan_fleet(
        values["scenario"],
        {**overrides_of(values), **(forced or {})},
        out=values["out"] or None,
        overwrite=is_on(values, "overwrite"),
        processes=int(count) if count else None,
        report=is_on(values, "report"),
        subnet=is_on(values, "subnet"),
    )


def robot_processes(values: Values, started_in: str = "") -> list[Process]:
    """One robot's share of a fleet whose other members are started elsewhere."""
    overrides = overrides_of(values)
    scenario = load(values["scenario"], overrides, under_ros=True)
    # Launch files for one robot commonly have an argument `namespace` for the robot's own, and it reaches ours.
    above, robot = split_off_robot(values["namespace"], scenario.names)
    if robot:
        overrides = overrides_of({**values, "namespace": above})
    else:
        _, robot = fleet_namespace(started_in, scenario)
    ids = values["id"] or robot or "robot_0"
    check_own_namespace(robot, scenario, ids)
    first_agent = topics.agents_called(scenario, ids)[0]
    name = scenario.names[first_agent]

    common = [values["scenario"], f"--fleet-id={values['fleet_id']}"]
    common += [f"--set={key}={json.dumps(value, ensure_ascii=False)}" for key, value in overrides.items()]
    own = [*common, "--id", ids]
    processes = [Process("agent", name, [*own, "--start-wait", values["start_wait"]])]
    if scenario.on_robots:
        processes.append(Process("guard", "guard", own))
    if scenario.robots.body == "kinematic":
        processes.append(Process("robot", "robot", own))
    if is_on(values, "monitor"):
        processes.append(Process("monitor", "monitor", [*common, *_monitor_flags(values)]))
    return processes


def _monitor_flags(values: Values) -> list[str]:
    flags = []
    if values["out"]:
        flags.append(f"--out={values['out']}")
    if is_on(values, "overwrite"):
        flags.append("--overwrite")
    if not is_on(values, "report"):
        flags.append("--no-report")
    return flags
