"""Every agent of a scenario, and the monitor: what `dolo run` starts."""

from launch import LaunchDescription

from dolo_ros.ros.starting.launch_arguments import FLEET, fleet_plan
from dolo_ros.ros.starting.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(FLEET, lambda group: group.add_fleet(fleet_plan(group.values)))
