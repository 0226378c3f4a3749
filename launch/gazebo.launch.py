"""A fleet that drives robots in current Gazebo, through ros_gz_bridge."""

import os
import shutil
from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch_ros.actions import Node

from dolo_ros.common.errors import RunError
from dolo_ros.ros.gazebo.staging import IN_GAZEBO, write_gazebo_files
from dolo_ros.ros.starting.launch_arguments import GAZEBO, fleet_plan, is_on
from dolo_ros.ros.starting.launching import ProcessGroup, describe, require_package

INSTALL = "Install ros_gz for Gazebo Harmonic or later: sudo apt install ros-$ROS_DISTRO-ros-gz"


def fill(group: ProcessGroup) -> None:
    require_package("ros_gz_bridge", INSTALL)
    if not shutil.which("gz"):
        raise RunError(f"gz is not on the PATH. {INSTALL}")
    plan = fleet_plan(group.values, IN_GAZEBO)
    world, bridge = write_gazebo_files(plan.scenario, plan.folder)
    group.add_fleet(plan)
    group.environment["GZ_PARTITION"] = plan.fleet_id  # only the first simulator in a partition publishes /clock
    _add_gazebo(group, world)
    group.add(
        Node,
        vital="Gazebo's bridge",
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=group.namespace_of(plan),
        parameters=[{"config_file": str(bridge)}],
    )


def _add_gazebo(group: ProcessGroup, world: Path) -> None:
    """Not through gz_sim.launch.py, some releases of which always shut the whole launch down with Gazebo."""
    search_paths = [os.environ.get("GZ_SIM_SYSTEM_PLUGIN_PATH"), os.environ.get("LD_LIBRARY_PATH")]
    plugins = os.pathsep.join(path for path in search_paths if path)
    headless = [] if is_on(group.values, "gui") else ["-s", "--headless-rendering"]
    group.add(
        ExecuteProcess,
        vital="Gazebo",
        cmd=["gz", "sim", "-r", *headless, str(world)],
        name="gazebo",
        additional_env={"GZ_SIM_SYSTEM_PLUGIN_PATH": plugins},
        output="screen",
    )


def generate_launch_description() -> LaunchDescription:
    return describe(GAZEBO, fill)
