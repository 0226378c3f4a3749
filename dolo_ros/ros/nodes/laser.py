"""One robot's laser scans, placed on the floor by the pose at their stamp."""

import math

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from dolo_ros.common.arrays import Floats
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.robots.plane import Points
from dolo_ros.robots.planning.scans import in_sectors
from dolo_ros.robots.poses.messages import frame_of, stamp_of
from dolo_ros.robots.poses.pose import Pose
from dolo_ros.robots.poses.tracker import Tracker
from dolo_ros.ros.nodes.channels import Inlet
from dolo_ros.ros.nodes.pose_source import PoseSource

SCAN_TIMEOUT_SECONDS = 1.0  # the slowest common lasers turn five times a second


class Laser:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        assert scenario.body
        self.inlet = Inlet(node, LaserScan, f"{scenario.names[agent]}/scan")
        self.radius = scenario.body.planned_separation / 2
        self._expected = scenario.robots.body != "kinematic"  # a rehearsal has no laser, unless someone plays one
        self._ends: Points = np.zeros(0, dtype=complex)
        self._hit, self._taken = np.zeros(0, dtype=bool), -math.inf
        self._unplaced: str | None = None

    def poll(self, now: float, tracker: Tracker, source: PoseSource) -> None:
        for scan in list(self.inlet)[-1:] if tracker.fix else ():
            ranges, frame = np.array(scan.ranges, dtype=float), frame_of(scan)
            angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
            # As in REP 117: +inf is free floor, -inf is too near to measure, and NaN is unknown.
            ranges[ranges == -np.inf] = scan.range_min
            known = (ranges >= scan.range_min) & (ranges > 0) & np.isfinite(angles)
            if not known.any():
                continue
            on_base = not frame or frame in (*source.frames.bases, source.stream.child_frame_id)
            mount = Pose() if on_base else source.frames.on_robot(frame)
            self._unplaced = None if mount else frame
            robot = tracker.history.at(stamp_of(scan))
            laser = (tracker.in_shared_frame(robot) if robot else tracker.pose).then(mount or Pose())
            ahead, left = (complex(*laser.turn(axis)[:2]) for axis in ((1, 0, 0), (0, 1, 0)))  # it may hang upside down
            beams = np.minimum(ranges[known], 1e3) * (ahead * np.cos(angles[known]) + left * np.sin(angles[known]))
            self._ends, self._hit = laser.planar.at + beams, ranges[known] < min(scan.range_max or 1e3, 1e3)
            self._taken, self._expected = now, True

    def is_blind(self, now: float) -> bool:
        return self._expected and abs(now - self._taken) > SCAN_TIMEOUT_SECONDS

    def seen_from(self, position: complex) -> Floats:
        return in_sectors(self._ends - position, self._hit, self.radius)

    def complaints(self) -> list[str]:
        text = (
            f"tf does not say where the laser's frame {self._unplaced!r} is on the robot, so it is taken to be in the "
            "middle and to face forward: publish its transform (reading tf needs tf2_msgs)"
        )
        return [text] if self._unplaced else []
