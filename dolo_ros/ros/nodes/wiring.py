"""Who else is on a robot's topics, and whether they use the types that the scenario says."""

from collections.abc import Iterable, Mapping
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from dolo_ros.ros.nodes.pose_source import POSE_TYPES, PoseSource

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}


def type_names(endpoints: Iterable[Any]) -> list[str]:
    """A guard is neither a driver nor a source of commands, so it is left out."""
    return [each.topic_type.rpartition("/")[2] for each in endpoints if not each.node_name.endswith("_guard")]


def pose_trouble(node: Node, poses: PoseSource) -> list[str]:
    sent = type_names(node.get_publishers_info_by_topic(poses.name)) if poses.inlet else []
    return [
        f"{poses.name} carries {kind}: set robots.pose to {key}" for key, kind in _others(POSE_TYPES, poses.kind, sent)
    ]


def command_trouble(topic: str, command: str, read_as: list[str]) -> list[str]:
    wrong = _others(COMMAND_TYPES, command, read_as)
    found = [f"{topic} is read as {kind}: set robots.command to {key}" for key, kind in wrong]
    return found if read_as else [f"nothing listens on {topic}: check that the driver runs, and its namespace"]


def _others(types: Mapping[str, Any], chosen: str, used: list[str]) -> list[tuple[str, str]]:
    return [(key, kind.__name__) for key, kind in types.items() if key != chosen and kind.__name__ in used]
