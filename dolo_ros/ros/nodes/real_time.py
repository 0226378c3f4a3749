"""The one place where nodes read the machine's time or wait for it, so that a test can give them another."""

import time

from rclpy.clock import Clock
from rclpy.node import Node


class RealTime:
    def monotonic(self) -> float:
        """Seconds on a clock that is never set, and that runs on while /clock stands still."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def since(self, nanoseconds: int) -> float:
        """Seconds since a moment that DDS noted by the wall clock."""
        return max(time.time() - nanoseconds * 1e-9, 0.0)

    def ros_clock(self, node: Node) -> Clock:
        """The clock that stamps the node's messages."""
        return node.get_clock()
