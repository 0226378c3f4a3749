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
LONGEST_BEAM = 1e3  # metres: stands for the infinite range of a beam that hit nothing


class Laser:
    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        assert scenario.body
        self.inlet = Inlet(node, LaserScan, f"{scenario.names[agent]}/scan")
        self.radius = scenario.body.planned_separation / 2
        self._expected = scenario.robots.body != "kinematic"  # a rehearsal has no laser, unless someone plays one
        self._ends: Points = np.zeros(0, dtype=complex)
        self._hit = np.zeros(0, dtype=bool)
        self._taken_at = -math.inf
        self._unplaced: str | None = None

    def poll(self, now: float, tracker: Tracker, source: PoseSource) -> None:
        if not tracker.fix:
            return
        scans = list(self.inlet)
        if scans:
            self._take(scans[-1], now, tracker, source)

    def _take(self, scan: LaserScan, now: float, tracker: Tracker, source: PoseSource) -> None:
        ranges = np.array(scan.ranges, dtype=float)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        # As in REP 117: +inf is free floor, -inf is too near to measure, and NaN is unknown.
        ranges[ranges == -np.inf] = scan.range_min
        known = (ranges >= scan.range_min) & (ranges > 0) & np.isfinite(angles)
        if not known.any():
            return
        ranges = ranges[known]
        angles = angles[known]

        laser = self._place_laser(scan, tracker, source)
        # Both of its axes are needed, since it may hang upside down.
        ahead = complex(*laser.turn((1, 0, 0))[:2])
        left = complex(*laser.turn((0, 1, 0))[:2])
        directions = ahead * np.cos(angles) + left * np.sin(angles)
        self._ends = laser.planar.at + np.minimum(ranges, LONGEST_BEAM) * directions
        self._hit = ranges < min(scan.range_max or LONGEST_BEAM, LONGEST_BEAM)
        self._taken_at = now
        self._expected = True

    def _place_laser(self, scan: LaserScan, tracker: Tracker, source: PoseSource) -> Pose:
        """In the shared frame, at the scan's stamp."""
        frame = frame_of(scan)
        on_base = not frame or frame in (*source.frames.bases, source.stream.child_frame_id)
        mount = Pose() if on_base else source.frames.on_robot(frame)
        self._unplaced = None if mount else frame
        at_stamp = tracker.history.at(stamp_of(scan))
        robot = tracker.in_shared_frame(at_stamp) if at_stamp else tracker.pose
        return robot.then(mount or Pose())

    def is_blind(self, now: float) -> bool:
        return self._expected and abs(now - self._taken_at) > SCAN_TIMEOUT_SECONDS

    def seen_from(self, position: complex) -> Floats:
        return in_sectors(self._ends - position, self._hit, self.radius)

    def complaints(self) -> list[str]:
        if not self._unplaced:
            return []
        return [
            f"tf does not say where the laser's frame {self._unplaced!r} is on the robot, so it is taken to be in the "
            "middle and to face forward: publish its transform (reading tf needs tf2_msgs)"
        ]
