"""AMCL speaks only when the robot has moved some way, so odometry fills in between its poses."""

from dolo_ros.robots.poses.pose import Pose, PoseHistory
from dolo_ros.robots.poses.tracker import Fix

LONGEST_FILL = 1.0  # metres on odometry alone, which is four of AMCL's usual updates


class OdometryInfill:
    def __init__(self) -> None:
        self.located: Fix | None = None
        self._trail = PoseHistory()
        self._anchor: Pose | None = None  # odometry at the time of `located`

    def fixes(self, located: list[Fix], odometry: list[Fix]) -> list[Fix]:
        """From what has come of each since the last call."""
        for fix in odometry:
            self._trail.add(fix.stamp, fix.pose)
        if located:
            self.located = located[-1]
            self._anchor = None
        latest = self._trail.at(0)
        if not (self.located and latest):
            return located
        if not self._anchor:
            self._anchor = self._trail.at(self.located.stamp) or latest

        filled = []
        for fix in odometry:
            move = self._anchor.inverse.then(fix.pose)
            if abs(move.planar.at) < LONGEST_FILL:
                filled.append(fix._replace(pose=self.located.pose.then(move)))
        return filled
