"""The monitor's records. They go to disk as they come, in any order, so memory is flat and a crash loses little."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.simulator import blocks_of_rounds
from dolo_ros.parts.record import Record
from dolo_ros.results.runs.round_array import RoundArray
from dolo_ros.results.runs.writer import replace_file
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.ros.protocol.records import RecordFormat, RecordMessage, Stage
from dolo_ros.ros.protocol.twins import TwinDetector
from dolo_ros.ros.protocol.wire import REASONS, Rejected

PATIENCE_SECONDS = 5.0  # of silence, after which scoring goes on without an agent
MOST_FILL_BYTES = 2**32  # of NaN, for the rounds before a record that is far ahead of all others
FILES = ("decisions.npy", "observations.npy", "probes.npy", "status.npy")
FLOAT_BYTES = 8


def array_bytes_per_round(layout: RecordFormat) -> int:
    return FLOAT_BYTES * layout.scenario.agents * sum(layout.widths)


@dataclass
class LifeEntry:
    agent: int
    first: int
    last: int
    played: int = 0
    overruns: int = 0


@dataclass
class AgentEntry:
    stage: Stage = Stage.CONNECTING
    last_heard: float | None = None
    lives: dict[int, LifeEntry] = field(default_factory=dict)
    rejected: dict[int, list[int]] = field(default_factory=dict)  # by life
    end_states: tuple[int, Floats] | None = None  # the round after which its plant had them
    ids: TwinDetector = field(default_factory=TwinDetector)

    @property
    def last_round(self) -> int:
        return max((life.last for life in self.lives.values()), default=0)


class RecordStore:
    def __init__(self, layout: RecordFormat, folder: Path, delivery: Delivery) -> None:
        self.scenario = layout.scenario
        self.layout = layout
        self.folder = folder
        self.delivery = delivery
        self.agents = [AgentEntry() for _ in range(self.scenario.agents)]
        self.arrays = [
            RoundArray(folder / name, self.scenario.agents, width) if width else None
            for name, width in zip(FILES, layout.widths)
        ]
        self._links = (folder / "links.csv").open("w", encoding="ascii")
        self._links.write("round,sender,receiver,delay\n")
        self._started: float | None = None
        self.newest = 0  # the latest round of any record
        self.scored = 0
        self.amended = False  # a record came for a round that was already scored
        self.flush()

    def enter(self, record: RecordMessage, now: float) -> None:
        entry = self.agents[record.agent]
        sent, sender, delay = record.receipts.T
        links = self.scenario.graph.find(sender, np.full(len(sender), record.agent))
        if np.any(links < 0):
            raise Rejected("sender")
        rounds_skipped = record.first - self.newest
        if rounds_skipped * array_bytes_per_round(self.layout) > MOST_FILL_BYTES:
            raise Rejected("round")
        if entry.ids.is_twin(record.life, now):
            raise Rejected("twin")

        entry.last_heard = now
        entry.rejected[record.life] = record.rejected
        if len(record.rows) and self._already_played(record):
            return
        if record.life == entry.ids.current:
            entry.stage = record.stage
            if len(record.end_states):
                entry.end_states = _last_round_of(record), record.end_states
        if len(record.rows):
            self._started = self._started or now
            life = entry.lives.setdefault(record.life, LifeEntry(record.agent, first=record.start_round, last=0))
            self._store(record, life)
            self.delivery.deliver(links, sent, delay)
            self._write_receipts(record)

    def _write_receipts(self, record: RecordMessage) -> None:
        receipts = record.receipts.tolist()
        self._links.writelines(f"{sent},{sender},{record.agent},{delay}\n" for sent, sender, delay in receipts)

    def _already_played(self, record: RecordMessage) -> bool:
        """By an earlier life, as with a twin or a restart out of earshot, or by this one, if DDS repeats a record."""
        lives = self.agents[record.agent].lives
        for life_id, life in lives.items():  # oldest first
            if life_id == record.life:
                break
            if life.first <= _last_round_of(record) and record.start_round <= life.last:
                return True
        if record.life not in lives or record.first > lives[record.life].last:
            return False
        _, decisions, _ = self.read(np.array([record.first]))
        return not np.isnan(decisions[0, record.agent, 0])

    def _store(self, record: RecordMessage, life: LifeEntry) -> None:
        last = _last_round_of(record)
        parts = np.split(record.rows, np.cumsum(self.layout.widths[:-1]), axis=1)
        for array, part in zip(self.arrays, parts):
            if array:
                array.extend_to(last)
                for t, row in enumerate(part, record.first):
                    array.put(t, record.agent, row)
        life.last = max(life.last, last)
        life.played += len(record.rows)
        life.overruns = record.overruns
        self.newest = max(self.newest, last)
        if record.first <= self.scored:
            self.amended = True

    def silence(self, agent: int, now: float) -> float:
        """Seconds since the agent was heard, or since the first round if it never was."""
        return now - (self.agents[agent].last_heard or self._started or now)

    def complete_through(self, now: float) -> int:
        """The last round that every agent still worth waiting for has reported."""
        awaited = [entry.last_round for agent, entry in enumerate(self.agents) if self._is_awaited(agent, now)]
        return min(awaited, default=self.final_round())

    def _is_awaited(self, agent: int, now: float) -> bool:
        entry = self.agents[agent]
        if entry.stage == Stage.DIVERGED:  # the run ends at its last round
            return True
        may_yet_begin = not entry.lives and self._just_started(now)
        expected = entry.stage == Stage.RUNNING or may_yet_begin
        return expected and self.silence(agent, now) < PATIENCE_SECONDS

    def _just_started(self, now: float) -> bool:
        return self._started is None or now - self._started < PATIENCE_SECONDS

    def final_round(self) -> int:
        """Where the run ends if it stops now. Nodes that were stopped together differ by a round or two."""
        ends = [(entry.stage, entry.last_round) for entry in self.agents if entry.lives]
        diverged = [last for stage, last in ends if stage == Stage.DIVERGED]
        if diverged:
            return min(diverged)
        if any(stage == Stage.DONE for stage, _ in ends):
            return self.newest
        a_second_earlier = self.newest - self.scenario.rate  # an agent that ended before that had dropped out
        return min((last for _, last in ends if last >= a_second_earlier), default=0)

    def read(self, rounds: Ints) -> tuple[Floats, Floats, Record]:
        """The rows, the decisions and the record of consecutive rounds."""
        decisions, observations, _, status = self.arrays
        assert decisions is not None
        everyone = np.arange(self.scenario.agents)
        data = observations.read(rounds) if observations else self.scenario.task.sense(rounds, everyone)
        record = Record(self.scenario.record_layout, status.read(rounds) if status else data[..., :0])
        return data, decisions.read(rounds), record

    def states_after(self, t: int) -> Floats | None:
        """Of each agent's plant: as its next round began, or else as its node ended. NaN for one that said neither."""
        *_, status = self.arrays
        if status is None:
            return None
        width = self.scenario.record_layout.states.width
        next_round = status.read(np.array([t + 1]))[0]
        states = next_round[:, :width].copy()
        for agent, entry in enumerate(self.agents):
            if entry.end_states:
                after_round, end_states = entry.end_states
                if after_round == t:
                    states[agent] = end_states
        return states

    def whole_rows(self, last: int) -> Iterator[Floats]:
        for rounds in blocks_of_rounds(self.scenario, last):
            data, _, _ = self.read(rounds)
            whole = ~np.isnan(data).any(axis=(1, 2))
            if whole.any():
                yield data[whole]

    def _lives(self) -> list[LifeEntry]:
        return [life for entry in self.agents for life in entry.lives.values()]

    def health(self) -> dict[str, object]:
        lives = self._lives()
        played = sum(life.played for life in lives)
        late = sum(life.overruns for life in lives)
        on_time = max(0.0, 1 - late / played) if played else None
        rejected: Counter[str] = Counter()
        for entry in self.agents:
            for counts in entry.rejected.values():
                rejected += Counter(dict(zip(REASONS, counts)))
        return {"on_time": on_time, "rejected": dict(rejected)}

    def flush(self) -> None:
        self._links.flush()
        rows = "".join(f"{life.agent},{life.first},{life.last},{life.overruns}\n" for life in self._lives())
        replace_file(self.folder / "lives.csv", f"agent,first_round,last_round,overruns\n{rows}".encode())

    def close(self, rounds: int) -> None:
        self.flush()
        self._links.close()
        for array in filter(None, self.arrays):
            array.extend_to(rounds)
            array.close(keep=rounds)


def _last_round_of(record: RecordMessage) -> int:
    return record.first + len(record.rows) - 1
