"""The numbers in a `record` message: what the monitor needs to score and replay an agent's rounds."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.observer import probe_width
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.ros.protocol.wire import LAYOUT_VERSION, REASONS, Rejected, check_head

HEAD = 9 + len(REASONS)
LARGEST_COUNT = 2**53


class Stage(IntEnum):
    CONNECTING = 0
    READY = 1
    RUNNING = 2
    DONE = 3
    STOPPED = 4
    DIVERGED = 5


@dataclass(frozen=True)
class Record:
    agent: int
    life: int
    stage: Stage
    start_round: int  # the first round of this life
    first: int  # the round of the first row
    overruns: int  # in this life so far
    rejected: list[int]  # likewise, for each of REASONS
    rows: Floats  # per round: the decision, what was observed, the bandit probes, and the body's status
    receipts: Ints  # per message received: its round, its sender, and its delay


class RecordFormat:
    def __init__(self, scenario: Scenario, fingerprint: int) -> None:
        self.scenario, self.fingerprint = scenario, fingerprint
        # Rows that follow from the scenario alone need not be sent.
        self.observed = scenario.sample.shape[1] if scenario.measured or scenario.task.closed_loop else 0
        self.widths = scenario.task.dim, self.observed, probe_width(scenario), scenario.status_width
        self.label = f"dolo_ros/{LAYOUT_VERSION} record"

    def encode(self, record: Record) -> Floats:
        head = [
            LAYOUT_VERSION,
            self.fingerprint,
            record.agent,
            record.life,
            record.stage,
            record.start_round,
            record.first,
        ]
        head += [len(record.rows), record.overruns, *record.rejected]
        return np.concatenate([head, record.rows.ravel(), record.receipts.ravel()], dtype=np.float64)

    def decode(self, values: Floats, agent: int) -> Record:
        numbers = check_head(values, HEAD, self.fingerprint, agent)
        life, stage, start_round, first, count, overruns, *rejected = (int(number) for number in numbers[3:])
        rows_end = HEAD + count * sum(self.widths)
        if count < 0 or rows_end > len(values) or (len(values) - rows_end) % 3:
            raise Rejected("length")
        counted = np.concatenate([values[:HEAD], values[rows_end:]])
        if np.any((counted < 0) | (counted > LARGEST_COUNT) | (counted % 1 != 0)):
            raise Rejected("round")
        if stage > max(Stage) or not 1 <= start_round <= first <= self.scenario.rounds + 1 - count:
            raise Rejected("round")
        receipts = values[rows_end:].reshape(-1, 3)
        sent, sender, delay = receipts.T
        if len(receipts) and (sent.min() < 1 or (sent + delay).max() >= first + count):
            raise Rejected("round")
        if len(receipts) and sender.max() >= self.scenario.agents:
            raise Rejected("sender")
        rows = values[HEAD:rows_end].reshape(count, sum(self.widths))
        return Record(
            agent, life, Stage(stage), start_round, first, overruns, rejected, rows, receipts.astype(np.int64)
        )
