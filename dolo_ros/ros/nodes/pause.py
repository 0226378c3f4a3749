"""The `pause` topic, from a publisher of any quality of service."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Bool

from dolo_ros.parts.holds import PAUSED
from dolo_ros.parts.part import Round, Sensor
from dolo_ros.ros.nodes.channels import BEST_EFFORT, LATCHED, RELIABLE, Inlet
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.notes import LatestNotes


class PauseButton(Sensor):
    """Best effort hears every publisher, reliable gets a lost message again, and latched one from before we began.

    The fleet's state is kept in the notes, so that a neighbour can pass a pause on.
    """

    def __init__(self, node: Node, notes: LatestNotes) -> None:
        self._node = node
        self._notes = notes
        self._live = [Inlet(node, Bool, topics.PAUSE, qos) for qos in (BEST_EFFORT, RELIABLE)]
        self._latched: Inlet | None = None

    def read(self, now: Round) -> None:
        now.record[PAUSED] = self._notes.paused

    def look_for_latched(self) -> None:
        """Not before there is such a publisher, since any other would warn its user that it cannot reach us."""
        topic = self._live[0].subscription.topic_name
        if self._latched is None and self._node.count_publishers(topic):
            kinds = {each.qos_profile.durability for each in self._node.get_publishers_info_by_topic(topic)}
            if DurabilityPolicy.TRANSIENT_LOCAL in kinds:
                self._latched = Inlet(self._node, Bool, topics.PAUSE, LATCHED)

    def poll(self) -> None:
        """Takes the newest request since the last poll."""
        kept = [message.data for message in self._latched] if self._latched else []
        heard = [(info["source_timestamp"], message.data) for each in self._live for message, info in each.with_info()]
        if heard:
            _, paused = max(heard)
            self._notes.ask_for(paused)
        elif kept and kept[-1]:  # an old request to go must not undo a newer pause that only the neighbours know of
            self._notes.ask_for(True)
