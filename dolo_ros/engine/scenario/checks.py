"""What must fit together across the sections of a scenario."""

import re
from typing import TYPE_CHECKING

from dolo_ros.common.errors import InputError, warn

if TYPE_CHECKING:
    from dolo_ros.engine.scenario.scenario import Scenario

IN_PIECES = "the graph is in"  # how that warning begins. The verdict has a finding of its own for it


def check_fleet(scenario: "Scenario", under_ros: bool) -> None:
    task, graph = scenario.task, scenario.graph
    for key, listed in (("robots.offsets", scenario.robots.offsets), *_law_lists(scenario)):
        check_length(scenario, key, listed)
    if under_ros and scenario.law.kind.centralised:
        raise InputError(f"the law {scenario.law.name} sees every agent's data, so it runs only in `dolo sim`")
    _check_robots(scenario)
    if (
        graph.radio_range is not None
        and not scenario.body
        and task.scene(scenario.sample, scenario.some_decision) is None
    ):
        raise InputError(f"graph.name: radio_range needs agents with positions, and {scenario.task_name} has none")
    if late := [failure.round for failure in scenario.top.failures if failure.round > scenario.rounds]:
        warn(f"failures: one is in round {late[0]}, after the run's last, {scenario.rounds}")
    if late := [outage.rounds[0] for outage in scenario.network.outages if outage.rounds[0] > scenario.rounds]:
        warn(f"network.outages: one begins in round {late[0]}, after the run's last, {scenario.rounds}")
    if not scenario.top.names and (moved := [pair for pair in zip(task.labels, scenario.names) if _misleads(*pair)]):
        warn("the file's {} is the agent {}; to keep the file's names, list them in `names`".format(*moved[0]))
    if task.kind == "pairwise" and len(graph) and not scenario.edge_constraint.alike:
        warn("the task's pairwise(i, j) and pairwise(j, i) are different constraints; both must have the same rows")
    if graph.pieces > 1:
        warn(f"{IN_PIECES} {graph.pieces} pieces that cannot all hear each other, so they will not agree")


def check_length(scenario: "Scenario", key: str, listed: object) -> None:
    if isinstance(listed, list) and len(listed) != scenario.agents:
        raise InputError(f"{key} lists {len(listed)} entries, but the task has {scenario.agents} agents")


def _check_robots(scenario: "Scenario") -> None:
    task, robots = scenario.task, scenario.robots
    if scenario.on_robots and not scenario.starts:
        raise InputError(
            f"robots.body must be none, since {scenario.task_name} has no robots here. "
            "The tasks that drive have them, and so do localization and self_localization without a recording"
        )
    if scenario.on_robots and scenario.moves and not scenario.body:
        raise InputError(f"to steer real robots, {scenario.task_name} must set `body`, in place of defining motion()")
    if scenario.body and len(scenario.body.starts) != scenario.agents:
        raise InputError(f"the task's body has {len(scenario.body.starts)} starts for {scenario.agents} agents")
    if scenario.body and (shape := task.destination(scenario.sample, scenario.some_decision).shape) != (1, 2):
        raise InputError(f"a destination must be an x and a y, and the task gives one robot the shape {shape[1:]}")
    if scenario.map and scenario.moves and not scenario.body:
        raise InputError(f"map: {scenario.task_name} moves its agents by a rule of its own, which knows no walls")
    if scenario.on_robots and robots.scan and not scenario.scans:
        raise InputError("robots.scan needs a task that steers its robots, with task.safety on or a map")
    if scenario.on_robots and isinstance(robots.offsets, list) and robots.pose != "odometry":
        warn(f"robots.offsets is not used, since poses from {robots.pose} are already in the shared frame")


def _law_lists(scenario: "Scenario") -> list[tuple[str, object]]:
    declared = scenario.law.options.declared()
    return [(f"law.{key}", getattr(scenario.law.options, key)) for key in declared if declared[key][1].per_agent]


def _misleads(label: str, name: str) -> bool:
    return label != name and re.fullmatch(r"robot_\d+", label) is not None
