"""What joins a task's options to a bag."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from dolo_ros.common.settings import Settings
from dolo_ros.files.sightings import Sightings
from dolo_ros.robots.bags.extract import Extract, extract
from dolo_ros.robots.bags.request import Request


class BagOptions(Settings):
    fleet = Request()  # the scenario sets this, since a task does not see the other sections
    extracted: Extract | None = None

    def read_bag(self, bag: Path, topics: dict[str, str], targets: list[str] | None, dims: int) -> Sightings:
        self.extracted = extract(bag, replace(self.fleet, topics=topics, targets=targets, dims=dims))
        return self.extracted.sightings

    def kept(self, path: Path) -> Path:
        """The file that is copied and hashed for an input."""
        return self.extracted.file if self.extracted and path == self.extracted.bag else path

    def as_dict(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """Whoever only shows the paths gets the bag's own."""
        if path is str:
            return super().as_dict(path)
        return super().as_dict(lambda file: path(self.kept(file)))
