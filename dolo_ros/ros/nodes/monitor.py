"""The monitor only watches: it takes the agents' records, scores them, and writes the run folder."""

import math
from collections import deque
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from dolo_ros.common.arrays import ratio
from dolo_ros.parts.picture import Scene
from dolo_ros.parts.scores import Shown, names_shown
from dolo_ros.results.runs.run import Run
from dolo_ros.results.verdict.findings import verdict_of
from dolo_ros.ros.nodes import markers
from dolo_ros.ros.nodes.channels import LATCHED, RECORDS_IN, RELIABLE, NumbersIn
from dolo_ros.ros.nodes.diagnostics import rejection_values, status, verdict_status
from dolo_ros.ros.nodes.port import Rejections
from dolo_ros.ros.nodes.session import Session
from dolo_ros.ros.protocol import topics
from dolo_ros.ros.protocol.live_scores import LiveScores
from dolo_ros.ros.protocol.record_store import PATIENCE_SECONDS
from dolo_ros.ros.protocol.records import RecordFormat, Stage
from dolo_ros.ros.protocol.wire import Rejected

POLL_SECONDS = 0.05  # records queue up meanwhile, so it need not keep the agents' pace
SCORE_SECONDS = 0.25  # rounds are cheaper to score in blocks
LOG_SECONDS = 3.0  # slow enough to read
VERDICT_SECONDS = 1.0  # the usual pace of /diagnostics
VERDICT_REST = 4  # times as long as a verdict took, so that verdicts take at most a fifth of the time
LINKS_WAIT_SECONDS = 120.0  # after that, the fleet starts without the links that are not up
GIVE_UP_SECONDS = 60.0  # on a silent agent that may yet come back
LAST_RECORDS_SECONDS = 1.0  # for agents that were stopped together with the monitor
MOST_NAMED = 5  # agents in one line of the log
HEALTH_MEMORY = 0.9  # per drawing, so that the links' colours show the last few seconds
LOGGED = names_shown(Shown.LOG)


