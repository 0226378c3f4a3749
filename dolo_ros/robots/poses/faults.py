"""What the checks on a real robot's poses and scans can find."""

from enum import IntEnum

FAULT = "fault"  # in the record


class Fault(IntEnum):
    """Why a robot is held still. Run folders and other nodes know these by their numbers."""

    NONE = 0
    SILENT = 2
    LATE = 3
    FROZEN = 4
    ASTRAY = 5
    RESET = 6
    TWO_DRIVERS = 7
    SWAPPED = 8
    BLIND = 10

    @property
    def is_lie(self) -> bool:
        """Poses came, and were false, so the last one that was believed may have been false too."""
        return Fault.FROZEN <= self <= Fault.SWAPPED


# What was found, and what to try.
REASONS = {
    Fault.SILENT: ("there is no fresh pose", "Check the topic's name and rate, and robots.pose_timeout"),
    Fault.LATE: (
        "its poses arrive late, and are older than robots.pose_timeout",
        "Look for a queue or a slow link between the driver and the agent; in a simulator, set use_sim_time",
    ),
    Fault.FROZEN: (
        "its pose is frozen, and stays the same while the wheels are told to move",
        "Check that the tracker still sees the robot, and that the motors are on",
    ),
    Fault.ASTRAY: (
        "its pose jumped, or does not follow its commands",
        "Check the tracker, and robots.max_speed, latency and max_accel; if the pose is right, restart the agent",
    ),
    Fault.RESET: (
        "its odometry jumped to zero, as when a driver restarts",
        "Put the robots back at their starts, and begin a new run",
    ),
    Fault.BLIND: ("there is no fresh laser scan", "Check the laser's topic, or set robots.scan to false"),
    Fault.TWO_DRIVERS: ("two drivers publish its pose", "Give each robot's driver a namespace of its own"),
    Fault.SWAPPED: (
        "its pose seems swapped with another robot's",
        "Check the bodies' names in the tracker, and that each robot stood at its own start",
    ),
}
