"""A fleet that drives robots in current Gazebo, through ros_gz."""

import shlex
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from dolo_ros.errors import RunError
from dolo_ros.fleet.launch_arguments import GAZEBO, Values, fleet_plan, is_on
from dolo_ros.gazebo.staging import IN_GAZEBO, write_gazebo_files
from dolo_ros.ros.launching import describe, fleet_actions


def actions(values: Values) -> list[Any]:
    try:
        gz_sim = Path(get_package_share_directory("ros_gz_sim")) / "launch" / "gz_sim.launch.py"
    except PackageNotFoundError:
        raise RunError("Gazebo needs ros_gz: sudo apt install ros-$ROS_DISTRO-ros-gz") from None
    plan = fleet_plan(values, IN_GAZEBO)
    world, bridge = write_gazebo_files(plan.scenario, plan.folder)
    gz_args = shlex.join(["-r", *([] if is_on(values, "gui") else ["-s"]), str(world)])
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(gz_sim)),
        # ros_gz starts Gazebo through a shell. Without `exec`, the launch's end stops the shell and leaves Gazebo.
        launch_arguments={"gz_args": gz_args, "on_exit_shutdown": "true", "launch-prefix": "exec"}.items(),
    )
    return [
        *fleet_actions(plan, values),
        # Only the first simulator in a partition publishes /clock.
        SetEnvironmentVariable("GZ_PARTITION", plan.fleet_id),
        GroupAction([gazebo]),  # keeps the prefix from the bridge
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=plan.scenario.namespace,
            parameters=[{"config_file": str(bridge)}],
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(GAZEBO, actions)