class Monitor:
    def __init__(self, session: Session, folder: Path) -> None:
        self.session = session
        self.scenario = session.scenario
        self.time = session.time
        self.layout = RecordFormat(self.scenario, session.fingerprint)
        self.scores = LiveScores(self.layout, folder)
        self.store = self.scores.store
        self.writer = self.scores.writer

        node = session.node("monitor")
        self.logger = node.get_logger()
        self.rejections = Rejections(node)
        self.publishers_on = node.count_publishers  # Humble's subscriptions cannot count their own
        self.name = node.get_fully_qualified_name()
        self.inlets = [NumbersIn(node, f"{name}/record", RECORDS_IN) for name in self.scenario.names]
        self.outlets = {
            name: node.create_publisher(Float64, f"monitor/{name}", RELIABLE)
            for name in ["round", *self.writer.scorer.columns]
        }
        self.markers = node.create_publisher(MarkerArray, topics.MARKERS, RELIABLE)
        self._drawn: deque[Scene] = deque(maxlen=markers.TRAIL_SCENES)
        if self.scenario.map:
            self.walls = node.create_publisher(OccupancyGrid, topics.MAP, LATCHED)
            self.walls.publish(markers.walls(self.scenario.map, session.clock.now().to_msg()))
        self.diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self.starter = node.create_publisher(String, topics.START, RELIABLE) if session.options.together else None
        self._began = self.time.monotonic()
        self._score_due = 0.0
        self._verdict_due = 0.0
        # Each link's messages, with a row for the delivered and a row for the offered.
        self._counted = np.zeros((2, len(self.scenario.graph)))
        self._recent = np.zeros_like(self._counted)
        session.serve()

    def run(self) -> None:
        self._watch()
        self._take_last_records()
        self.scores.finish()
        self._diagnose(verdict_status(self.name, Run(self.writer.folder).summary))
        self._publish()

    def _watch(self) -> None:
        log_due = self.time.monotonic() + LOG_SECONDS
        while not self.session.stop.is_set():
            self._take_records()  # first, or the time that scoring took would count as the agents' silence
            if self._over():
                return
            self._signal_start()
            now = self.time.monotonic()
            if now > log_due:
                log_due = now + LOG_SECONDS
                self._log()
            if now > self._score_due:
                self._score(now)
            if now > self._verdict_due and self.writer.scorer.rounds and self.diagnostics.get_subscription_count():
                self._judge(now)
            self.time.sleep(POLL_SECONDS)

    def _score(self, began: float) -> None:
        if self.scores.advance(began):
            self._publish()
        # Waiting as long again as scoring took leaves the agents their share of a small machine.
        ended = self.time.monotonic()
        self._score_due = ended + max(SCORE_SECONDS, ended - began)

    def _judge(self, began: float) -> None:
        verdict = verdict_of(self.writer.findings())
        self._diagnose(verdict_status(self.name, verdict))
        ended = self.time.monotonic()
        self._verdict_due = ended + max(VERDICT_SECONDS, VERDICT_REST * (ended - began))

    def _take_last_records(self) -> None:
        deadline = self.time.monotonic() + LAST_RECORDS_SECONDS
        while self._take_records() or self._agents_at(Stage.RUNNING):
            if self.time.monotonic() > deadline:
                return
            self.time.sleep(POLL_SECONDS)

    def _take_records(self) -> bool:
        """Returns whether there were any."""
        taken = False
        for agent, inlet in enumerate(self.inlets):
            for values in inlet:
                taken = True
                try:
                    record = self.layout.decode(values, agent)
                    self.store.enter(record, self.time.monotonic())
                except Rejected as rejected:
                    self.rejections.note(f"{self.scenario.names[agent]}/record", rejected)
                    self.scores.warnings[:] = self.rejections.said.values()
        return taken

    def _signal_start(self) -> None:
        """Repeated until the first round is in. Whoever misses it starts on hearing a neighbour."""
        if not self.starter or self.store.newest or not self.scores.prepared:
            return
        all_connected = not self._agents_at(Stage.CONNECTING)
        if all_connected or self.time.monotonic() - self._began > LINKS_WAIT_SECONDS:
            self.starter.publish(String(data=str(self.session.fingerprint)))

    def _agents_at(self, stage: Stage) -> list[str]:
        return [name for name, entry in zip(self.scenario.names, self.store.agents) if entry.stage == stage]

    def _over(self) -> bool:
        """When someone has diverged, or everyone has finished or gone."""
        if self._agents_at(Stage.DIVERGED):
            return True
        # Unless someone has signed off, it may be the monitor that is cut off from a fleet that runs on.
        now = self.time.monotonic()
        ending = self._agents_at(Stage.DONE) or self._agents_at(Stage.STOPPED)
        for agent, (entry, inlet) in enumerate(zip(self.store.agents, self.inlets)):
            gone = ending and not self.publishers_on(inlet.subscription.topic_name)
            limit = PATIENCE_SECONDS if gone else GIVE_UP_SECONDS
            if entry.stage not in (Stage.DONE, Stage.STOPPED) and self.store.silence(agent, now) < limit:
                return False
        return self.store.newest > 0

    def _publish(self) -> None:
        scorer = self.writer.scorer
        for name, value in {"round": float(scorer.rounds), **scorer.latest}.items():
            if math.isfinite(value):
                self.outlets[name].publish(Float64(data=value))
        self._count_deliveries()
        if self.markers.get_subscription_count():
            self._draw()

    def _count_deliveries(self) -> None:
        delivery = self.writer.delivery
        counted = np.array([delivery.delivered, delivery.offered], dtype=float)
        added = np.maximum(counted - self._counted, 0)
        self._recent = HEALTH_MEMORY * self._recent + added
        self._counted = counted

    def _draw(self) -> None:
        delivered, offered = self._recent
        health = np.minimum(ratio(delivered, offered), 1)
        stamp = self.session.clock.now().to_msg()
        scene = self.writer.frames.scene
        self.markers.publish(markers.draw(scene, self.scenario.graph, health, stamp, self._drawn))
        if scene:
            self._drawn.append(scene)

    def _log(self) -> None:
        rounds = self.writer.scorer.rounds
        silent = self._silent_agents()
        trouble = [f"nothing heard from {_some(silent)}"] if silent else []
        if rounds:
            total = "" if self.scenario.endless else f"/{self.scenario.rounds}"
            self.logger.info(", ".join([f"round {rounds}{total}", *self._score_texts(), *trouble]))
        elif waiting := self._agents_at(Stage.CONNECTING):
            self.logger.info(f"waiting for the links, poses or sensors of {_some(waiting)}")
        values = {"round": rounds, **rejection_values(self.rejections.counts)}
        self._diagnose(status(self.name, [*trouble, *self.rejections.said.values()], values))

    def _silent_agents(self) -> list[str]:
        now = self.time.monotonic()
        names = self.scenario.names
        return [name for agent, name in enumerate(names) if self.store.silence(agent, now) > PATIENCE_SECONDS]

    def _score_texts(self) -> list[str]:
        latest = self.writer.scorer.latest
        known = [name for name in LOGGED if name in latest and math.isfinite(latest[name])]
        return [f"{name} {latest[name]:.4g}" for name in known]

    def _diagnose(self, entry: DiagnosticStatus) -> None:
        report = DiagnosticArray(status=[entry])
        report.header.stamp = self.session.clock.now().to_msg()
        self.diagnostics.publish(report)


def _some(names: list[str]) -> str:
    named = ", ".join(names[:MOST_NAMED])
    others = len(names) - MOST_NAMED
    return f"{named} and {others} more" if others > 0 else named
