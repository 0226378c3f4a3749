"""When the agents of one process send the monitor their records."""

import math

import numpy as np
from rclpy.duration import Duration

from dolo_ros.common.arrays import Floats
from dolo_ros.ros.nodes.port import Port
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol.records import Stage

# Per second, from the whole fleet. A monitor on a small machine keeps up with the first, and prefers the second.
MOST_SINGLE_RECORDS = 400
BUNDLED_RECORDS = 100
SIGN_OF_LIFE_SECONDS = 2.0  # well within the monitor's patience
# A finished run is worth waiting for, and a user who stops one is not kept waiting.
LINGER_SECONDS = {Stage.DONE: 60.0, Stage.STOPPED: 2.0, Stage.DIVERGED: 2.0}
ACKNOWLEDGEMENT_WAIT = Duration(seconds=0.2)


def _rounds_per_record(agents: int, rate: float) -> int:
    """One where the monitor can afford it, since then even a killed node's last message can be replayed."""
    if agents * rate <= MOST_SINGLE_RECORDS:
        return 1
    return math.ceil(min(agents * rate / BUNDLED_RECORDS, rate))


class Reporter:
    def __init__(self, session: Session, ports: list[Port]) -> None:
        self.stage = Stage.CONNECTING
        self.overruns = 0  # in this life
        self._session = session
        self._ports = ports
        self._rounds_per_record = _rounds_per_record(session.scenario.agents, session.scenario.rate)
        self._reported_at = 0.0
        self._end_states = np.zeros((len(ports), 0))

    def report(self, paced: bool = False) -> None:
        self._reported_at = self._session.time.monotonic()
        for port in self._ports:
            if not paced or port.may_report():
                self._report_on(port)

    def _report_on(self, port: Port) -> None:
        port.report(self.stage, self.overruns, self._end_states[port.row])

    def report_if_due(self, t: int) -> None:
        if t % self._rounds_per_record == 0:
            self.report(paced=True)

    def show_life(self) -> None:
        """While there are no rounds to report."""
        quiet = self._session.time.monotonic() - self._reported_at
        if self.stage != Stage.RUNNING or quiet > SIGN_OF_LIFE_SECONDS:
            self.report()

    def sign_off(self, end_states: Floats | None) -> None:
        """Stay until a listening monitor has every record, which on a lossy network takes repeats."""
        time = self._session.time
        stop = self._session.stop
        if self.stage not in LINGER_SECONDS:
            self.stage = Stage.STOPPED
        if end_states is not None:
            self._end_states = end_states
        self.report()
        deadline = time.monotonic() + LINGER_SECONDS[self.stage]
        stopped_before = stop.is_set()
        for port in self._ports:
            while not port.record_topic.publisher.wait_for_all_acked(ACKNOWLEDGEMENT_WAIT):
                if time.monotonic() > deadline or (stop.is_set() and not stopped_before):
                    return
                if port.may_report():
                    self._report_on(port)
