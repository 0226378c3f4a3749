"""A tf tree that holds the latest transform of each frame."""

from collections import ChainMap
from collections.abc import MutableMapping
from typing import NamedTuple

from dolo_ros.motion.poses import Pose

DEEPEST = 100  # so that a loop of frames ends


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
        up, down = self.ancestors(frame), self.ancestors(within)
        if (shared := next((each for each in up if each in down), None)) is None:
            return None
        ups, downs = ([self.links[each] for each in chain[: chain.index(shared)]] for chain in (up, down))
        return _composed(downs).inverse.then(_composed(ups)), ups + downs[::-1]


def _composed(links: list[Link]) -> Pose:
    pose = Pose()
    for link in links:
        pose = link.pose.then(pose)
    return pose
