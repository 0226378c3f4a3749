"""One robot's share of a fleet."""

from launch import LaunchDescription

from dolo_ros.fleet.launch_arguments import ROBOT, robot_processes
from dolo_ros.ros.launching import describe, nodes


def generate_launch_description() -> LaunchDescription:
    return describe(ROBOT, lambda values: nodes(robot_processes(values), values))
