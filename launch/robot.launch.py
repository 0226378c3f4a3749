"""One robot's share of a fleet."""

from launch import LaunchDescription

from dolo_ros.fleet.launch_arguments import ROBOT, robot_processes
from dolo_ros.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(ROBOT, lambda crew: crew.add_nodes(robot_processes(crew.values, crew.started_in)))
