"""A plan's processes as launch_ros actions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from dolo_ros.fleet.launch_arguments import Values, is_on
from dolo_ros.fleet.plan import DOLO, DOLO_ENVIRONMENT, Plan, Process
from dolo_ros.scenario.catalogue import config_folder

MONITOR_GRACE_SECONDS = "120"  # after Ctrl-C, to score the last rounds and write the report


def describe(arguments: Mapping[str, tuple[str, str]], actions: Callable[[Values], list[Any]]) -> LaunchDescription:
    """Declares the arguments, and calls `actions` with their values once they are known."""

    def with_values(context: Any) -> list[Any]:
        return actions({name: LaunchConfiguration(name).perform(context) for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=with_values)])


def nodes(processes: Sequence[Process], values: Values) -> list[Any]:
    """The launch ends with the monitor, or where there is none, with the agent."""
    last = "monitor" if any(process.role == "monitor" for process in processes) else "agent"
    return [
        Node(
            executable=DOLO[0],  # the Python that found this package, whether pip or colcon installed it
            arguments=[*DOLO[1:], process.role, *process.arguments],
            exec_name=process.name.replace("/", "_"),
            parameters=[{"use_sim_time": is_on(values, "use_sim_time")}],
            additional_env=DOLO_ENVIRONMENT,
            output="screen",
            on_exit=[Shutdown(reason="the run is over")] if process.role == last else None,
            sigterm_timeout=MONITOR_GRACE_SECONDS if process.role == "monitor" else "10",
        )
        for process in processes
    ]


def fleet_actions(plan: Plan, values: Values) -> list[Any]:
    actions = [SetEnvironmentVariable(name, value) for name, value in plan.environment.items()]
    if is_on(values, "rviz"):
        arguments, clock = ["-d", str(config_folder() / "dolo.rviz")], {"use_sim_time": is_on(values, "use_sim_time")}
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=plan.scenario.namespace,
                arguments=arguments,
                parameters=[clock],
            )
        )
    return [*actions, *nodes(plan.processes, values)]
