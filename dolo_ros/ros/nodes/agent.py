"""The agent: publish at the start of each period, collect and update at its end, and never wait for a message.

One process may host several agents. Each has its own node and topics, and they share the arithmetic.
"""

import gc
import math
import secrets

import numpy as np
from rclpy.node import Node
from std_msgs.msg import String

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import RunError
from dolo_ros.engine.team import LiveParts, Team
from dolo_ros.network.message import Outgoing
from dolo_ros.parts.part import Sensor
from dolo_ros.parts.record import Record
from dolo_ros.results.runs.simulate import divergence_advice
from dolo_ros.ros.nodes.channels import RECORDS, RELIABLE, Inlet
from dolo_ros.ros.nodes.diagnostics import Diagnostics
from dolo_ros.ros.nodes.estimates import Estimates
from dolo_ros.ros.nodes.goals import Goals
from dolo_ros.ros.nodes.model_inputs import ModelInputs
from dolo_ros.ros.nodes.pause import PauseButton
from dolo_ros.ros.nodes.port import Port
from dolo_ros.ros.nodes.reporter import Reporter
from dolo_ros.ros.nodes.robots import LiveRobots, RobotSensors
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.foreseen_rows import ForeseenRows
from dolo_ros.ros.protocol.mailbox import Heard, Mailbox
from dolo_ros.ros.protocol.notes import LatestNotes, Note, note_size
from dolo_ros.ros.protocol.records import RecordFormat, Stage
from dolo_ros.ros.protocol.schedule import Schedule
from dolo_ros.ros.protocol.wire import LARGEST_VALUE, WAITING, DecisionFormat
from dolo_ros.tasks.task import PositionSensor

START_WAIT_SECONDS = 10.0  # for neighbours. Discovery on a busy network takes a few seconds
SIGNAL_WAIT_SECONDS = 300.0  # for the monitor's signal, which waits for the comparator and for Gazebo
WAITING_POLL_SECONDS = 0.002  # for one agent. A process with many looks less often, since each look costs more
BEACON_SECONDS = 0.2
HOUSEKEEPING_SECONDS = 1.0
PAUSE_SECONDS = 0.3  # of real time in which /clock stands still, before the robots are stopped
MOST_FULL_NODES = 4  # in a process. Beyond that, the discovery of their services would swamp the network


