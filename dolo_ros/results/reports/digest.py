"""What a page needs of one run's scores: checked, and of a size that does not grow with the run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import LARGEST_WHOLE
from dolo_ros.common.wording import LARGEST, dotted, finite, plain
from dolo_ros.parts.picture import Style
from dolo_ros.parts.scores import DECISION_UNITS, Score, score_named
from dolo_ros.results.runs.run import Run

MOST_POINTS = 600  # in a curve. A figure is too narrow to show more
MOST_AGENTS = 10**9  # a summary that claims more is damaged

# Text from a folder is cut to these many characters, so that it cannot wreck the page's layout.
LONGEST_NAME = 40
LONGEST_TITLE = 60
LONGEST_PHRASE = 80
LONGEST_TEXT = 600


@dataclass(frozen=True)
class Series:
    rounds: Floats
    values: Floats

    def at(self, rounds: Floats) -> Floats:
        return np.interp(rounds, self.rounds, self.values)

    def from_zero(self) -> "Series":
        """For a running total, which is zero before the first round."""
        return Series(np.append(0.0, self.rounds), np.append(0.0, self.values))

    def added_per_round(self, spans: int) -> "Series":
        """For a running total: its slope in each of some equal spans, placed at the span's end."""
        ends = np.unique(np.linspace(0, self.rounds[-1], spans + 1).round())
        added = np.diff(self.from_zero().at(ends))
        return Series(ends[1:], added / np.diff(ends))


@dataclass(frozen=True)
class Digest:
    folder: Path
    summary: dict[str, Any]
    settings: dict[str, Any]  # by dotted key
    series: dict[str, Series]  # only the scores that exist
    about_inputs: dict[str, Any]
    style: Style

    @property
    def complete(self) -> bool:
        return self.text("status") == "complete"

    @property
    def tracks_truth(self) -> bool:
        """Whether the agents estimate something that moves, and its true path is known."""
        return "rms_error" in self.series

    def score(self, name: str) -> float | None:
        return finite(self.summary.get(name))

    def about(self, name: str) -> Score:
        score = score_named(name)
        if score.unit == DECISION_UNITS and self._decides_in_metres:
            return replace(score, unit="m")
        return score

    @property
    def _decides_in_metres(self) -> bool:
        return self.style.decides_places and (self.folder / "scene.npz").exists()

    def text(self, name: str) -> str:
        value = self.summary.get(name)
        return "" if value is None else plain(value, LONGEST_TEXT)

    def agent_name(self, index: int) -> str:
        """The scenario's name for it, or else the input file's. A bare number could be taken for a target's."""
        label = _listed_name(self.about_inputs["labels"], index)
        from_file = f"robot {label}" if label.isdecimal() else label
        return _listed_name(self.settings.get("names"), index) or from_file or f"robot_{index}"

    def target_name(self, index: int) -> str:
        return _listed_name(self.summary.get("targets"), index)


def digest_of(run: Run) -> Digest:
    if run.summary["agents"] > MOST_AGENTS:
        raise InputError(f"{run.folder / 'summary.json'} is not a run's summary: it claims too many agents")
    series = {name: each for name, each in _series(run).items() if not _withdrawn(run, name)}
    return Digest(run.folder, run.summary, dotted(run.settings), series, run.about_inputs, run.picture_style)


def _withdrawn(run: Run, name: str) -> bool:
    """The summary takes back a regret that has lost its comparator, as in a run cut short."""
    return name.endswith("regret") and finite(run.summary.get(name)) is None


def plottable(values: np.ndarray) -> Floats:
    """NaN in place of infinities, and nothing so large that arithmetic on it overflows."""
    values = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(values), values.clip(-LARGEST, LARGEST), np.nan)


def spread(count: int, most: int) -> Ints:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _listed_name(names: object, index: int) -> str:
    if isinstance(names, list) and index < len(names):
        return plain(names[index], LONGEST_NAME)
    return ""


def _series(run: Run) -> dict[str, Series]:
    columns = dict(run.metrics)
    if not any(len(values) for values in columns.values()):
        return {}
    rounds = columns.pop("round", None)
    if rounds is None or not _counts_up(rounds):
        raise InputError(f"{run.folder / 'metrics.csv'} must have a column `round` that counts up from 1")
    series = {}
    for name, values in columns.items():
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            kept = known[_outline(values[known])]
            series[name] = Series(rounds[kept], plottable(values[kept]))
    return series


def _counts_up(rounds: Floats) -> bool:
    return bool(rounds[0] >= 1 and rounds[-1] < LARGEST_WHOLE and (np.diff(rounds) > 0).all())


def _outline(values: Floats) -> Ints:
    """The ends, and each span's lowest and highest point, so that thinning hides no spike."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    kept = [0, len(values) - 1]
    spans = MOST_POINTS // 2
    edges = np.linspace(0, len(values), spans + 1).astype(int)
    for start, end in zip(edges, edges[1:]):
        span = values[start:end]
        kept += [start + span.argmin(), start + span.argmax()]
    return np.unique(kept)
