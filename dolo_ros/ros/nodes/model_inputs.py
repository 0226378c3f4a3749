"""A model's inputs from topics. The last good value holds until the next."""

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from dolo_ros.common.arrays import Floats
from dolo_ros.common.settings import LARGEST_NUMBER
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.model.inputs import Changing
from dolo_ros.parts.part import Round, Sensor
from dolo_ros.ros.nodes.channels import LATCHED, Inlet

TYPES = {kind.__name__: kind for kind in (Float64, Float64MultiArray, PointStamped)}


class TopicInput:
    """DDS allows one type on a topic in a process, so this subscribes once it has seen which type is published."""

    def __init__(self, node: Node, name: str, source: Changing) -> None:
        assert source.topic
        self.node, self.source, self.value = node, source, source.series.values[0]
        self.topic = node.resolve_topic_name(source.topic if source.topic.startswith("/") else f"{name}/{source.topic}")
        self.inlet: Inlet | None = None
        self.trouble: str | None = None

    def look_for_publisher(self) -> None:
        for each in self.node.get_publishers_info_by_topic(self.topic) if self.inlet is None else ():
            if kind := TYPES.get(each.topic_type.rpartition("/")[2]):
                latched = (each.qos_profile.durability, each.qos_profile.reliability) == (
                    LATCHED.durability,
                    LATCHED.reliability,
                )
                self.inlet, self.trouble = Inlet(self.node, kind, self.topic), None
                self.kept = Inlet(self.node, kind, self.topic, LATCHED) if latched else ()
                return
            self._complain(f"it is a {each.topic_type}, and must be one of {', '.join(TYPES)}")

    def poll(self) -> Floats:
        for message in (*self.kept, *self.inlet) if self.inlet else ():
            if isinstance(message, PointStamped):
                values = np.array([message.point.x, message.point.y, message.point.z][: max(len(self.value), 2)])
            else:
                values = np.atleast_1d(np.array(message.data, dtype=float))
            if len(values) != len(self.value):
                self._complain(f"it has {len(values)} numbers, and the model asks for {len(self.value)}")
            elif not np.all(np.abs(values) < LARGEST_NUMBER):
                self._complain("it is not finite")
            elif sign := self.source.broken_sign(values):
                self._complain(f"the model declares it {sign}")
            else:
                self.value, self.trouble = values, None
        return self.value

    def _complain(self, reason: str) -> None:
        before, self.trouble = (
            self.trouble,
            f"a value of the input {self.source.name!r} on {self.topic} is not used: {reason}",
        )
        if self.trouble != before:
            self.node.get_logger().warning(self.trouble)


class ModelInputs(Sensor):
    def __init__(self, scenario: Scenario, nodes: list[Node], agents: list[int]) -> None:
        assert scenario.model
        parts = [scenario.model.fleet.parts[agent] for agent in agents]
        self.inputs = [
            [(part.input_places[source.name], TopicInput(node, part.name, source)) for source in part.topics]
            for node, part in zip(nodes, parts)
        ]

    def read(self, now: Round) -> None:
        for row, inputs in zip(now.data, self.inputs):
            for places, each in inputs:
                row[places] = each.poll()

    def troubles(self, t: int) -> Iterator[tuple[int, str]]:
        """Also looks for new publishers, which takes too long for every round."""
        for row, inputs in enumerate(self.inputs):
            for _, each in inputs:
                each.look_for_publisher()
                if each.trouble:
                    yield row, each.trouble
