"""The numbers in a `record` message: what the monitor needs to score and replay an agent's rounds."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.limits import LARGEST_WHOLE
from dolo_ros.engine.observer import probe_width
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.record import Record
from dolo_ros.ros.protocol.wire import LAYOUT_VERSION, REASONS, Rejected, check_head

RECORD_VERSION = 10  # the fifth number. Older nodes have their stage there, which is less, so each rejects the other
HEAD = 11 + len(REASONS)
RECEIPT_WIDTH = 3


class Stage(IntEnum):
    CONNECTING = 0
    READY = 1
    RUNNING = 2
    DONE = 3
    STOPPED = 4
    DIVERGED = 5


@dataclass(frozen=True)
class RecordMessage:
    agent: int
    life: int
    stage: Stage
    start_round: int  # the first round of this life
    first: int  # the round of the first row
    overruns: int  # in this life so far
    rejected: list[int]  # likewise, for each of REASONS
    rows: Floats  # per round: the decision, what was observed, the bandit probes, and the record
    receipts: Ints  # per message received: its round, its sender, and its delay
    end_states: Floats = field(default_factory=lambda: np.zeros(0))  # the plant's after these rows, as a life ends


class RecordFormat:
    def __init__(self, scenario: Scenario, fingerprint: int) -> None:
        self.scenario = scenario
        self.fingerprint = fingerprint
        # Rows that follow from the scenario alone need not be sent.
        self.observed = scenario.sample.shape[1] if scenario.measured or scenario.closed_loop else 0
        self.widths = scenario.task.dim, self.observed, probe_width(scenario), scenario.record_layout.width
        self.label = f"dolo_ros/{LAYOUT_VERSION} record"

    def rows(self, decisions: Floats, data: Floats, probes: Floats | None, record: Record) -> Floats:
        """Of one round, for each agent of a batch."""
        probed = data[:, :0] if probes is None else probes
        return np.concatenate([decisions, data[:, : self.observed], probed, record.values], axis=1)

    def encode(self, message: RecordMessage) -> Floats:
        head = [LAYOUT_VERSION, self.fingerprint, message.agent, message.life, RECORD_VERSION]
        head += [message.stage, message.start_round, message.first, len(message.rows), len(message.end_states)]
        head += [message.overruns, *message.rejected]
        body = [message.rows.ravel(), message.end_states, message.receipts.ravel()]
        return np.concatenate([head, *body], dtype=np.float64)

    def decode(self, values: Floats, agent: int) -> RecordMessage:
        head = check_head(values, HEAD, self.fingerprint, agent)
        if head[4] != RECORD_VERSION:
            raise Rejected("version")
        stage, start_round, first, count, state_count, overruns, *rejected = (int(number) for number in head[5:])
        rows_end = HEAD + count * sum(self.widths)
        states_end = rows_end + state_count
        if count < 0 or state_count not in (0, self.scenario.record_layout.states.width):
            raise Rejected("length")
        if states_end > len(values) or (len(values) - states_end) % RECEIPT_WIDTH:
            raise Rejected("length")
        counts = np.concatenate([values[:HEAD], values[states_end:]])
        if np.any((counts < 0) | (counts > LARGEST_WHOLE) | (counts % 1 != 0)):
            raise Rejected("round")
        if stage > max(Stage) or not 1 <= start_round <= first <= self.scenario.rounds + 1 - count:
            raise Rejected("round")
        return RecordMessage(
            agent=agent,
            life=int(head[3]),
            stage=Stage(stage),
            start_round=start_round,
            first=first,
            overruns=overruns,
            rejected=rejected,
            rows=values[HEAD:rows_end].reshape(count, sum(self.widths)),
            receipts=self._receipts(values[states_end:], end_round=first + count),
            end_states=values[rows_end:states_end],
        )

    def _receipts(self, values: Floats, end_round: int) -> Ints:
        receipts = values.reshape(-1, RECEIPT_WIDTH)
        sent, sender, delay = receipts.T
        if np.any(sent < 1) or np.any(sent + delay >= end_round):
            raise Rejected("round")
        if np.any(sender >= self.scenario.agents):
            raise Rejected("sender")
        return receipts.astype(np.int64)
