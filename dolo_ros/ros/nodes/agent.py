"""The agent: publish at the start of each period, collect and update at its end, and never wait for a message.

One process may host several agents. Each has its own node and topics, and they share the arithmetic.
"""

import gc
import math
import secrets

import numpy as np
from rclpy.duration import Duration
from std_msgs.msg import String

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import RunError
from dolo_ros.engine.team import Outgoing, Team
from dolo_ros.results.runs.simulate import divergence_advice
from dolo_ros.robots.plane import as_xy
from dolo_ros.robots.planning.traffic import ROUTE
from dolo_ros.robots.status import HOLD, POSITION, Hold
from dolo_ros.robots.steps import Steps
from dolo_ros.ros.nodes.channels import RECORDS, RELIABLE, Inlet
from dolo_ros.ros.nodes.diagnostics import Diagnostics
from dolo_ros.ros.nodes.estimates import Estimates
from dolo_ros.ros.nodes.goals import GoalInput
from dolo_ros.ros.nodes.model_inputs import ModelInputs
from dolo_ros.ros.nodes.pause import PauseButton
from dolo_ros.ros.nodes.port import Port
from dolo_ros.ros.nodes.robots import RobotTeam
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.mailbox import Mailbox
from dolo_ros.ros.protocol.notes import Note, note_size
from dolo_ros.ros.protocol.records import RecordFormat, Stage
from dolo_ros.ros.protocol.schedule import Schedule
from dolo_ros.ros.protocol.wire import LARGEST_VALUE, WAITING, DecisionFormat
from dolo_ros.tasks.navigation import Navigation

START_WAIT_SECONDS = 10.0
SIGNAL_WAIT_SECONDS = 300.0
BEACON_SECONDS = 0.2
HOUSEKEEPING_SECONDS = 1.0
PAUSE_SECONDS = 0.3  # of real time in which /clock stands still
LINGER_SECONDS = {Stage.DONE: 60.0, Stage.STOPPED: 2.0, Stage.DIVERGED: 2.0}
MOST_SINGLE_RECORDS, BUNDLED_RECORDS = 400, 100  # per second, for the whole fleet
MOST_FULL_NODES = 4
SENSED_AHEAD = 64
NO_MAJORITY = "it cannot drive on, since no majority of the fleet answers it"


def _rounds_per_record(agents: int, rate: float) -> int:
    """One where the monitor can afford it, since then even a killed node's last message can be replayed."""
    if agents * rate <= MOST_SINGLE_RECORDS:
        return 1
    return math.ceil(min(agents * rate / BUNDLED_RECORDS, rate))


