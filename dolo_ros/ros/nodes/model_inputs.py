"""A model's inputs from topics. The last good value holds until the next."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64, Float64MultiArray

from dolo_ros.common.arrays import Floats
from dolo_ros.common.settings import LARGEST_NUMBER
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.model.inputs import Changing
from dolo_ros.parts.part import Round, Sensor
from dolo_ros.ros.nodes.channels import LATCHED, Inlet
from dolo_ros.ros.nodes.wiring import short_type_name

TYPES = {kind.__name__: kind for kind in (Float64, Float64MultiArray, PointStamped)}


class TopicInput:
    """DDS allows one type on a topic in a process, so this subscribes once it has seen which type is published."""

    def __init__(self, node: Node, name: str, source: Changing) -> None:
        assert source.topic
        self.node = node
        self.source = source
        self.value = source.series.values[0]
        is_absolute = source.topic.startswith("/")
        self.topic = node.resolve_topic_name(source.topic if is_absolute else f"{name}/{source.topic}")
        self.trouble: str | None = None
        self._inlets: list[Inlet] = []

    def look_for_publisher(self) -> None:
        if self._inlets:
            return
        for publisher in self.node.get_publishers_info_by_topic(self.topic):
            kind = TYPES.get(short_type_name(publisher.topic_type))
            if kind:
                self._subscribe(kind, publisher.qos_profile)
                return
            self._complain(f"it is a {publisher.topic_type}, and must be one of {', '.join(TYPES)}")

    def _subscribe(self, kind: Any, offered: QoSProfile) -> None:
        self.trouble = None
        self._inlets = [Inlet(self.node, kind, self.topic)]
        if offered.durability == LATCHED.durability and offered.reliability == LATCHED.reliability:
            latched = Inlet(self.node, kind, self.topic, LATCHED)
            self._inlets.insert(0, latched)  # read first, since what it kept may be older

    def poll(self) -> Floats:
        messages = [message for inlet in self._inlets for message in inlet]
        for message in messages:
            self._take(self._numbers_in(message))
        return self.value

    def _numbers_in(self, message: Any) -> Floats:
        if isinstance(message, PointStamped):
            dims = max(len(self.value), 2)  # a point is never taken for a single number
            return np.array([message.point.x, message.point.y, message.point.z][:dims])
        return np.atleast_1d(np.array(message.data, dtype=float))

    def _take(self, values: Floats) -> None:
        if len(values) != len(self.value):
            self._complain(f"it has {len(values)} numbers, and the model asks for {len(self.value)}")
        elif not np.all(np.abs(values) < LARGEST_NUMBER):
            self._complain("it is not finite")
        elif sign := self.source.broken_sign(values):
            self._complain(f"the model declares it {sign}")
        else:
            self.value = values
            self.trouble = None

    def _complain(self, reason: str) -> None:
        trouble = f"a value of the input {self.source.name!r} on {self.topic} is not used: {reason}"
        if trouble != self.trouble:
            self.node.get_logger().warning(trouble)
        self.trouble = trouble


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
