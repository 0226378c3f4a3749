"""One agent's node: its `decision` and `record` topics, and its neighbours'."""

from collections import Counter

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from dolo_ros.common.arrays import Floats
from dolo_ros.network.message import Outgoing
from dolo_ros.ros.nodes.channels import BEST_EFFORT, RECORDS, NumbersIn, NumbersOut
from dolo_ros.ros.nodes.real_time import RealTime
from dolo_ros.ros.protocol.mailbox import Heard, Mailbox, Receipt
from dolo_ros.ros.protocol.notes import Note
from dolo_ros.ros.protocol.records import RecordFormat, RecordMessage, Stage
from dolo_ros.ros.protocol.wire import REASONS, Envelope, Rejected

MOST_UNACKNOWLEDGED = 50  # records; past that, they are sent only every HELD_BACK_SECONDS
HELD_BACK_SECONDS = 1.0  # well inside the monitor's patience with a silent agent
AT_ONCE = Duration()


class Rejections:
    """Counts dropped messages, and logs each kind once for each topic."""

    def __init__(self, node: Node) -> None:
        self.counts: Counter[str] = Counter()
        self.said: dict[tuple[str, str], str] = {}
        self._logger = node.get_logger()

    def note(self, topic: str, rejected: Rejected) -> None:
        reason = rejected.args[0]
        self.counts[reason] += 1
        if (topic, reason) not in self.said:
            self.said[topic, reason] = f"dropped a message on {topic} that {REASONS[reason]}"
            self._logger.warning(f"{self.said[topic, reason]}; more like it are only counted")


class Port:
    def __init__(self, node: Node, row: int, mailbox: Mailbox, records: RecordFormat, time: RealTime) -> None:
        self.time = time
        self.node = node
        self.row = row
        self.mailbox = mailbox
        self.records = records
        names = records.scenario.names
        batch = mailbox.batch
        self.agent = int(batch.agents[row])
        self.name = names[self.agent]
        first_link, end_link = np.searchsorted(batch.receiver, [row, row + 1]).tolist()
        self.links = slice(first_link, end_link)
        self.topics = {link: f"{names[batch.sender[link]]}/decision" for link in range(first_link, end_link)}

        self._inlets = {link: NumbersIn(node, topic, BEST_EFFORT) for link, topic in self.topics.items()}
        self._decisions = NumbersOut(node, f"{self.name}/decision", BEST_EFFORT, mailbox.layout.label(len(self.topics)))
        self.record_topic = NumbersOut(node, f"{self.name}/record", RECORDS, records.label)
        self.rejections = Rejections(node)
        self._unacknowledged = 0
        self._reported_at = 0.0
        self.begin_life(life=0, start_round=1)

    def begin_life(self, life: int, start_round: int) -> None:
        self._life = life
        self._start_round = start_round
        self._first_unreported = start_round
        self._rejected_before = self.rejections.counts.copy()
        self._rows: list[Floats] = []
        self._receipts: list[Receipt] = []

    def publish(self, t: int, message: Outgoing, note: Note) -> None:
        envelope = Envelope(self._life, t)
        values = self.mailbox.layout.encode(self.agent, envelope, message, self.row, self.links, note)
        self._decisions.send(values)

    def listen(self, now: float) -> list[Heard]:
        """The good messages that are waiting."""
        heard = []
        for link, inlet in self._inlets.items():
            for values in inlet:
                try:
                    sent = self.mailbox.check(link, values, now)
                    heard.append(Heard(link, sent, values))
                except Rejected as rejected:
                    self.rejections.note(self.topics[link], rejected)
        return heard

    def hold(self, heard: list[Heard], t: int) -> None:
        for link, sent, values in heard:
            try:
                self.mailbox.hold(link, sent, values, t)
            except Rejected as rejected:
                self.rejections.note(self.topics[link], rejected)

    def note_round(self, row: Floats, receipts: list[Receipt]) -> None:
        self._rows.append(row)
        self._receipts += receipts

    def may_report(self) -> bool:
        """While the monitor is not keeping up, fewer and longer records make the topic's history last for minutes."""
        publisher = self.record_topic.publisher
        worth_asking = self._unacknowledged >= MOST_UNACKNOWLEDGED / 2
        if worth_asking and publisher.get_subscription_count() and publisher.wait_for_all_acked(AT_ONCE):
            self._unacknowledged = 0
        if self._unacknowledged < MOST_UNACKNOWLEDGED:
            return True
        return self.time.monotonic() - self._reported_at > HELD_BACK_SECONDS

    def report(self, stage: Stage, overruns: int, end_states: Floats) -> None:
        """Send the monitor the rounds since the last report."""
        rejected = [self.rejections.counts[reason] - self._rejected_before[reason] for reason in REASONS]
        record = RecordMessage(
            agent=self.agent,
            life=self._life,
            stage=stage,
            start_round=self._start_round,
            first=self._first_unreported,
            overruns=overruns,
            rejected=rejected,
            rows=np.array(self._rows),
            receipts=np.array(self._receipts),
            end_states=end_states,
        )
        self.record_topic.send(self.records.encode(record))
        self._unacknowledged += 1
        self._reported_at = self.time.monotonic()
        self._first_unreported += len(self._rows)
        self._rows = []
        self._receipts = []