class Agents:
    def __init__(self, session: Session, agents: list[int]) -> None:
        self.session, self.scenario = session, session.scenario
        self.time = session.time
        scenario = self.scenario
        self.agents = np.array(agents)
        self.team = Team(scenario, self.agents)
        self.schedule = Schedule(scenario.rate)
        layout = DecisionFormat(self.team.sizes, session.fingerprint, scenario.rounds, note_size(scenario))
        self.mailbox = Mailbox(scenario, self.team.batch, layout)
        self.latest_notes = self.mailbox.latest_notes
        self.records = RecordFormat(scenario, session.fingerprint)
        lean = len(agents) > MOST_FULL_NODES
        nodes = [
            session.node(topics.node_name(scenario.names[agent]), lean and row > 0) for row, agent in enumerate(agents)
        ]
        self.ports = [Port(node, row, self.mailbox, self.records, self.time) for row, node in enumerate(nodes)]
        self.robots = RobotTeam(session, nodes, agents, self.latest_notes) if scenario.on_robots else None
        self.pause = PauseButton(nodes[0]) if scenario.has_bodies else None
        self.inputs = ModelInputs(scenario, nodes, agents) if scenario.model and scenario.model.live_inputs else None
        takes_goals = isinstance(scenario.task, Navigation)
        self.goals = [GoalInput(node, scenario, agent) for node, agent in zip(nodes, agents) if takes_goals]
        self.estimates = Estimates(session, nodes, agents)
        self.diagnostics = Diagnostics(session, self.ports)
        self.start_signal = Inlet(nodes[0], String, topics.START, RELIABLE) if session.options.together else None
        self.logger = nodes[0].get_logger()
        self.rounds_per_record = _rounds_per_record(scenario.agents, scenario.rate)
        self.stage = Stage.CONNECTING
        self._housekeeping_due = 0.0
        self._sensed_from = 0
        self._sensed = np.zeros((0, 0, 0))
        self._reported_at = 0.0
        self._status = np.zeros((len(agents), scenario.status_width))
        self._begin_life(1)
        # Fast DDS repairs a loss at once if the writer's history is full, and otherwise tries only every 3 s.
        for _ in range(0 if lean else RECORDS.depth):
            self._report()
        session.serve()
        gc.freeze()  # or a full collection would walk every imported module, and take several fast rounds

    def run(self) -> None:
        try:
            with np.errstate(all="ignore"):  # divergence is found in `_play`, and reported once
                self._await_start()
                while self.t <= self.scenario.rounds and not self.session.stop.is_set():
                    self._round()
            if self.t > self.scenario.rounds:
                self.stage = Stage.DONE
        finally:
            if self.robots:
                self.robots.halt(for_good=True)
            self._sign_off()

    def _begin_life(self, first_round: int, places: Floats | None = None) -> None:
        """`places` are where simulated robots stand, if not at their starts."""
        if first_round > 1:
            self.team = Team(self.scenario, self.agents, first_round)
            self.team.resume_at(places)
        self.t = self.start_round = first_round
        self.overruns = 0
        self.mailbox.forget()
        life = secrets.randbits(48)
        for port in self.ports:
            port.begin_life(life, first_round)

    def _await_start(self) -> None:
        """Beacons show that the links are up. A running neighbour, the monitor's signal or a timeout ends the wait."""
        session, mailbox, sizes = self.session, self.mailbox, self.team.sizes
        blank = [np.zeros((len(self.agents), width)) for width in (sizes.state, sizes.shared, sizes.bulletin)]
        private = np.zeros((len(mailbox.senders), sizes.private))
        beacon = Outgoing(self.team.law.x, blank[0], blank[1], private, blank[2])
        wait = session.options.start_wait
        if wait is None:
            wait = SIGNAL_WAIT_SECONDS if self.start_signal else START_WAIT_SECONDS
        began = self.time.monotonic()
        beacon_due = 0.0
        signalled = False
        while not session.stop.is_set():
            if self.pause:
                self.pause.look_for_latched()
            heard = self._listen()
            able = session.now() > 0 and (self.robots is None or self.robots.located())
            ready = able and mailbox.connected.all() and (self.robots is None or self.robots.have_sensors())
            stage = Stage.READY if ready else Stage.CONNECTING
            if self.start_signal:
                signalled |= any(message.data == str(session.fingerprint) for message in self.start_signal)
            cue = signalled if self.start_signal else stage == Stage.READY
            first = self.schedule.first_round(mailbox.fleet_round, self.time.monotonic() - began)
            able &= first == 1 or self.robots is None or self.robots.can_join()
            if able and (cue or mailbox.fleet_round or self.time.monotonic() > began + wait):
                self._start(heard, first)
                return
            if stage != self.stage:
                self.stage, self._housekeeping_due = stage, 0.0
            if self.time.monotonic() > beacon_due:
                beacon_due = self.time.monotonic() + BEACON_SECONDS
                self._publish(WAITING, beacon)
            self._housekeeping()
            self.time.sleep(0.002 * math.sqrt(len(self.ports)))

    def _start(self, heard: list[list[tuple[int, int, Floats]]], first: int) -> None:
        mailbox, names = self.mailbox, self.scenario.names
        if self.robots:
            self.robots.begin(first)
        if first > 1:
            self._begin_life(first, self._last_heard_at(heard))
            self.logger.info(f"joining the fleet in round {first}")
        elif silent := sorted({names[sender] for sender, up in zip(mailbox.senders, mailbox.connected) if not up}):
            self.logger.warning(f"starting without {', '.join(silent[:10])}, not heard so far")
        self.schedule.begin(max(mailbox.fleet_round, 1), self.session.now())
        self.stage = Stage.RUNNING
        for port, messages in zip(self.ports, heard):
            port.hold(messages, self.t)

    def _last_heard_at(self, heard: list[list[tuple[int, int, Floats]]]) -> Floats | None:
        """A simulated robot lived in the process that died, so its neighbours say where it was."""
        tables = [self.mailbox.layout.bulletin(values) for each in heard for _, sent, values in each if sent != WAITING]
        if not (self.team.bulletin and tables):
            return None
        return self.team.bulletin.newest_notices(np.array(tables))[:, ROUTE][:, :2]

    def _round(self) -> None:
        t, team = self.t, self.team
        data = self._rows(t)
        if self.inputs:
            self.inputs.fill(data)
        if self.goals:
            Navigation.columns.get(data, "goal")[...] = as_xy(np.array([each.poll() for each in self.goals]))
        message = self._play(t, data)
        late = self.session.now() > self.schedule.end_of(t)
        if self.robots:
            self.robots.drive(team.motion, late)
        self.estimates.publish(message.decision, self._status, self.robots.stamps() if self.robots else [])
        if not self._wait_for_end(t):
            return

        heard = self._listen()
        if self.schedule.follow(self.mailbox.fleet_round, self.session.now()):
            self._finish_round(t, data, message, late)
            self._report()
            self._begin_life(self.mailbox.fleet_round, self._status[:, POSITION] if self.scenario.body else None)
            self.logger.info(f"the fleet is far ahead: joining it in round {self.t}")
            if self.robots and self.scenario.robots.own_frames:  # it may have restarted out of earshot
                self.robots.halt()
                self._await_start()
            return
        for port, messages in zip(self.ports, heard):
            port.hold(messages, t)
        self._finish_round(t, data, message, late)
        if t % self.rounds_per_record == 0:
            self._report(paced=True)

    def _listen(self) -> list[list[tuple[int, int, Floats]]]:
        if self.pause and (paused := self.pause.poll()) is not None:
            self.latest_notes.ask_for(paused)
        return [port.listen(self.time.monotonic()) for port in self.ports]

    def _publish(self, t: int, message: Outgoing) -> None:
        failures, pauses = self.scenario.failures, self.latest_notes.pauses
        for row, port in enumerate(self.ports):
            if failures and failures.down(t)[port.agent]:
                continue
            port.publish(t, message, self.robots.robots[row].note(pauses) if self.robots else Note(pauses))

    def _rows(self, t: int) -> Floats:
        """Also sets the bodies' status."""
        if self.robots:
            holds = self._status[:, HOLD].tolist()
            readings, self._status = self.robots.sense()
            if holds != self._status[:, HOLD].tolist():
                self._housekeeping_due = 0.0  # to say why at once
            data = self.scenario.task.read(t, self.agents, readings)
            if self.scenario.body:
                self.scenario.task.locate(data, self._status[:, POSITION])
            return data
        if self.pause:
            self._status[:, HOLD] = Hold.PAUSED * self.latest_notes.paused
        if not 0 <= t - self._sensed_from < len(self._sensed):
            rounds = np.arange(t, min(t + SENSED_AHEAD, self.scenario.rounds + 1))
            self._sensed_from, self._sensed = t, self.scenario.task.sense(rounds, self.agents)
        return self._sensed[t - self._sensed_from]

    def _play(self, t: int, data: Floats) -> Outgoing:
        message = self.team.play(t, data, self._status)
        sendable = np.abs(message.shared).sum() + np.abs(message.private).sum() < LARGEST_VALUE
        if not (sendable and self.team.sound(message.decision[None])):
            self.stage = Stage.DIVERGED
            raise RunError(divergence_advice(self.scenario, t))
        if (t - 1) % self.scenario.network.every == 0:
            self._publish(t, message)
        return message

    def _wait_for_end(self, t: int) -> bool:
        """Returns false if asked to stop."""
        session, schedule = self.session, self.schedule
        seen, seen_at = session.now(), self.time.monotonic()
        self._housekeeping()
        while (now := session.now()) < schedule.end_of(t):
            if session.stop.is_set():
                return False
            if now < seen:  # the simulation was reset
                schedule.begin(t, now)
            if now != seen:
                seen, seen_at = now, self.time.monotonic()
            elif self.robots and self.time.monotonic() - seen_at > PAUSE_SECONDS:
                self.robots.halt()
            self._housekeeping()
            session.nap(min(schedule.end_of(t), self.robots.pass_on(now) if self.robots else math.inf))
        return True

    def _finish_round(self, t: int, data: Floats, message: Outgoing, late: bool) -> None:
        arrivals, receipts = self.mailbox.collect(t, self.team.in_range if self.scenario.graph.radio_range else None)
        self.team.collect(t, *arrivals)
        probes = self.team.update(t)
        parts = [message.decision, data[:, : self.records.observed], data[:, :0] if probes is None else probes]
        parts.append(self._status)
        for port, row, received in zip(self.ports, np.concatenate(parts, axis=1), receipts):
            port.note_round(row, received)
        self.overruns += late
        self.t += 1

    def _report(self, paced: bool = False) -> None:
        self._reported_at = self.time.monotonic()
        for port in self.ports:
            if not paced or port.may_report():
                port.report(self.stage, self.overruns)

    def _housekeeping(self) -> None:
        now = self.time.monotonic()
        if now < self._housekeeping_due:
            return
        self._housekeeping_due = now + HOUSEKEEPING_SECONDS
        if self.stage != Stage.RUNNING or now - self._reported_at > 2 * HOUSEKEEPING_SECONDS:
            self._report()  # a sign of life, while there are no rounds to report
        self.estimates.look_for_listeners()
        if self.pause:
            self.pause.look_for_latched()
        if self.robots and self.stage == Stage.RUNNING:
            self.robots.remind()
        reports = self.robots.reports() if self.robots else [(None, []) for _ in self.ports]
        for (_, troubles), more in zip(reports, self.inputs.troubles() if self.inputs else ()):
            troubles += more
        for (_, troubles), goal in zip(reports, self.goals):
            troubles += [goal.trouble] * bool(goal.trouble)
        if isinstance(motion := self.team.motion, Steps) and motion.followers:
            for (_, troubles), unanswered in zip(reports, motion.followers.unanswered(self.t).tolist()):
                troubles += [NO_MAJORITY] * unanswered
        self.diagnostics.publish(self.t, self.start_round, self.overruns, self.team.inbox, reports)

    def _sign_off(self) -> None:
        """Stay until a listening monitor has every record, which on a lossy network takes repeats."""
        if self.stage not in LINGER_SECONDS:
            self.stage = Stage.STOPPED
        self._report()
        deadline, stopped_before = self.time.monotonic() + LINGER_SECONDS[self.stage], self.session.stop.is_set()
        for port in self.ports:
            while not port.record_topic.publisher.wait_for_all_acked(Duration(seconds=0.2)):
                if self.time.monotonic() > deadline or (self.session.stop.is_set() and not stopped_before):
                    return
                if port.may_report():
                    port.report(self.stage, self.overruns)
