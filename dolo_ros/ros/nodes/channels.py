"""Quality of service, and subscriptions that are drained without an executor."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from dolo_ros.common.arrays import Floats

# Best effort also hears reliable publishers, so it suits every sensor.
BEST_EFFORT = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
# Keep-last never blocks the writer, and what it keeps serves a monitor that starts late.
RECORDS = QoSProfile(depth=200, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# DDS acknowledges what it then overwrites, so the reader needs room for all that comes while the monitor is busy.
RECORDS_IN = QoSProfile(depth=4000, reliability=RECORDS.reliability, durability=RECORDS.durability)
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TRANSFORMS = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)  # a whole fleet's share one topic


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


_DRAINED = _NeverExecuted()


class Inlet:
    """A subscription that is polled. Iterating takes the messages that are waiting, and never blocks."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile = BEST_EFFORT) -> None:
        self.subscription = node.create_subscription(kind, topic, lambda _: None, qos, callback_group=_DRAINED)
        self._kind = kind
        self._most_at_once = 2 * qos.depth  # so that a flood cannot hold a round up

    def __iter__(self) -> Iterator[Any]:
        return (message for message, _ in self.with_info())

    def with_info(self, raw: bool = False) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Each message, with what the middleware says of it."""
        handle = self.subscription.handle
        for _ in range(self._most_at_once):
            taken = handle.take_message(self._kind, raw)
            if taken is None:
                return
            yield taken


class NumbersIn(Inlet):
    """Building the Python message is most of the cost of taking one.

    So where the bytes before the numbers are those of the last message, the numbers are read in place.
    """

    def __init__(self, node: Node, topic: str, qos: QoSProfile) -> None:
        super().__init__(node, Float64MultiArray, topic, qos)
        self._known_length = -1
        self._known_start = b""

    def __iter__(self) -> Iterator[Floats]:
        return (self._numbers(serialized) for serialized, _ in self.with_info(raw=True))

    def _numbers(self, serialized: bytes) -> Floats:
        if len(serialized) == self._known_length and serialized.startswith(self._known_start):
            return np.frombuffer(serialized[len(self._known_start) :])
        try:
            numbers = deserialize_message(serialized, Float64MultiArray).data.tobytes()
        except RuntimeError:
            numbers = b""  # which every reader rejects as too short
        if numbers and serialized.endswith(numbers):
            self._known_length = len(serialized)
            self._known_start = serialized[: -len(numbers)]
        return np.frombuffer(numbers)


class NumbersOut:
    def __init__(self, node: Node, topic: str, qos: QoSProfile, label: str) -> None:
        self.publisher = node.create_publisher(Float64MultiArray, topic, qos)
        self._dimension = MultiArrayDimension(label=label)
        self._message = Float64MultiArray()
        self._message.layout.dim = [self._dimension]

    def send(self, values: Floats) -> None:
        if self._dimension.size != len(values):
            self._dimension.size = self._dimension.stride = len(values)
        self._message.data = array("d", values.tobytes())
        self.publisher.publish(self._message)


def stamp_at(time: float) -> Time:
    nanoseconds = max(round(time * 1e9), 0)
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)
