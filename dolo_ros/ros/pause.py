"""The `pause` topic, from a publisher of any quality of service."""

from rclpy.node import Node
from std_msgs.msg import Bool

from dolo_ros.fleet import topics
from dolo_ros.ros.channels import BEST_EFFORT, LATCHED, RELIABLE, Inlet


class PauseButton:
    """Best effort hears every publisher, reliable gets a lost message again, and latched one from before we began."""

    def __init__(self, node: Node) -> None:
        self._latched, *self._live = (Inlet(node, Bool, topics.PAUSE, qos) for qos in (LATCHED, BEST_EFFORT, RELIABLE))

    def poll(self) -> bool | None:
        """The newest request since the last poll, if any."""
        heard = [
            (info["source_timestamp"], message.data) for inlet in self._live for message, info in inlet.with_info()
        ]
        if heard:
            list(self._latched)  # copies of the same
            return max(heard)[1]
        # An old request to go must not undo a newer pause that only the neighbours know of.
        kept = [message.data for message in self._latched]
        return True if kept and kept[-1] else None