class Agents:
    def __init__(self, session: Session, agents: list[int]) -> None:
        self.session = session
        self.scenario = scenario = session.scenario
        self.time = session.time
        self.agents = np.array(agents)
        self.schedule = Schedule(scenario.rate)

        lean = len(agents) > MOST_FULL_NODES
        nodes = [
            session.node(topics.node_name(scenario.names[agent]), lean and row > 0) for row, agent in enumerate(agents)
        ]
        self.logger = nodes[0].get_logger()
        self.latest_notes = LatestNotes()
        self.robots = LiveRobots(session, nodes, agents, self.latest_notes) if scenario.on_robots else None
        self.pause = PauseButton(nodes[0], self.latest_notes) if scenario.has_bodies else None
        self.live_parts = LiveParts(self.robots, self._live_sensors(nodes, agents))
        self.team = Team(scenario, self.agents, live=self.live_parts)

        layout = DecisionFormat(
            scenario.task.dim, self.team.message_parts, session.fingerprint, scenario.rounds, note_size(scenario)
        )
        self.mailbox = Mailbox(scenario, self.team.batch, layout, self.latest_notes)
        self.records = RecordFormat(scenario, session.fingerprint)
        self.ports = [Port(node, row, self.mailbox, self.records, self.time) for row, node in enumerate(nodes)]
        self.reporter = Reporter(session, self.ports)
        self.estimates = Estimates(session, nodes, agents)
        self.diagnostics = Diagnostics(session, self.ports)
        self.start_signal = Inlet(nodes[0], String, topics.START, RELIABLE) if session.options.together else None
        self._rows = ForeseenRows(scenario, self.agents)
        self._housekeeping_due = 0.0
        self._unfinished: Record | None = None  # of a round that has begun, and not ended
        self._begin_life(1)
        # Fast DDS repairs a loss at once if the writer's history is full, and otherwise tries only every 3 s.
        for _ in range(0 if lean else RECORDS.depth):
            self.reporter.report()
        session.serve()
        gc.freeze()  # or a full collection would walk every imported module, and take several fast rounds

    def _live_sensors(self, nodes: list[Node], agents: list[int]) -> list[Sensor]:
        scenario = self.scenario
        sensors: list[Sensor] = []
        if self.robots:
            sensors.append(RobotSensors(self.robots))
            if scenario.body:
                sensors.append(PositionSensor(scenario.task))
        if scenario.model and scenario.model.live_inputs:
            sensors.append(ModelInputs(scenario, nodes, agents))
        if scenario.task.takes_goals:
            sensors.append(Goals(scenario, nodes, agents))
        if self.pause:
            sensors.append(self.pause)
        return sensors

    def run(self) -> None:
        end_states = None
        try:
            with np.errstate(all="ignore"):  # divergence is found in `_check_sound`, and reported once
                self._await_start()
                while self.t <= self.scenario.rounds and not self.session.stop.is_set():
                    self._round()
                end_states = self._end_states()
            if self.t > self.scenario.rounds:
                self.reporter.stage = Stage.DONE
        finally:
            if self.robots:
                self.robots.halt(for_good=True)
            self.reporter.sign_off(end_states)

    def _end_states(self) -> Floats | None:
        """The plant's, after the last round that is reported."""
        if self.t == self.start_round:
            return None
        return self._unfinished.states if self._unfinished else self.team.measure_states()

    def _begin_life(self, first_round: int) -> None:
        if first_round > 1:
            self.team = Team(self.scenario, self.agents, first_round, self.live_parts)
        self.t = self.start_round = first_round
        self.reporter.overruns = 0
        self.mailbox.forget()
        life = secrets.randbits(48)
        for port in self.ports:
            port.begin_life(life, first_round)

    def _await_start(self) -> None:
        """Beacons show that the links are up. A running neighbour, the monitor's signal or a timeout ends the wait."""
        session = self.session
        mailbox = self.mailbox
        beacon = self.team.blank_message()
        began = self.time.monotonic()
        beacon_due = 0.0
        signalled = False
        while not session.stop.is_set():
            if self.pause:
                self.pause.look_for_latched()
            heard = self._listen()
            able = session.now() > 0 and (self.robots is None or self.robots.located())
            ready = able and mailbox.connected.all() and (self.robots is None or self.robots.have_sensors())
            if self.start_signal:
                signalled |= any(message.data == str(session.fingerprint) for message in self.start_signal)
            waited = self.time.monotonic() - began
            first_round = self.schedule.first_round(mailbox.fleet_round, waited)
            if self.robots and first_round > 1:
                able &= self.robots.can_join()
            cued = signalled if self.start_signal else ready
            if able and (cued or mailbox.fleet_round or waited > self._longest_wait()):
                self._start(heard, first_round)
                return

            stage = Stage.READY if ready else Stage.CONNECTING
            if stage != self.reporter.stage:
                self.reporter.stage = stage
                self._housekeeping_due = 0.0
            if self.time.monotonic() > beacon_due:
                beacon_due = self.time.monotonic() + BEACON_SECONDS
                self._publish(WAITING, beacon)
            self._housekeeping()
            self.time.sleep(WAITING_POLL_SECONDS * math.sqrt(len(self.ports)))

    def _longest_wait(self) -> float:
        if self.session.options.start_wait is not None:
            return self.session.options.start_wait
        return SIGNAL_WAIT_SECONDS if self.start_signal else START_WAIT_SECONDS

    def _start(self, heard: list[list[Heard]], first_round: int) -> None:
        mailbox = self.mailbox
        if self.robots:
            self.robots.begin(first_round)
        if first_round > 1:
            self._begin_life(first_round)
            running = [message for messages in heard for message in messages if message.sent != WAITING]
            self.team.recall([mailbox.parts_of(message) for message in running])
            self.logger.info(f"joining the fleet in round {first_round}")
        elif not mailbox.connected.all():
            silent = sorted({self.scenario.names[sender] for sender in self.team.batch.sender[~mailbox.connected]})
            self.logger.warning(f"starting without {', '.join(silent[:10])}, not heard so far")
        self.schedule.begin(max(mailbox.fleet_round, 1), self.session.now())
        self.reporter.stage = Stage.RUNNING
        self._hold(heard)

    def _round(self) -> None:
        t = self.t
        data = self._rows.of_round(t)
        record = self._unfinished = self.scenario.record_layout.blank(len(self.agents))
        faults_before = self._faults()
        message = self.team.play(t, data, record)
        if self._faults() != faults_before:
            self._housekeeping_due = 0.0  # to say why at once
        self._check_sound(message)
        if (t - 1) % self.scenario.network.every == 0:
            self._publish(t, message)
        late = self.session.now() > self.schedule.end_of(t)
        if self.robots:
            self.robots.drive(late)
        self.estimates.publish(message.decision, record, self.robots.stamps() if self.robots else [])
        if not self._wait_for_end(t):
            return

        heard = self._listen()
        far_behind = self.schedule.follow(self.mailbox.fleet_round, self.session.now())
        if not far_behind:
            self._hold(heard)
        self._finish_round(data, message.decision, record, late)
        if far_behind:
            self._rejoin()
        else:
            self.reporter.report_if_due(t)

    def _faults(self) -> list[int]:
        return [robot.fault for robot in self.robots.robots] if self.robots else []

    def _check_sound(self, message: Outgoing) -> None:
        may_overflow = [message.parts[part.name] for part in self.team.decider.sends if part.width]
        if self.scenario.has_own_plant:
            may_overflow += self.team.plant.state.values()
        sendable = all(map(_is_sendable, may_overflow))
        if not (sendable and self.team.decider.is_sound(message.decision[None])):
            self.reporter.stage = Stage.DIVERGED
            raise RunError(divergence_advice(self.scenario, self.t))

    def _rejoin(self) -> None:
        """Begin a new life in the fleet's round, with the plant as it is."""
        self.reporter.report()
        states = self.scenario.record_layout.states.unpack(self.team.measure_states())
        self._begin_life(self.mailbox.fleet_round)
        self.team.plant.resume(states)
        self.logger.info(f"the fleet is far ahead: joining it in round {self.t}")
        if self.robots and self.scenario.robots.own_frames:  # it may have restarted out of earshot
            self.robots.halt()
            self._await_start()

    def _listen(self) -> list[list[Heard]]:
        """For each agent."""
        if self.pause:
            self.pause.poll()
        return [port.listen(self.time.monotonic()) for port in self.ports]

    def _hold(self, heard: list[list[Heard]]) -> None:
        for port, messages in zip(self.ports, heard):
            port.hold(messages, self.t)

    def _publish(self, t: int, message: Outgoing) -> None:
        failures = self.scenario.failures
        pauses = self.latest_notes.pauses
        for row, port in enumerate(self.ports):
            if failures and failures.down(t)[port.agent]:
                continue
            port.publish(t, message, self.robots.robots[row].note(pauses) if self.robots else Note(pauses))

    def _wait_for_end(self, t: int) -> bool:
        """Returns false if asked to stop."""
        session = self.session
        schedule = self.schedule
        last_reading = session.now()
        changed_at = self.time.monotonic()
        self._housekeeping()
        while (now := session.now()) < schedule.end_of(t):
            if session.stop.is_set():
                return False
            if now < last_reading:  # the simulation was reset
                schedule.begin(t, now)
            if now != last_reading:
                last_reading = now
                changed_at = self.time.monotonic()
            elif self.robots and self.time.monotonic() - changed_at > PAUSE_SECONDS:
                self.robots.halt()
            self._housekeeping()
            next_command = self.robots.pass_on(now) if self.robots else math.inf
            session.nap(min(schedule.end_of(t), next_command))
        return True

    def _finish_round(self, data: Floats, decisions: Floats, record: Record, late: bool) -> None:
        arrivals, receipts = self.mailbox.collect(self.t, self.team.radio)
        self.team.collect(self.t, arrivals)
        probes = self.team.update(self.t)
        rows = self.records.rows(decisions, data, probes, record)
        for port, row, received in zip(self.ports, rows, receipts):
            port.note_round(row, received)
        if late:
            self.reporter.overruns += 1
        self._unfinished = None
        self.t += 1

    def _housekeeping(self) -> None:
        now = self.time.monotonic()
        if now < self._housekeeping_due:
            return
        self._housekeeping_due = now + HOUSEKEEPING_SECONDS
        self.reporter.show_life()
        self.estimates.look_for_listeners()
        if self.pause:
            self.pause.look_for_latched()
        if self.robots and self.reporter.stage == Stage.RUNNING:
            self.robots.remind()
        reports = self.robots.reports() if self.robots else [(None, []) for _ in self.ports]
        for (_, troubles), more in zip(reports, self.team.troubles(self.t)):
            troubles += more
        self.diagnostics.publish(self.t, self.start_round, self.reporter.overruns, self.team.inbox, reports)


def _is_sendable(values: Floats) -> bool:
    """One call bounds every entry, and is false for NaN."""
    return bool(np.vdot(values, values) < LARGEST_VALUE**2)
