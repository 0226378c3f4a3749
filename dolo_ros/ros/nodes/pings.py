"""Loss and delay between the machines that run `dolo doctor`, on the quality of service that decisions use."""

import statistics
from collections import defaultdict

import numpy as np
from rclpy.node import Node

from dolo_ros.common.arrays import Floats
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.ros.nodes.channels import BEST_EFFORT, NumbersIn, NumbersOut
from dolo_ros.ros.nodes.real_time import RealTime


def share_lost(numbers: list[int]) -> float:
    """Of messages that their sender counted."""
    sent = max(numbers) - min(numbers) + 1
    return 1 - len(set(numbers)) / sent


class Pings:
    """Each ping returns the time of the last one from each neighbour, so a round trip needs no common clock."""

    def __init__(self, node: Node, scenario: Scenario, agent: int, time: RealTime) -> None:
        self.time = time
        self.agent = agent
        self._count = 0
        graph = scenario.graph
        self.neighbours = sorted({*graph.sender[graph.receiver == agent].tolist()})
        self._out = NumbersOut(node, f"{scenario.names[agent]}/ping", BEST_EFFORT, "dolo_ros ping")
        self._in = {j: NumbersIn(node, f"{scenario.names[j]}/ping", BEST_EFFORT) for j in self.neighbours}
        self._last: dict[int, tuple[float, float]] = {}  # by neighbour: the time in its ping, and when that came
        self.numbers: dict[int, list[int]] = defaultdict(list)
        self._round_trips: dict[int, list[float]] = defaultdict(list)

    def send(self) -> None:
        self._count += 1
        now = self.time.monotonic()
        ping = [self._count, now]
        for neighbour, (sent, came) in self._last.items():
            ping += [neighbour, sent + now - came]  # moved on by its stay here, which is no part of the trip
        self._out.send(np.array(ping, dtype=float))

    def listen(self) -> None:
        for neighbour, inlet in self._in.items():
            for values in inlet:
                in_pairs = len(values) > 0 and len(values) % 2 == 0
                if in_pairs and np.isfinite(values).all():
                    self._take(neighbour, values)

    def _take(self, neighbour: int, ping: Floats) -> None:
        (count, sent), *echoes = ping.reshape(-1, 2).tolist()
        now = self.time.monotonic()
        self._last[neighbour] = sent, now
        self.numbers[neighbour].append(int(count))
        self._round_trips[neighbour] += [now - left for whose, left in echoes if whose == self.agent]

    def delay(self, neighbour: int) -> float | None:
        """Half of the median round trip. None if no ping of ours has come back."""
        trips = self._round_trips[neighbour]
        return statistics.median(trips) / 2 if trips else None
