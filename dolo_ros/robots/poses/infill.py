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
            self.located, self._anchor = located[-1], None
        if not (self.located and (latest := self._trail.at(0))):
            return located
        self._anchor = self._anchor or self._trail.at(self.located.stamp) or latest
        moves = ((fix, self._anchor.inverse.then(fix.pose)) for fix in odometry)
        start = self.located.pose
        return [fix._replace(pose=start.then(move)) for fix, move in moves if abs(move.planar.at) < LONGEST_FILL]
