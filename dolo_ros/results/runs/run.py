"""Reading a run folder. It only parses data: nothing in the folder is imported or executed."""

import json
import math
import operator
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.files.archive import read_arrays
from dolo_ros.files.floor_map import FloorMap, map_files, read_map
from dolo_ros.files.yaml_text import read_yaml
from dolo_ros.optimization.problem.columns import Columns
from dolo_ros.parts.picture import Style
from dolo_ros.results.runs.older_formats import style_before_format_3

FORMAT = 3  # docs/runs.md says what each format holds
MAX_JSON_BYTES = 2**24  # far more than any run writes, so that a damaged file cannot fill the memory


def revision_in(summary: dict[str, Any], key: str) -> object:
    """Format 1 names no revisions, and all of its laws and tasks were at their first."""
    return summary.get(key, 1)


class Run:
    """A run folder, whole or cut short."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        path = self.folder / "summary.json"
        if not path.is_file():
            sweep = (self.folder / "sweep.json").is_file()
            why = "it is a sweep, whose runs are in cells/" if sweep else "it has no summary.json"
            raise InputError(f"{self.folder} is not a run folder: {why}")
        self.summary: dict[str, Any] = _read_json(path)
        if not _is_summary(self.summary):
            raise InputError(f"{path} is not a run's summary: it must give format, agents and rounds")
        if self.summary["format"] > FORMAT:
            raise InputError(f"{path} has format {self.summary['format']}, which needs a newer dolo_ros")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The scenario as plain data."""
        settings = read_yaml(self.folder / "scenario.yaml")
        if not isinstance(settings, dict):
            raise InputError(f"{self.folder / 'scenario.yaml'} is not a scenario")
        return settings

    @cached_property
    def about_inputs(self) -> dict[str, Any]:
        """The digests of the input files, their labels for the agents, and the warnings about the scenario."""
        path = self.folder / "inputs.json"
        about = _read_json(path) if path.is_file() else {}
        kinds = {
            "sha256": dict,
            "labels": list,
            "warnings": list,
            "decisions": list,
            "style": dict,
            "states": dict,
            "status": dict,
        }
        if not isinstance(about, dict) or not all(
            isinstance(about.get(key, kind()), kind) for key, kind in kinds.items()
        ):
            raise InputError(f"{path} is not as dolo_ros wrote it")
        return {key: about.get(key, kind()) for key, kind in kinds.items()}

    @cached_property
    def picture_style(self) -> Style:
        saved = self.about_inputs["style"]
        if not saved:
            return style_before_format_3(self.summary, self.settings)
        plain = asdict(Style())
        if not all(isinstance(saved.get(key), type(default)) for key, default in plain.items()):
            raise InputError(f"{self.folder / 'inputs.json'} is not as dolo_ros wrote it")
        return Style(**{key: saved[key] for key in plain})

    @cached_property
    def metrics(self) -> dict[str, Floats]:
        """The columns of metrics.csv, with NaN for a score that does not exist."""
        return self.table("metrics.csv")

    @cached_property
    def link_stats(self) -> dict[str, Floats]:
        return self.table("link_stats.csv")

    @cached_property
    def decisions(self) -> Floats:
        """(rounds, agents, dim), mapped from the disk."""
        return self.array("decisions.npy")

    @cached_property
    def decision_places(self) -> dict[str, list[tuple[int, int, tuple[int, ...]]]]:
        """For each of a model's decisions: each agent that has it, where it begins in its row, and its shape."""
        places: dict[str, list[tuple[int, int, tuple[int, ...]]]] = {}
        try:
            for agent, layout in zip(range(self.summary["agents"]), self.about_inputs["decisions"]):
                begin = 0
                for name, shape in layout.items():
                    places.setdefault(name, []).append((agent, begin, tuple(map(operator.index, shape))))
                    begin += math.prod(shape)
                    if min(shape, default=1) < 1 or begin > self.decisions.shape[2]:
                        raise TypeError
        except (TypeError, AttributeError):
            raise InputError(f"{self.folder / 'inputs.json'} does not describe the decisions of this run") from None
        return places

    def decision(self, name: str) -> Floats:
        """(rounds, agents, *shape): a model's decision. Where an agent lacks it, or has a smaller one, it is NaN."""
        if name not in self.decision_places:
            raise InputError(f"{self.folder} has no decision {name!r}: {suggestion(name, self.decision_places)}")
        places = self.decision_places[name]
        rounds = len(self.decisions)
        axes = max(len(shape) for _, _, shape in places)
        shapes = [(1,) * (axes - len(shape)) + shape for _, _, shape in places]
        largest = [max(sizes) for sizes in zip(*shapes)]
        picked: Any = np.full((rounds, self.summary["agents"], *largest), np.nan)
        for (agent, begin, _), shape in zip(places, shapes):
            own = self.decisions[:, agent, begin : begin + math.prod(shape)]
            corner = [slice(size) for size in shape]
            picked[(slice(None), agent, *corner)] = own.reshape(rounds, *shape)
        return picked

    def state(self, name: str) -> Floats:
        """(steps + 1, agents, ...): a state of the plant, from its first value on. NaN where an agent was absent."""
        if self.summary["format"] < 3:
            raise InputError(f"{self.folder} was saved without its plant's states; run its scenario.yaml again")
        if not self.about_inputs["states"]:
            raise InputError(f"{self.folder} has no state {name!r}, since its task has no plant")
        states = self.named_arrays("states")
        if name not in states:
            raise InputError(f"{self.folder} has no state {name!r}: {suggestion(name, states)}")
        saved = states[name][: len(self.decisions) + 1]
        values = np.full((len(self.decisions) + 1, *saved.shape[1:]), np.nan)  # a killed run lacks the last
        values[: len(saved)] = saved
        return values

    def named_arrays(self, stem: str) -> dict[str, Floats]:
        """What states.npy or status.npy holds side by side, by the names and shapes in inputs.json."""
        array = self.array(f"{stem}.npy")
        shapes = self.about_inputs[stem]
        if all(map(_is_shape, shapes.values())):
            columns = Columns(**{name: tuple(shape) for name, shape in shapes.items()})
            if columns.width == array.shape[2]:
                return columns.unpack(array)
        raise InputError(f"{self.folder / 'inputs.json'} does not describe the {stem}.npy of this run")

    @cached_property
    def positions(self) -> Floats | None:
        """(rounds, agents, 2): where the robots were. None if the task moves none."""
        if (self.folder / "positions.npy").exists():
            return self.array("positions.npy")
        if self.summary["format"] == 1 and "min_separation" in self.summary and "jerk_limit" not in self.summary:
            robots = self.settings.get("robots")
            wheeled = self.summary.get("mode") == "ros" and isinstance(robots, dict) and robots.get("body") != "none"
            return self.array("observations.npy")[..., -2:] if wheeled else self.decisions
        return None

    @cached_property
    def velocities(self) -> Floats | None:
        """(rounds, agents, targets, d), in m/s. None unless the law estimated them."""
        return self.array("velocities.npy", (4,)) if (self.folder / "velocities.npy").exists() else None

    @cached_property
    def covariances(self) -> Floats | None:
        """(rounds, agents, targets, d, d) for targets, and (rounds, agents, 3, 3) for the robots' own poses."""
        return self.array("covariances.npy", (4, 5)) if (self.folder / "covariances.npy").exists() else None

    @cached_property
    def scene(self) -> dict[str, np.ndarray]:
        """The frames of scene.npz; empty for a task with nothing to draw."""
        path = self.folder / "scene.npz"
        return read_arrays(path, finite=False) if path.exists() else {}

    @cached_property
    def map(self) -> FloorMap | None:
        """The walls, from the folder's own copy of the map."""
        return read_map(path) if (path := self.map_file()) else None

    def map_file(self) -> Path | None:
        """Refuses a map, or an image of one, that is outside the folder."""
        if (written := self.settings.get("map")) is None:
            return None
        path = self.inside(written)
        for file in map_files(path):
            self.inside(file.absolute(), named_by=path.name)
        return path

    def inside(self, written: object, named_by: str = "scenario.yaml") -> Path:
        """A folder from someone else must not make us read files outside it."""
        path = self.folder / str(written)
        try:
            if not str(written).startswith("~") and path.resolve().is_relative_to(self.folder.resolve()):
                return path
        except (OSError, ValueError, RuntimeError):  # a zero byte, or a loop of links
            pass
        raise InputError(f"{self.folder}: {named_by} names {str(written)!r}, which is outside the run folder")

    def array(self, name: str, axes: tuple[int, ...] = (3,)) -> Floats:
        path = self.folder / name
        try:
            if not path.is_file():
                raise OSError("there is no such file")
            array = np.lib.format.open_memmap(path, mode="r")
        except (OSError, ValueError, SyntaxError, OverflowError) as error:
            raise InputError(f"{path} cannot be read: {error}") from None
        if array.ndim not in axes or array.dtype != np.float64 or array.shape[1] != self.summary["agents"]:
            raise InputError(f"{path} must hold float64 of shape (rounds, {self.summary['agents']}, width)")
        return array

    def table(self, name: str) -> dict[str, Floats]:
        """A table of numbers that a run wrote. A last line that a crash cut short is left out."""
        path = self.folder / name
        if not path.is_file():
            return {}
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline().strip().split(",")
            whole = (line.rstrip("\n").split(",") for line in file if line.endswith("\n"))
            try:
                cells = np.fromiter((float(cell or "nan") for row in whole for cell in row), dtype=np.float64)
                return dict(zip(header, cells.reshape(-1, len(header)).T))
            except ValueError as error:
                raise InputError(f"{path} is not as dolo_ros wrote it: {error}") from None


def _is_summary(content: object) -> bool:
    if not isinstance(content, dict):
        return False
    counts = [content.get(key) for key in ("format", "agents", "rounds")]
    return all(isinstance(count, int) and count >= 0 for count in counts)


def _is_shape(written: object) -> bool:
    return isinstance(written, list) and all(isinstance(size, int) and size >= 0 for size in written)


def _read_json(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            return json.loads(file.read(MAX_JSON_BYTES))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
