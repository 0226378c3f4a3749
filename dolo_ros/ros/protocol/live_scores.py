"""Scores the records as they come, and settles the run folder at the end."""

import threading
from pathlib import Path

from dolo_ros.common.errors import RunError
from dolo_ros.common.stopping import Stop
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.simulator import blocks_of_rounds
from dolo_ros.results.runs.folder import prepare_folder
from dolo_ros.results.runs.simulate import divergence_advice, planned_rows
from dolo_ros.results.runs.writer import METRICS_BYTES_PER_ROW, RunWriter, Status
from dolo_ros.results.scores.scorer import Scorer
from dolo_ros.ros.protocol.record_store import RecordStore, array_bytes_per_round
from dolo_ros.ros.protocol.records import RecordFormat, Stage

LINK_BYTES_PER_ROW = 16  # about one line of links.csv


def prepare_ros_folder(scenario: Scenario, out: str | Path | None, overwrite: bool) -> Path:
    """It holds a whole run of no rounds, since a monitor may be stopped before it has started."""
    scenario.try_every_agent()
    layout = RecordFormat(scenario, 0)
    link_bytes = LINK_BYTES_PER_ROW * len(scenario.graph)
    bytes_per_round = array_bytes_per_round(layout) + link_bytes + METRICS_BYTES_PER_ROW
    needed_bytes = 0 if scenario.endless else scenario.rounds * bytes_per_round
    folder = prepare_folder(scenario, out, overwrite, needed_bytes)
    try:
        writer = RunWriter(scenario, folder, "ros")
        RecordStore(layout, folder, writer.delivery).close(0)
        writer.finish("interrupted")
    except OSError as error:
        raise RunError.from_write(folder, error) from None
    return folder


class LiveScores:
    def __init__(self, layout: RecordFormat, folder: Path) -> None:
        self.scenario = scenario = layout.scenario
        self.writer = RunWriter(scenario, folder, "ros")
        self.store = RecordStore(layout, folder, self.writer.delivery)
        self.warnings: list[str] = []
        # Where the data are known in advance, so is the best fixed decision, and static regret can be live.
        self._foreseen = not layout.observed and not scenario.endless
        self._cancel = Stop()
        self._search = threading.Thread(target=self._find_fixed, daemon=True)
        self._search.start()

    def _find_fixed(self) -> None:
        if self._foreseen:
            self.writer.scorer.find_fixed(planned_rows(self.scenario, self.scenario.rounds, self._cancel))

    @property
    def prepared(self) -> bool:
        return not self._search.is_alive()

    def advance(self, now: float) -> bool:
        """Score one block of the rounds that are in. Returns whether there was any."""
        self.store.flush()
        return self.prepared and self._score_block(self.store.complete_through(now))

    def _score_block(self, last: int) -> bool:
        rounds = next(blocks_of_rounds(self.scenario, last, self.store.scored + 1), None)
        self.writer.notes |= {**self.store.health(), "warnings": self.warnings}
        if rounds is None:
            return False
        self.writer.add(rounds, *self.store.read(rounds))
        self.store.scored = int(rounds[-1])
        return True

    def finish(self) -> None:
        store = self.store
        scenario = self.scenario
        last = store.final_round()
        status: Status = "complete" if last == scenario.rounds else "interrupted"
        if any(entry.stage == Stage.DIVERGED for entry in store.agents):
            status = "diverged"
            self.writer.notes["advice"] = divergence_advice(scenario, last + 1)
        if status != "complete":
            self._cancel.set()
        self._search.join()
        store.flush()
        self.writer.checkpoint()

        self._start_over_if_needed(last)
        while self._score_block(last):
            pass
        if status != "complete" and self._foreseen:
            self.writer.scorer.forget_fixed()
        end_states = store.states_after(last)
        store.close(last)
        self.writer.finish(status, end_states)

    def _start_over_if_needed(self, last: int) -> None:
        """Live scores do not stand if the comparator needs hindsight, a record came late, or the run ends earlier."""
        store = self.store
        live_scorer = self.writer.scorer
        hindsight = not self._foreseen and live_scorer.wants_fixed and last > 0
        if not (hindsight or store.amended or store.scored > last):
            return
        scorer = Scorer(self.scenario)
        if hindsight:
            scorer.find_fixed(lambda: store.whole_rows(last))
        else:
            scorer.share_fixed(live_scorer)
        self.writer.restart(scorer)
        store.scored = 0
