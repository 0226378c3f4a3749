"""What a page needs of one run's scores: checked, and of a size that does not grow with the run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import DECISION, LARGEST, SCORES, Score, dotted, finite, plain, title_of
from dolo_ros.results.runs.run import Run

MOST_POINTS = 600
MOST_AGENTS = 10**9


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
        return Series(ends[1:], np.diff(self.from_zero().at(ends)) / np.diff(ends))


@dataclass(frozen=True)
class Digest:
    folder: Path
    summary: dict[str, Any]
    settings: dict[str, Any]  # by dotted key
    series: dict[str, Series]  # only the scores that exist
    about_inputs: dict[str, Any]

    @property
    def status(self) -> str:
        return self.text("status") or "unknown"

    @property
    def complete(self) -> bool:
        return self.status == "complete"

    def score(self, name: str) -> float | None:
        return finite(self.summary.get(name))

    def about(self, name: str) -> Score:
        score = SCORES.get(name) or Score(plain(title_of(name), 40))
        decides_places = self.text("task") not in ("model", "intersection") and (self.folder / "scene.npz").exists()
        return score._replace(unit="m") if score.unit == DECISION and decides_places else score

    def text(self, name: str) -> str:
        value = self.summary.get(name)
        return "" if value is None else plain(value, 600)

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
    # A regret that the summary withdrew, as after a run cut short, is not drawn either.
    withdrawn = [name for name in run.metrics if name.endswith("regret") and finite(run.summary.get(name)) is None]
    series = {name: each for name, each in _series(run).items() if name not in withdrawn}
    return Digest(run.folder, run.summary, dotted(run.settings), series, run.about_inputs)


def plottable(values: np.ndarray) -> Floats:
    """NaN in place of infinities, and nothing so large that arithmetic on it overflows."""
    values = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(values), values.clip(-LARGEST, LARGEST), np.nan)


def spread(count: int, most: int) -> Ints:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _listed_name(names: object, index: int) -> str:
    return plain(names[index], 40) if isinstance(names, list) and index < len(names) else ""


def _series(run: Run) -> dict[str, Series]:
    columns = dict(run.metrics)
    if not any(len(values) for values in columns.values()):
        return {}
    rounds = columns.pop("round", None)
    if rounds is None or not (rounds[0] >= 1 and rounds[-1] < 2**53 and (np.diff(rounds) > 0).all()):
        raise InputError(f"{run.folder / 'metrics.csv'} must have a column `round` that counts up from 1")
    series = {}
    for name, values in columns.items():
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            kept = known[_outline(values[known])]
            series[name] = Series(rounds[kept], plottable(values[kept]))
    return series


def _outline(values: Floats) -> Ints:
    """The ends, and each span's lowest and highest point, so that thinning hides no spike."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    kept = [0, len(values) - 1]
    edges = np.linspace(0, len(values), MOST_POINTS // 2 + 1).astype(int)
    for start, end in zip(edges, edges[1:]):
        kept += [start + values[start:end].argmin(), start + values[start:end].argmax()]
    return np.unique(kept)
