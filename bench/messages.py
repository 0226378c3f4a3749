"""Bytes in a decision message"""

import numpy as np
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from bench.tools import table
from dolo_ros import InputError
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.team import Team
from dolo_ros.ros.protocol.notes import note_size
from dolo_ros.ros.protocol.wire import DecisionFormat

LAWS = ["saddle_point", "async_saddle_point", "mirror_descent", "push_sum", "admm"]


def serialized(task: str, law: str) -> object:
    """Agent 0's, before the headers of RTPS and UDP."""
    try:
        scenario = load(task, {"law.name": law}, under_ros=True)
    except InputError:
        return ""
    layout, neighbours = (
        DecisionFormat(scenario.task.dim, Team(scenario, np.arange(1)).message_parts, 0, 1, note_size(scenario)),
        int(scenario.graph.in_degree[0]),
    )
    message = Float64MultiArray(data=[0.0] * layout.length(neighbours))
    message.layout.dim = [MultiArrayDimension(label=layout.label(neighbours))]
    return len(serialize_message(message))


def main() -> None:
    tasks = ["localization", "navigation", "tracking", "dispatch", "follow", "intersection"]
    table(["scenario", *LAWS], ([task, *(serialized(task, law) for law in LAWS)] for task in tasks))
