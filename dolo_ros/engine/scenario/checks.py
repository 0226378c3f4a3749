"""What must fit together across the sections of a scenario."""

import re

from dolo_ros.common.errors import InputError, warn
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.plant import PLACE

IN_PIECES = "the graph is in"  # how that warning begins. The verdict has a finding of its own for it


def check_fleet(scenario: Scenario) -> None:
    scenario.check_length("robots.offsets", scenario.robots.offsets)
    _check_law(scenario)
    _check_robots(scenario)
    _check_plant(scenario)
    _check_radio_range(scenario)
    _warn_of_late_events(scenario)
    _warn_of_misleading_labels(scenario)
    _warn_of_links(scenario)


def _check_law(scenario: Scenario) -> None:
    law = scenario.law
    for key, (_, rules) in law.options.declared().items():
        if rules.per_agent:
            scenario.check_length(f"law.{key}", getattr(law.options, key))
    if scenario.under_ros and law.kind.centralised:
        raise InputError(f"the law {law.name} sees every agent's data, so it runs only in `dolo sim`")


def _check_robots(scenario: Scenario) -> None:
    if scenario.body:
        shape = scenario.task.destination(scenario.sample, scenario.some_decision).shape
        if shape != (1, 2):
            raise InputError(f"a destination must be an x and a y, and the task gives one robot the shape {shape[1:]}")
    if not scenario.on_robots:
        return
    robots = scenario.robots
    if not scenario.starts:
        raise InputError(
            f"robots.body must be none, since {scenario.task_name} has no robots here. "
            "The tasks that drive have them, and so do localization and self_localization without a recording"
        )
    if robots.scan and not scenario.scans:
        raise InputError("robots.scan needs a task that steers its robots, with task.safety on or a map")
    if isinstance(robots.offsets, list) and robots.pose != "odometry":
        warn(f"robots.offsets is not used, since poses from {robots.pose} are already in the shared frame")


def _check_plant(scenario: Scenario) -> None:
    name = scenario.task_name
    if callable(getattr(scenario.task, "motion", None)):
        raise InputError(
            f"{name} defines motion(), which nothing calls; set `body`, or give it a plant in build_parts()"
        )
    if not scenario.has_own_plant:
        return
    if scenario.body or scenario.on_robots:
        raise InputError(f"{name} has both robots and a plant of its own, and a task can have only one plant")
    if scenario.has_bodies and scenario.record_layout.shapes[PLACE] != (2,):
        raise InputError(f"a plant's {PLACE!r} must be an x and a y for each agent")
    if scenario.has_bodies and scenario.map:
        raise InputError(f"map: {name} moves its agents by a rule of its own, which knows no walls")


def _check_radio_range(scenario: Scenario) -> None:
    if scenario.graph.radio_range is None:
        return
    if scenario.picture.scene(scenario.sample, scenario.some_decision, scenario.record_layout.blank(1)) is None:
        raise InputError(f"graph.name: radio_range needs agents with positions, and {scenario.task_name} has none")


def _warn_of_late_events(scenario: Scenario) -> None:
    last = scenario.rounds
    if late := [failure.round for failure in scenario.top.failures if failure.round > last]:
        warn(f"failures: one is in round {late[0]}, after the run's last, {last}")
    if late := [outage.rounds[0] for outage in scenario.network.outages if outage.rounds[0] > last]:
        warn(f"network.outages: one begins in round {late[0]}, after the run's last, {last}")


def _warn_of_misleading_labels(scenario: Scenario) -> None:
    if scenario.top.names:
        return
    for label, name in zip(scenario.task.labels, scenario.names):
        if label != name and re.fullmatch(r"robot_\d+", label):
            warn(f"the file's {label} is the agent {name}; to keep the file's names, list them in `names`")
            return


def _warn_of_links(scenario: Scenario) -> None:
    graph = scenario.graph
    if scenario.task.kind == "pairwise" and len(graph) and not scenario.edge_constraint.alike:
        warn("the task's pairwise(i, j) and pairwise(j, i) are different constraints; both must have the same rows")
    if graph.pieces > 1:
        warn(f"{IN_PIECES} {graph.pieces} pieces that cannot all hear each other, so they will not agree")
