"""The parts of a page, as the template takes them. All text in them is escaped when it is rendered."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

from dolo_ros.results.reports.chart import Chart
from dolo_ros.results.reports.remarks import Assessment

MOST_ROWS = 300  # in a table, so that the page stays quick to open


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""  # in small print, below
    grade: str = ""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    numeric: Container[int] = ()  # columns
    folded_under: str = ""  # a title to click on


@dataclass(frozen=True)
class Animation:
    playback: dict[str, Any]  # for animation.js
    explanation: str


@dataclass(frozen=True)
class Section:
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    animation: Animation | None = None
    highlights: Sequence[Cell] = ()  # a few scores in large type

    @property
    def empty(self) -> bool:
        return not (self.charts or self.tables or self.notes or self.animation)


@dataclass(frozen=True)
class Page:
    title: str
    facts: Sequence[str]
    verdict: Assessment
    basis: str  # what the verdict rests on
    sections: Sequence[Section]
