"""How a task is drawn, in reports and in RViz."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from dolo_ros.common.arrays import Floats
from dolo_ros.parts.record import Record


@dataclass(frozen=True)
class Scene:
    """Positions to draw. Leading axes are those of the rows; positions have two or three coordinates."""

    robots: Floats  # (..., agents, k)
    targets: Floats | None = None  # (..., targets, k)
    estimates: Floats | None = None  # (..., agents, targets, k)
    outlines: list[Floats] = field(default_factory=list)  # fixed polylines: roads, limits
    signals: dict[str, Floats] = field(default_factory=dict)  # (..., agents) each, by axis label
    covariances: Floats | None = None  # (..., agents, targets, k, k), of the estimates or else of the robots


@dataclass(frozen=True)
class Style:
    """What a report must know to draw and label a run. The run folder keeps it."""

    title: str = ""  # for the heading, if the task's name says too little
    decision: str = "Decision"  # what a chart calls the decisions
    decides_places: bool = True  # if there is a scene, the decisions are in its metres
    on_roads: bool = False  # the agents are vehicles, which leave the picture when they stop
    self_located: bool = False  # the robots stand where they believe that they are, and the targets are the truth
    truth_moves: bool = False  # so any estimate that follows it beats the best fixed one


def _nothing(data: Floats, x: Floats, record: Record) -> Scene | None:
    return None


@dataclass(frozen=True)
class Picture:
    """Its functions take rows and decisions with any leading axes."""

    scene: Callable[[Floats, Floats, Record], Scene | None] = _nothing
    style: Style = Style()
    overlay: Callable[[int, Scene, Record], Scene] | None = None  # adds to one round what only a viewer needs
    sums: Callable[[Floats, Floats], Mapping[str, Floats]] | None = None  # the fleet's totals and their bounds
