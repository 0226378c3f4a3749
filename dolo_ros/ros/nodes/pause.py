"""The `pause` topic, from a publisher of any quality of service."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Bool

from dolo_ros.ros.nodes.channels import BEST_EFFORT, LATCHED, RELIABLE, Inlet
from dolo_ros.ros.protocol import topics


class PauseButton:
    """Best effort hears every publisher, reliable gets a lost message again, and latched one from before we began."""

    def __init__(self, node: Node) -> None:
        self._node, self._live = node, [Inlet(node, Bool, topics.PAUSE, qos) for qos in (BEST_EFFORT, RELIABLE)]
        self._latched: Inlet | None = None

    def look_for_latched(self) -> None:
        """Not before there is such a publisher, since any other would warn its user that it cannot reach us."""
        topic = self._live[0].subscription.topic_name
        if self._latched is None and self._node.count_publishers(topic):
            kinds = {each.qos_profile.durability for each in self._node.get_publishers_info_by_topic(topic)}
            if DurabilityPolicy.TRANSIENT_LOCAL in kinds:
                self._latched = Inlet(self._node, Bool, topics.PAUSE, LATCHED)

    def poll(self) -> bool | None:
        """The newest request since the last poll, if any."""
        kept = [message.data for message in self._latched or ()]
        heard = [(info["source_timestamp"], message.data) for each in self._live for message, info in each.with_info()]
        if heard:
            return max(heard)[1]
        # An old request to go must not undo a newer pause that only the neighbours know of.
        return True if kept and kept[-1] else None
