"""What must fit together across the sections of a scenario."""

import re

import numpy as np

from dolo_ros.common.errors import InputError, warn
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.inbox import Inbox
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.parts import Parts
from dolo_ros.parts.part import Round
from dolo_ros.parts.plant import PLACE
from dolo_ros.robots.guards.steps import Step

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
    if scenario.has_own_plant and (scenario.body or scenario.on_robots):
        raise InputError(f"{name} has both robots and a plant of its own, and a task can have only one plant")
    parts = scenario.sample_parts
    if scenario.body and not (parts.guards and isinstance(parts.guards[-1], Step)):
        raise InputError(f"the guards that steer {name}'s robots must stay, and come last: [yours, *parts.guards]")
    if not scenario.has_own_plant:
        return
    if scenario.has_bodies and scenario.record_layout.shapes[PLACE] != (2,):
        raise InputError(f"a plant's {PLACE!r} must be an x and a y for each agent")
    if scenario.has_bodies and scenario.map:
        raise InputError(f"map: {name} moves its agents by a rule of its own, which knows no walls")
    _warn_of_unread_states(scenario, parts)
    _try_one_agent(scenario, parts)


def _warn_of_unread_states(scenario: Scenario, parts: Parts) -> None:
    columns = getattr(scenario.task, "columns", None)
    if isinstance(columns, Columns) and not parts.sensors:
        for name in sorted(parts.plant.state.keys() & columns.shapes.keys()):
            warn(f"no sensor copies the plant's state {name!r} into the column of that name; add a StateSensor")


def _try_one_agent(scenario: Scenario, parts: Parts) -> None:
    """Parts that were written for the whole fleet at once would work in the simulator, and fail on a node."""
    sent = [each for part in (parts.plant, *parts.guards) for each in part.sends]
    record = scenario.record_layout.blank(1)
    held = np.zeros(1, dtype=bool)
    inbox = Inbox(scenario.sample_batch, sent)
    now = Round(1, scenario.sample.copy(), record, inbox, held, scenario.some_decision.copy())
    parts.plant.measure(record)
    for sensor in parts.sensors:
        sensor.read(now)
    for guard in parts.guards:
        now.pass_through(guard)
    parts.plant.act(now)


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
