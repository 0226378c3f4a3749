"""Listening to tf. It needs only tf2_msgs, and without that the trees stay empty."""

from rclpy.node import Node

from dolo_ros.common.errors import RunError
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.robots.poses.frames import Link
from dolo_ros.robots.poses.messages import links_in
from dolo_ros.ros.nodes.channels import LATCHED, TRANSFORMS, Inlet

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


class TfTopics:
    """`tf` and `tf_static` in one namespace. They are listened to only where the scenario may need them."""

    def __init__(self, node: Node, scenario: Scenario, prefix: str = "/") -> None:
        self.links: dict[str, Link] = {}
        for_poses = scenario.robots.pose_source == "tf"
        if for_poses and TFMessage is None:
            raise RunError(
                "robots.pose is tf, and tf2_msgs is not installed: sudo apt install ros-$ROS_DISTRO-tf2-msgs"
            )
        for_sensors = scenario.scans or "bearings" in scenario.task.inputs
        self._inlets: list[tuple[Inlet, bool]] = []  # and whether its transforms are static
        if TFMessage is not None and (for_poses or for_sensors):
            self._inlets.append((Inlet(node, TFMessage, f"{prefix}tf_static", LATCHED), True))
            self._inlets.append((Inlet(node, TFMessage, f"{prefix}tf", TRANSFORMS), False))

    def poll(self, now: float) -> None:
        for inlet, static in self._inlets:
            for message in inlet:
                self.links.update(links_in(message.transforms, None if static else now))
