"""Scores a run and writes what the simulator and the monitor both write."""

import csv
import io
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.engine.scenario.identity import revisions
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.record import Record
from dolo_ros.results.runs.frames import FrameRecorder
from dolo_ros.results.runs.round_files import RoundFiles
from dolo_ros.results.runs.run import FORMAT
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.results.scores.scorer import Scorer
from dolo_ros.results.verdict.findings import Finding, broken_limits, ending, verdict_of
from dolo_ros.results.verdict.judge import findings_of
from dolo_ros.results.verdict.samples import Samples

Status = Literal["complete", "interrupted", "diverged"]
CHECKPOINT_SECONDS = 2.0  # the most of a run that a killed process leaves out of its summary
MOST_LINKS_IN_CHECKPOINT = 10_000  # a longer table takes too long to write so often
METRICS_BYTES_PER_ROW = 220  # about a dozen floats, for the check on free space
MOST_NAMES_LISTED = 1000  # of targets, so that the summary stays small


def replace_file(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves the old file whole."""
    draft = path.with_name(path.name + ".part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class RunWriter:
    """Until `finish`, the summary on disk says `interrupted`, which is true if this process is killed."""

    def __init__(self, scenario: Scenario, folder: Path, mode: Literal["sim", "ros"]) -> None:
        self.scenario = scenario
        self.folder = folder
        self.mode = mode
        self.delivery = Delivery(scenario.link_model)
        self.notes: dict[str, Any] = {}  # further entries of the summary
        self._metrics = (folder / "metrics.csv").open("wb", buffering=0)
        self._round_files = RoundFiles(scenario, folder, scenario.record.every if mode == "sim" else 1)
        self.restart(Scorer(scenario))
        self.checkpoint()

    def restart(self, scorer: Scorer) -> None:
        """Score from round 1 again."""
        self.scorer = scorer
        self.frames = FrameRecorder(self.scenario.picture)
        self.samples = Samples(self.scenario)
        self.delivery.offered[:] = 0
        self._unwritten = b""
        self._round_files.restart()
        self._metrics.seek(0)
        self._metrics.truncate()
        self._metrics.write(",".join(["round", *scorer.columns]).encode() + b"\n")

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> None:
        with np.errstate(all="ignore"):  # a diverging law overflows its scores first
            scores = self.scorer.add(rounds, data, decisions, record)
            self.samples.add(rounds, data, decisions, self.scorer.violation.latest)
        self.delivery.offer(rounds, ~np.isnan(decisions[..., 0]), self.scenario.rounds)
        self.frames.add(rounds, data, decisions, record)
        kept = rounds % self.scenario.record.every == 0
        self._metrics.write(_rows(rounds, scores, kept))
        self._round_files.add(rounds, record)
        self._unwritten = b"" if kept[-1] else _rows(rounds, scores, rounds == rounds[-1])
        if time.monotonic() > self._checkpoint_due:
            self.checkpoint()

    def checkpoint(self) -> None:
        summary = self._summary("interrupted")
        summary |= verdict_of([*ending(summary), *broken_limits(summary)])
        self._save(summary, with_links=len(self.scenario.graph) <= MOST_LINKS_IN_CHECKPOINT)
        self._checkpoint_due = time.monotonic() + CHECKPOINT_SECONDS

    def finish(self, status: Status, end_states: Floats | None = None) -> None:
        """`end_states` are the plant's, after the last round that was added."""
        with self._metrics:
            self._metrics.write(self._unwritten)
        self._round_files.close(end_states)
        summary = self._summary(status)
        findings = self.findings(status)
        stopped_as_planned = self.scenario.endless and status == "interrupted" and self.scorer.rounds
        if not stopped_as_planned:
            findings = [*ending(summary), *findings]
        self._save(summary | verdict_of(findings), with_links=True)

    def findings(self, status: Status = "interrupted") -> list[Finding]:
        """About the rounds so far."""
        return findings_of(self.scenario, self._summary(status), self.samples, self.scorer, self.delivery)

    def _save(self, summary: dict[str, Any], with_links: bool) -> None:
        if with_links:
            replace_file(self.folder / "link_stats.csv", self._link_table())
        if frames := self.frames.as_npz():
            replace_file(self.folder / "scene.npz", frames)
        text = json.dumps(summary, indent=1, allow_nan=False, ensure_ascii=False)
        replace_file(self.folder / "summary.json", text.encode() + b"\n")

    def _summary(self, status: Status) -> dict[str, Any]:
        scenario = self.scenario
        return {
            "format": FORMAT,
            "mode": self.mode,
            "status": status,
            "task": scenario.task_name,
            "law": scenario.law.as_dict()["name"],
            **revisions(scenario),
            "agents": scenario.agents,
            "rounds": self.scorer.rounds,
            **self.scorer.summary(),
            **self.delivery.summary(),
            **self.notes,
            "targets": list(scenario.task.targets[:MOST_NAMES_LISTED]),
        }

    def _link_table(self) -> bytes:
        graph = self.scenario.graph
        delivery = self.delivery
        violation = np.full(len(graph), np.nan)
        if (per_edge := self.scorer.violation.per_edge()) is not None:
            for links in (graph.find(*graph.edges), graph.find(*graph.edges[::-1])):
                violation[links[links >= 0]] = per_edge[links >= 0]
        columns = {
            "sender": graph.sender,
            "receiver": graph.receiver,
            "offered": delivery.offered,
            "delivered": delivery.delivered,
            "delivery_rate": delivery.rates().round(6),
            "mean_delay": delivery.mean_delays().round(6),
            "violation": violation,
        }
        return ",".join(columns).encode() + b"\n" + _numbers_as_csv(list(columns.values()))


def _rows(rounds: Ints, scores: Mapping[str, Floats], kept: np.ndarray) -> bytes:
    return _numbers_as_csv([rounds[kept], *(values[kept] for values in scores.values())])


def _numbers_as_csv(columns: list[Any]) -> bytes:
    """A number that does not exist is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip(*(column.tolist() for column in columns)))
    return text.getvalue().replace("nan", "").encode()
