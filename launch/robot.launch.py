"""One robot's share of a fleet."""

from launch import LaunchDescription

from dolo_ros.ros.starting.launch_arguments import ROBOT, robot_processes
from dolo_ros.ros.starting.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(ROBOT, lambda group: group.add_nodes(robot_processes(group.values, group.started_in)))
