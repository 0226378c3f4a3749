"""Bearings in any frame become lines in the shared one, by the robot's pose at their stamps. Live or from a bag."""

import math
from collections import deque
from typing import Any, NamedTuple

from dolo_ros.robots.poses.frames import RobotFrames
from dolo_ros.robots.poses.messages import frame_of, stamp_of, xyz
from dolo_ros.robots.poses.pose import LONGEST_VECTOR, Numbers, Pose
from dolo_ros.robots.poses.tracker import Tracker

WAITING_BEARINGS = 256  # the oldest are dropped past this, so that a flood cannot hold up a round
NOTED_FRAMES = 256  # so that a source that invents frame names cannot fill the memory
BEARING_PATIENCE_SECONDS = 1.0  # for the pose of its stamp, and its transform, to arrive


class Sight(NamedTuple):
    stamp: float  # its own, or if it has none, that of the pose that it was matched to
    arrived: float
    target: int
    origin: Numbers
    direction: Numbers  # of any length, unless it is `ranged`
    ranged: bool  # the direction ends at the target
    yaw: float  # the robot's


class _Heard(NamedTuple):
    stamp: float
    arrived: float
    target: int
    frame: str
    vector: Numbers
    ranged: bool


class SightMatcher:
    """One robot's bearings, each of which waits a little for its pose."""

    def __init__(self, camera: Numbers | None, room: int = WAITING_BEARINGS) -> None:
        self.camera = Pose.of(*camera) if camera else None
        self.frames: dict[str, bool] = {}  # whether each frame that bearings came in could be placed
        self.matched = 0  # to a pose
        self.unmatched = 0
        self.waiting: deque[_Heard] = deque(maxlen=room)

    def hear(self, message: Any, target: int, now: float) -> None:
        """A Vector3Stamped is the direction to the target, and a PointStamped is its place."""
        ranged = hasattr(message, "point")
        vector = xyz(message.point if ranged else message.vector)
        length = math.hypot(*vector)
        if length < LONGEST_VECTOR and (length > 0 or ranged):
            self.waiting.append(_Heard(stamp_of(message), now, target, frame_of(message), vector, ranged))

    def match(self, now: float, tracker: Tracker, frames: RobotFrames, pose_frames: tuple[str, str]) -> list[Sight]:
        """Oldest first. `pose_frames` are the frame and the child frame that the robot's poses name."""
        sights = []
        waiting = sorted(self.waiting)
        self.waiting.clear()
        for heard in waiting:
            robot = tracker.history.at(heard.stamp)
            line = self._line(heard, robot, tracker, frames, pose_frames) if robot else None
            if robot and line:
                stamp = heard.stamp or (tracker.fix.stamp if tracker.fix else 0.0)
                yaw = tracker.frame.yaw + robot.planar.yaw
                sights.append(Sight(stamp, heard.arrived, heard.target, *line, heard.ranged, yaw))
            elif now - heard.arrived < BEARING_PATIENCE_SECONDS:
                self.waiting.append(heard)
                continue
            if robot:
                self.matched += 1
                self._note_frame(heard.frame, placed=line is not None)
            else:
                self.unmatched += 1
        return sights

    def _note_frame(self, frame: str, placed: bool) -> None:
        if frame in self.frames or len(self.frames) < NOTED_FRAMES:
            self.frames[frame] = placed

    def _line(
        self, heard: _Heard, robot: Pose, tracker: Tracker, frames: RobotFrames, pose_frames: tuple[str, str]
    ) -> tuple[Numbers, Numbers] | None:
        """Its origin and direction in the shared frame, or None if the bearing's frame cannot be placed."""
        frame = heard.frame
        placed = tracker.in_shared_frame(robot)
        pose_frame, child_frame = pose_frames
        if frame in frames.worlds or (frame and frame == pose_frame.lstrip("/")):
            # A frame that is fixed to the floor gives the axes, and the robot the origin.
            floor = Pose() if frame in frames.worlds else tracker.in_shared_frame(Pose())
            if not heard.ranged:
                return placed.position, floor.turn(heard.vector)
            place = floor.then(Pose(heard.vector)).position
            return placed.position, tuple(end - start for start, end in zip(placed.position, place))
        if frame in frames.bases or (frame and frame == child_frame):
            return placed.position, placed.turn(heard.vector)
        mount = frames.on_robot(frame) or self.camera
        if frame and not mount:
            return None
        sensor = placed.then(mount or Pose())  # a bearing that names no frame is in the robot's own
        return sensor.position, sensor.turn(heard.vector)
