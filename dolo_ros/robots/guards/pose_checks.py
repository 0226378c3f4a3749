"""A real robot moves only while its poses and scans can be believed."""

from dolo_ros.parts.part import Guard, Round
from dolo_ros.robots.poses.faults import FAULT


class PoseChecks(Guard):
    """A node's trackers judge each pose as it comes, and record what they found. So a replay holds the same robots."""

    hides_optimum = False
    records = {FAULT: ()}

    def constrain(self, now: Round) -> None:
        now.hold(now.record[FAULT] > 0)
