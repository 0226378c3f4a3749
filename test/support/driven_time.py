"""A time that jumps to whatever is due next, in place of the nodes' `RealTime`."""

import bisect
import heapq
import itertools
import time

from rclpy.clock import ClockType
from rclpy.time import Time

OVERSLEEP_SECONDS = 50e-6  # a real sleep ends late too, and a loop that waits for a moment must get past it
FIRST_SECOND = 1000.0  # not zero, which the nodes read as "never"


class DrivenTime:
    """Time stands still while anything runs, so a busy machine cannot make a node late."""

    def __init__(self, sleep):
        self.sleep = sleep
        self._now = FIRST_SECOND
        self._date_at_zero = time.time_ns()
        self._due = []
        self._order = itertools.count()
        self._jumped_at = [0]  # by the machine's wall clock
        self._jumped_to = [FIRST_SECOND]

    def monotonic(self):
        return self._now

    def since(self, nanoseconds):
        jump = bisect.bisect(self._jumped_at, nanoseconds) - 1
        return self._now - self._jumped_to[jump]

    def ros_clock(self, node):
        return self

    def now(self):
        """As an rclpy clock."""
        return Time(nanoseconds=self._date_at_zero + round(self._now * 1e9), clock_type=ClockType.ROS_TIME)

    def call_after(self, seconds, action):
        heapq.heappush(self._due, (self._now + seconds + OVERSLEEP_SECONDS, next(self._order), action))

    def advance(self, seconds):
        """Do all that falls due in so many seconds, in order."""
        end = self._now + seconds
        while self._due and self._due[0][0] <= end:
            moment, _, action = heapq.heappop(self._due)
            self._jump(moment)
            action()
        self._jump(end)

    def _jump(self, moment):
        self._now = moment
        self._jumped_at.append(time.time_ns())
        self._jumped_to.append(moment)
