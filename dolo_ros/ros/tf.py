"""Listening to tf. It needs only tf2_msgs, and without that the trees stay empty."""

from typing import Any

from rclpy.node import Node

from dolo_ros.errors import RunError
from dolo_ros.motion.frames import FrameTree, Link
from dolo_ros.motion.poses import Pose
from dolo_ros.ros.channels import LATCHED, TRANSFORMS, Inlet, seconds
from dolo_ros.scenario.scenario import Scenario

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

BASE_FRAMES = ("base_link", "base_footprint")
WORLD_FRAMES = ("map", "world")


def pose_of(place: Any, turn: Any) -> Pose | None:
    return Pose.checked((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


class TfTopics:
    """`tf` and `tf_static` in one namespace. They are listened to only where the scenario may need them."""

    def __init__(self, node: Node, scenario: Scenario, prefix: str = "/") -> None:
        self.links: dict[str, Link] = {}
        for_poses = scenario.robots.pose_source == "tf"
        if for_poses and TFMessage is None:
            raise RunError(
                "robots.pose is tf, and tf2_msgs is not installed: sudo apt install ros-$ROS_DISTRO-tf2-msgs"
            )
        wanted = TFMessage is not None and (for_poses or "bearings" in scenario.task.inputs)
        self._inlets = [
            (Inlet(node, TFMessage, prefix + topic, qos), static)
            for topic, qos, static in (("tf_static", LATCHED, True), ("tf", TRANSFORMS, False))
            if wanted
        ]

    def poll(self, now: float) -> None:
        for inlet, static in self._inlets:
            for each in (each for message in inlet for each in message.transforms):
                if pose := pose_of(each.transform.translation, each.transform.rotation):
                    parent, child = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
                    self.links[child] = Link(parent, pose, seconds(each.header.stamp), None if static else now)


class RobotFrames:
    """One robot's frames, whether they carry its name on /tf or are on a tf topic in its namespace."""

    def __init__(self, node: Node, scenario: Scenario, agent: int, shared: TfTopics) -> None:
        name, settings = scenario.names[agent], scenario.robots
        self.own, self._alone = TfTopics(node, scenario, f"{name}/"), scenario.agents == 1
        self.tree = FrameTree(self.own.links, shared.links)
        given = settings.base_frame and settings.base_frame.replace("{name}", name).lstrip("/")
        self._name, self.worlds = name, [settings.world_frame] if settings.world_frame else list(WORLD_FRAMES)
        self.bases = [given] if given else [*(f"{name}/{frame}" for frame in BASE_FRAMES), name, *BASE_FRAMES]

    def in_world(self) -> tuple[Pose, list[Link]] | None:
        """A frame on /tf that does not carry the robot's name could be any robot's, so it does not count."""
        bases = (base for base in self.bases if self._alone or self._name in base or base in self.own.links)
        return self._first_lookup([(base, world) for base in bases for world in self.worlds])

    def on_robot(self, frame: str) -> Pose | None:
        found = self._first_lookup([(frame, base) for base in self.bases])
        return found[0] if found else None

    def _first_lookup(self, pairs: list[tuple[str, str]]) -> tuple[Pose, list[Link]] | None:
        return next(filter(None, (self.tree.lookup(*pair) for pair in pairs)), None)
