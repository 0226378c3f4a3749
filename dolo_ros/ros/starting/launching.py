"""A plan's processes as launch_ros actions, which leave alone a launch that includes them."""

import os
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, OpaqueFunction, Shutdown
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from dolo_ros.common.errors import RunError
from dolo_ros.common.stopping import PARENT_VARIABLE
from dolo_ros.engine.scenario.catalogue import config_folder
from dolo_ros.ros.starting.launch_arguments import Values, is_on
from dolo_ros.ros.starting.namespaces import fleet_namespace
from dolo_ros.ros.starting.plan import DOLO, DOLO_ENVIRONMENT, Plan, Process

MONITOR_GRACE_SECONDS = "120"  # after Ctrl-C, to score the last rounds and write the report
NODE_GRACE_SECONDS = "10"  # to stop a robot and send the last records


def require_package(name: str, advice: str) -> None:
    """Call before the run folder is made."""
    try:
        get_package_prefix(name)
    except PackageNotFoundError:
        raise RunError(f"there is no package {name}. {advice}") from None


def describe(arguments: Mapping[str, tuple[str, str]], fill: Callable[["ProcessGroup"], None]) -> LaunchDescription:
    """Declares the arguments, and once they are known, starts what `fill` puts into a group."""

    def with_values(context: Any) -> list[Any]:
        values = {name: LaunchConfiguration(name).perform(context) for name in arguments}
        group = ProcessGroup(values, context)
        if "rviz" in arguments and is_on(group.values, "rviz"):
            require_package("rviz2", "Leave out rviz:=true, or install it: sudo apt install ros-$ROS_DISTRO-rviz2")
        fill(group)
        return group.members

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    # The group keeps our defaults, such as that of use_sim_time, from the including launch.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=with_values)])])


class ProcessGroup:
    """The processes of one launch file, which end together. A launch with nothing else in it then ends by itself."""

    def __init__(self, values: Values, context: Any) -> None:
        self.values = values
        self.members: list[Any] = []
        self._nodes: list[Any] = []  # those of the members that are dolo's
        self.environment: dict[str, str] = {}  # for members that are added from now on
        settings = context.launch_configurations
        self.started_in = settings.get("ros_namespace", "")
        # SetParameter would pass other nodes' keys with -p, where an unknown one is an error. So they go in as files.
        shared = settings.pop("global_params", [])
        self.parameters: list[Any] = [dict([each]) if isinstance(each, tuple) else each for each in shared]
        if is_on(values, "use_sim_time"):
            self.parameters.append({"use_sim_time": True})
        # Nodes end if the launch is killed, unless a prefix such as gdb stands between them.
        self._parent = {} if settings.get("launch-prefix") else {PARENT_VARIABLE: str(os.getpid())}
        self._shutdown = is_on(values, "shutdown")
        self._ending = False
        self._cause = ""  # of an early end
        self._gone = 0  # members that have exited

    def add(self, kind: Any, *, last: bool = False, vital: str = "", **options: Any) -> None:
        """The run is over when the `last` one ends. `vital` is what to call one without which it cannot go on."""
        options["additional_env"] = {**self.environment, **options.get("additional_env", {})}
        self.members.append(kind(on_exit=partial(self._exited, last, vital), **options))

    def add_nodes(self, processes: Sequence[Process]) -> None:
        last_role = "monitor" if any(process.role == "monitor" for process in processes) else "agent"
        for process in processes:
            self.add(
                Node,
                executable=DOLO[0],  # the Python that found this package, whether pip or colcon installed it
                arguments=[*DOLO[1:], process.role, *process.arguments],
                exec_name=process.name.replace("/", "_"),
                parameters=self.parameters,
                additional_env={**DOLO_ENVIRONMENT, **self._parent},
                output="screen",
                last=process.role == last_role,
                sigterm_timeout=MONITOR_GRACE_SECONDS if process.role == "monitor" else NODE_GRACE_SECONDS,
            )
            self._nodes.append(self.members[-1])

    def add_fleet(self, plan: Plan) -> None:
        self.environment |= plan.environment
        self.add_nodes(plan.processes)
        if is_on(self.values, "rviz"):
            self.add(
                Node,
                package="rviz2",
                executable="rviz2",
                namespace=self.namespace_of(plan),
                arguments=["-d", str(config_folder() / "dolo.rviz")],
                parameters=self.parameters,
            )

    def namespace_of(self, plan: Plan) -> str:
        """Where our nodes put themselves."""
        namespace, _ = fleet_namespace(self.started_in, plan.scenario)
        return f"/{namespace}"

    def _exited(self, last: bool, vital: str, event: Any, context: Any) -> list[Any]:
        self._gone += 1
        if self._cause and self._gone == len(self.members):
            get_logger("dolo").error(self._cause)  # again, as the last line
        ends_the_run = last or vital
        if self._ending or context.is_shutdown or not ends_the_run:
            return []
        self._ending = True
        if vital:
            self._cause = f"{vital} ended with exit code {event.returncode} before the run was over"
            # This prints it, and makes the launch's exit code 1 without shutting it down as an exception would.
            context.asyncio_loop.call_exception_handler({"message": f"dolo: {self._cause}, so the rest are stopped"})
        self._terminate_nodes()
        if self._shutdown:
            return [Shutdown(reason=self._cause or "the run is over")]
        return [EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in self.members))]

    def _terminate_nodes(self) -> None:
        """A Python that is still starting can lose the SIGINT that launch sends."""
        for node in self._nodes:
            running = node.return_code is None and "pid" in (node.process_details or {})
            if running:
                with suppress(ProcessLookupError):
                    os.kill(node.process_details["pid"], signal.SIGTERM)
