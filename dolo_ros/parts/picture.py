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


class Picture:
    def scene(self, data: Floats, x: Floats) -> Scene | None:
        """What to draw for these rows and decisions, if they have a place in the world."""
        return None
