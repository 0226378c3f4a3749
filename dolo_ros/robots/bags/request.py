"""All that a scenario says of how to read a bag."""

from dataclasses import dataclass, field

from dolo_ros.robots.settings import RobotSettings


@dataclass(frozen=True)
class Request:
    robots: RobotSettings = field(default_factory=lambda: RobotSettings.parse({}, "robots"))
    namespace: str = ""
    names: list[str] | None = None  # by default, every robot that has bearings
    targets: list[str] | None = None  # likewise
    topics: dict[str, str] = field(default_factory=dict)  # for a live name, the bag's
    dims: int = 3
