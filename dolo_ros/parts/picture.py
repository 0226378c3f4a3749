"""How a problem is drawn, in reports and in RViz."""

from dataclasses import dataclass, field

from dolo_ros.common.arrays import Floats


@dataclass(frozen=True)
class Scene:
    """Positions to draw. Leading axes are those of the rows; positions have two or three coordinates."""

    robots: Floats  # (..., agents, k)
    targets: Floats | None = None  # (..., targets, k)
    estimates: Floats | None = None  # (..., agents, targets, k)
    outlines: list[Floats] = field(default_factory=list)  # fixed polylines: roads, limits
    signals: dict[str, Floats] = field(default_factory=dict)  # (..., agents) each, by axis label
    covariances: Floats | None = (
        None  # (..., agents, targets, k, k) of the estimates, or with one target, of the robots
    )


@dataclass(frozen=True)
class Style:
    """What a report must know to draw and label a run. The run folder keeps it."""

    title: str = ""  # for the heading, if the task's name says too little
    decision: str = "Decision"  # what a chart calls the decisions
    decides_places: bool = True  # if there is a scene, the decisions are in its metres
    on_roads: bool = False  # the agents are vehicles, which leave the picture when they stop
    self_located: bool = False  # the robots stand where they believe that they are, and the targets are the truth
    truth_moves: bool = False  # so any estimate that follows it beats the best fixed one


class Picture:
    picture_style = Style()

    def scene(self, data: Floats, x: Floats) -> Scene | None:
        """What to draw for these rows and decisions, if they have a place in the world."""
        return None
