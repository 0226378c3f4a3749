"""The commands that need ROS: run, and the single nodes."""

import importlib.util
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from dolo_ros.cli import DONE
from dolo_ros.cli.outcome import conclude, strictly
from dolo_ros.common.errors import InputError, RunError
from dolo_ros.common.ros_names import LONGEST_NAME, ROS_NAME
from dolo_ros.common.wording import counted
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.results.runs.run import Run
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.live_scores import prepare_ros_folder
from dolo_ros.ros.starting.plan import plan_fleet
from dolo_ros.ros.starting.supervisor import supervise

ROS_PACKAGES = (
    "rclpy",
    "std_msgs",
    "geometry_msgs",
    "nav_msgs",
    "sensor_msgs",
    "visualization_msgs",
    "diagnostic_msgs",
)
MONITOR_NICENESS = 10  # so that scoring never takes a core from the agents


def require_ros() -> None:
    missing = [name for name in ROS_PACKAGES if importlib.util.find_spec(name) is None]
    if missing:
        raise RunError(
            f"this command needs ROS 2, and {missing[0]} is not installed. Source a ROS 2 installation "
            "(source /opt/ros/jazzy/setup.bash), or get rclpy as wheels with `pip install '.[ros]'` in the "
            "dolo_ros checkout. `dolo sim` runs the same rounds without ROS"
        )


def run(arguments: Namespace) -> int:
    require_ros()
    plan = plan_fleet(
        arguments.scenario,
        overrides_of(arguments),
        out=arguments.out,
        overwrite=arguments.overwrite,
        processes=arguments.processes,
        report=not arguments.no_report,
        subnet=arguments.subnet,
    )
    hosts = sum(process.role == "agent" for process in plan.processes)
    where = f"{hosts} processes" if hosts > 1 else "one process"
    print(f"Starting {counted(plan.scenario.agents, 'agent')} in {where}, and the monitor. Ctrl-C stops them.")
    code = supervise(plan, arguments.use_sim_time)
    return strictly(code, [Run(plan.folder).summary]) if arguments.strict else code


def agent(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.agent import Agents
    from dolo_ros.ros.nodes.session import ros_session

    guess, naming = _named_after_id(arguments.id, topics.node_name, "agent")
    with ros_session(arguments, guess, naming) as session:
        if arguments.id is None:
            raise InputError(f"say which agent this is, as in --id {session.scenario.names[0]}")
        agents = topics.agents_called(session.scenario, arguments.id)
        Agents(session, agents).run()
    return DONE


def guard(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.guard import guard_name, guard_robots
    from dolo_ros.ros.nodes.session import ros_session

    guess, naming = _named_after_id(arguments.id, guard_name, "guard")
    with ros_session(arguments, guess, naming) as session:
        guard_robots(session, _robots_called(session.scenario, arguments.id))
    return DONE


def monitor(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.monitor import Monitor
    from dolo_ros.ros.nodes.session import ros_session

    os.nice(MONITOR_NICENESS)
    with ros_session(arguments, "monitor") as session:
        if arguments.prepared:
            folder = Path(arguments.out)
        else:
            folder = prepare_ros_folder(session.scenario, arguments.out, arguments.overwrite)
        try:
            Monitor(session, folder).run()
        except OSError as error:
            raise RunError.from_write(folder, error) from None
        # Before the node goes down, so that a hang there cannot cost the report.
        return conclude(Run(folder), report=not arguments.no_report)


def robot(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.kinematic import robots_name, run_robots
    from dolo_ros.ros.nodes.session import ros_session

    def naming(scenario: Scenario, ids: str | None) -> str:
        return robots_name(scenario, _robots_called(scenario, ids))

    with ros_session(arguments, "robots", naming) as session:
        run_robots(session, _robots_called(session.scenario, arguments.id))
    return DONE


def scene(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.session import ros_session
    from dolo_ros.ros.nodes.simulated_sensors import SimulatedSensors

    with ros_session(arguments, "scene") as session:
        _require_robots(session.scenario)
        if not session.scenario.task.inputs:
            raise InputError("the scenario's task reads no bearings and no targets, so it needs no scene")
        SimulatedSensors(session).run()
    return DONE


def _named_after_id(
    ids: str | None, node_name: Callable[[str], str], otherwise: str
) -> tuple[str, Callable[[Scenario, str | None], str]]:
    """A guess at the node's name, for a parameter file that names the scenario, and the rule for its real name."""
    first = (ids or "").split(",")[0].strip("/ ")
    if first.isdecimal():
        first = f"robot_{first}"
    is_valid = ROS_NAME.fullmatch(first) and len(first) <= LONGEST_NAME
    guess = node_name(first) if is_valid else otherwise

    def naming(scenario: Scenario, ids: str | None) -> str:
        first_agent = topics.agents_called(scenario, ids or "0")[0]
        return node_name(scenario.names[first_agent])

    return guess, naming


def _robots_called(scenario: Scenario, ids: str | None) -> list[int]:
    _require_robots(scenario)
    return topics.agents_called(scenario, ids) if ids else list(range(scenario.agents))


def _require_robots(scenario: Scenario) -> None:
    if not scenario.on_robots:
        raise InputError("the scenario has no robots: set robots.body to kinematic, gazebo or hardware")
