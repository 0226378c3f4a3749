"""One robot of a bag, which hears its messages as its agent would have. It keeps only its latest poses."""

import math
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from dolo_ros.files.bag_storage import Topic
from dolo_ros.robots.bags.clocks import Clocks
from dolo_ros.robots.bags.wiring import POSES, TF, Wiring
from dolo_ros.robots.plants.wheels import Planar
from dolo_ros.robots.poses.frames import Link, RobotFrames
from dolo_ros.robots.poses.infill import OdometryInfill
from dolo_ros.robots.poses.messages import pose_in, stamp_of
from dolo_ros.robots.poses.pose import PoseHistory
from dolo_ros.robots.poses.sights import SightMatcher
from dolo_ros.robots.poses.tracker import Fix, Tracker

ROUND_SECONDS = 0.1  # bearings that wait are looked at this often, as in a live round
LONGEST_GAP = 2.0  # seconds between two poses, beyond which a straight line between them is only a guess
WAITING_BEARINGS = 100_000  # a bag need not drop any to keep pace
MOVING_SPEED = 0.03  # m/s. Any less may be the jitter of a robot that stands

# The numbers of a sight, in `BagRobot.rows`.
STAMP, ARRIVED, TARGET = range(3)
ORIGIN = slice(3, 6)
DIRECTION = slice(6, 9)
RANGED = 9
ROW_WIDTH = 10

Listener = Callable[[Any, float], None]


class BagRobot:
    def __init__(self, wiring: Wiring, agent: int, start: Planar, shared_tf: dict[str, Link], clocks: Clocks) -> None:
        settings = wiring.request.robots
        self.wiring = wiring
        self.agent = agent
        self.name = wiring.names[agent]
        self.frames = RobotFrames(self.name, settings, alone=len(wiring.names) == 1, own={}, shared=shared_tf)
        self.topic = None if settings.pose == "tf" else wiring.pose_topic(self.name)
        self.source = POSES[self.topic.kind] if self.topic else "tf"
        self.tracker = Tracker(settings, settings.drive(1 / ROUND_SECONDS), step=0.0, checks=False)
        self.matcher = SightMatcher(settings.camera, WAITING_BEARINGS)
        self.rows = array("d")  # one sight after another
        self.first: Fix | None = None
        self.began_moving: bool | None = None
        self.pose_frames = "", ""
        self._start = start
        self._clocks = clocks
        self._infill = OdometryInfill()
        self._matched_at = -math.inf

    def listeners(self) -> Iterator[tuple[Topic, Listener]]:
        """For all of its topics but tf."""
        if self.topic:
            yield self.topic, self._hear_pose
        if self.source == "amcl":
            for topic in self.wiring.find(f"{self.name}/odom", "nav_msgs/msg/Odometry"):
                yield topic, self._hear_odometry
        for topic, target in self.wiring.sights[self.name]:
            yield topic, partial(self._hear_sight, target)

    def own_tf(self, topic: str) -> list[Topic]:
        return self.wiring.find(f"{self.name}/{topic}", TF)

    def follow_tf(self, renewed: dict[str, Link], now: float) -> None:
        """Most transforms are of wheels and of other robots, and are not worth a look-up."""
        chains = (self.frames.tree.ancestors(base) for base in self.frames.bases)
        if not any(frame in renewed for chain in chains for frame in chain):
            return
        if fresh := self.frames.fresh_pose(now):
            pose, stamp = fresh
            self._add([Fix(pose, stamp, now)], now)

    def match(self, now: float) -> None:
        self._matched_at = now
        if self.matcher.waiting:
            for sight in self.matcher.match(now, self.tracker, self.frames, self.pose_frames):
                row = (sight.stamp, sight.arrived, sight.target, *sight.origin, *sight.direction, sight.ranged)
                self.rows.extend(row)

    def _hear_sight(self, target: int, message: Any, now: float) -> None:
        unstamped = not stamp_of(message)
        if unstamped and self.tracker.fix and now - self.tracker.fix.arrived > LONGEST_GAP:
            self.matcher.unmatched += 1  # it would take the latest pose, however old
            return
        self.matcher.hear(message, target, now)
        if unstamped or now - self._matched_at > ROUND_SECONDS:
            self.match(now)

    def _hear_pose(self, message: Any, now: float) -> None:
        self.pose_frames = message.header.frame_id, getattr(message, "child_frame_id", "")
        fixes = _fixes(message, now)
        if self.source == "amcl":
            fixes = self._infill.fixes(located=fixes, odometry=[])
        self._add(fixes, now)

    def _hear_odometry(self, message: Any, now: float) -> None:
        self._add(self._infill.fixes(located=[], odometry=_fixes(message, now)), now)

    def _add(self, fixes: list[Fix], now: float) -> None:
        for fix in fixes:
            last = self.tracker.fix
            if last and fix.stamp and fix.stamp == last.stamp:
                continue
            if last and not 0 <= fix.stamp - last.stamp <= LONGEST_GAP:
                self.match(now)
                self.tracker.history = PoseHistory()
            self.tracker.add(fix)
            self._clocks.note(self.name, fix.stamp, now)
            self._note_start(fix)
            self.match(now)

    def _note_start(self, fix: Fix) -> None:
        if self.first is None:
            self.first = fix
            if self.source == "odometry":
                self.tracker.frame = self.tracker.first_frame(self.agent, self._start)
        elif self.began_moving is None:
            elapsed = fix.stamp - self.first.stamp
            if elapsed >= ROUND_SECONDS:
                moved = math.dist(fix.pose.position, self.first.pose.position)
                self.began_moving = moved > MOVING_SPEED * elapsed


def _fixes(message: Any, now: float) -> list[Fix]:
    pose = pose_in(message)
    return [Fix(pose, stamp_of(message), now)] if pose else []
