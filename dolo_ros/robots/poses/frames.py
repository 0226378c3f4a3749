"""A tf tree that holds the latest transform of each frame, and where a robot is in it."""

from collections import ChainMap
from collections.abc import MutableMapping
from typing import NamedTuple

from dolo_ros.robots.poses.pose import Pose
from dolo_ros.robots.settings import RobotSettings

DEEPEST = 100  # so that a loop of frames ends
BASE_FRAMES = ("base_link", "base_footprint")
WORLD_FRAMES = ("map", "world")
LOCALIZER_SILENCE = 5.0  # seconds, after which a transform that used to be renewed is out of date


class Link(NamedTuple):
    parent: str
    pose: Pose  # of the child, in the parent
    stamp: float = 0.0
    arrived: float | None = None  # None for a static transform


class FrameTree:
    """A robot's own frames, over those that the fleet shares."""

    def __init__(self, own: dict[str, Link], shared: dict[str, Link]) -> None:
        self.links: MutableMapping[str, Link] = ChainMap(own, shared)

    def ancestors(self, frame: str) -> list[str]:
        """The frame itself first, and the root last."""
        chain = [frame]
        while chain[-1] in self.links and len(chain) < DEEPEST:
            chain.append(self.links[chain[-1]].parent)
        return chain

    def lookup(self, frame: str, within: str) -> tuple[Pose, list[Link]] | None:
        """The pose of one frame within another, and the links on the way, starting from `frame`."""
        up = self.ancestors(frame)
        down = self.ancestors(within)
        common = next((each for each in up if each in down), None)
        if common is None:
            return None
        links_up = [self.links[each] for each in up[: up.index(common)]]
        links_down = [self.links[each] for each in down[: down.index(common)]]
        pose = _composed(links_down).inverse.then(_composed(links_up))
        return pose, links_up + links_down[::-1]


class RobotFrames:
    """One robot's frames, whether they carry its name on /tf or are on a tf topic in its namespace."""

    def __init__(
        self, name: str, settings: RobotSettings, alone: bool, own: dict[str, Link], shared: dict[str, Link]
    ) -> None:
        self._name = name
        self._alone = alone
        self.own = own
        self.tree = FrameTree(own, shared)
        self.worlds = [settings.world_frame] if settings.world_frame else list(WORLD_FRAMES)
        given = (settings.base_frame or "").replace("{name}", name).lstrip("/")
        prefixed = [f"{name}/{frame}" for frame in BASE_FRAMES]
        self.bases = [given] if given else [*prefixed, name, *BASE_FRAMES]

    @property
    def route(self) -> str:
        return f"tf, from {' or '.join(self.worlds)} to {' or '.join(self.bases)}"

    def in_world(self) -> tuple[Pose, list[Link]] | None:
        """A frame on /tf that does not carry the robot's name could be any robot's, so it does not count."""
        bases = (base for base in self.bases if self._alone or self._name in base or base in self.own)
        return self._first_lookup([(base, world) for base in bases for world in self.worlds])

    def fresh_pose(self, now: float) -> tuple[Pose, float] | None:
        """The link next to the robot is the quickest, and gives the stamp. A localizer may stamp its own ahead."""
        pose, links = self.in_world() or (Pose(), [])
        renewed = [(link.stamp, link.arrived) for link in links if link.arrived is not None]
        if not renewed or any(now - arrived > LOCALIZER_SILENCE for _, arrived in renewed):
            return None
        stamp, arrived = renewed[0]
        return (pose, stamp) if arrived == now else None

    def on_robot(self, frame: str) -> Pose | None:
        found = self._first_lookup([(frame, base) for base in self.bases])
        return found[0] if found else None

    def _first_lookup(self, pairs: list[tuple[str, str]]) -> tuple[Pose, list[Link]] | None:
        for frame, within in pairs:
            if found := self.tree.lookup(frame, within):
                return found
        return None


def _composed(links: list[Link]) -> Pose:
    pose = Pose()
    for link in links:
        pose = link.pose.then(pose)
    return pose
