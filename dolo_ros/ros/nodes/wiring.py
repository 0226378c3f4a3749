"""Who else is on a robot's topics, and whether they use the types that the scenario says."""

from collections.abc import Iterable, Mapping
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from dolo_ros.ros.nodes.pose_source import POSE_TYPES, PoseSource

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}
GUARD_ENDING = "_guard"  # of a guard's node name, so that agents do not take it for their robot's driver


def short_type_name(full_name: str) -> str:
    """`Twist`, from `geometry_msgs/msg/Twist`."""
    return full_name.rpartition("/")[2]


def type_names(endpoints: Iterable[Any]) -> list[str]:
    """A guard is neither a driver nor a source of commands, so it is left out."""
    return [short_type_name(each.topic_type) for each in endpoints if not each.node_name.endswith(GUARD_ENDING)]


def pose_trouble(node: Node, poses: PoseSource) -> list[str]:
    if not poses.inlet:
        return []
    sent_as = type_names(node.get_publishers_info_by_topic(poses.name))
    wrong = _other_types(POSE_TYPES, poses.kind, sent_as)
    return [f"{poses.name} carries {kind}: set robots.pose to {key}" for key, kind in wrong]


def command_trouble(topic: str, command: str, read_as: list[str]) -> list[str]:
    if not read_as:
        return [f"nothing listens on {topic}: check that the driver runs, and its namespace"]
    wrong = _other_types(COMMAND_TYPES, command, read_as)
    return [f"{topic} is read as {kind}: set robots.command to {key}" for key, kind in wrong]


def _other_types(types: Mapping[str, Any], chosen: str, used: list[str]) -> list[tuple[str, str]]:
    """The setting and the name of each type that is in use, and is not the chosen one."""
    return [(key, kind.__name__) for key, kind in types.items() if key != chosen and kind.__name__ in used]
