"""The row of numbers that says where a robot is in a round, and whether it may move. Runs record it for replay."""

from enum import IntEnum

POSITION = slice(0, 2)
REST = slice(2, 4)  # where it would come to rest if it were told to stop now
REACH = 4  # how far from its position it may be, or still roll if it is told to stop now
HOLD = 5
STUCK = 6  # in a model, with or without robots: its solver failed, so it plays its last good decision again
WIDTH = 7
SCAN = slice(WIDTH, None)  # with robots.scan, as in scans.py


class Hold(IntEnum):
    """Why a robot is held still. Those in REASONS are faults."""

    NONE = 0
    PAUSED = 1
    SILENT = 2
    LATE = 3
    FROZEN = 4
    ASTRAY = 5
    RESET = 6
    TWO_DRIVERS = 7
    SWAPPED = 8
    FAILED = 9  # by the scenario's `failures`
    BLIND = 10

    @property
    def is_lie(self) -> bool:
        """Poses came, and were false, so the last one that was believed may have been false too."""
        return Hold.FROZEN <= self <= Hold.SWAPPED


# What was found, and what to try.
REASONS = {
    Hold.SILENT: ("there is no fresh pose", "Check the topic's name and rate, and robots.pose_timeout"),
    Hold.LATE: (
        "its poses arrive late, and are older than robots.pose_timeout",
        "Look for a queue or a slow link between the driver and the agent; in a simulator, set use_sim_time",
    ),
    Hold.FROZEN: (
        "its pose is frozen, and stays the same while the wheels are told to move",
        "Check that the tracker still sees the robot, and that the motors are on",
    ),
    Hold.ASTRAY: (
        "its pose jumped, or does not follow its commands",
        "Check the tracker, and robots.max_speed, latency and max_accel; if the pose is right, restart the agent",
    ),
    Hold.RESET: (
        "its odometry jumped to zero, as when a driver restarts",
        "Put the robots back at their starts, and begin a new run",
    ),
    Hold.BLIND: ("there is no fresh laser scan", "Check the laser's topic, or set robots.scan to false"),
    Hold.TWO_DRIVERS: ("two drivers publish its pose", "Give each robot's driver a namespace of its own"),
    Hold.SWAPPED: (
        "its pose seems swapped with another robot's",
        "Check the bodies' names in the tracker, and that each robot stood at its own start",
    ),
}
