"""The `inputs` of a model's scenario: constants, files and topics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.ros_names import check_topic
from dolo_ros.common.settings import LARGEST_NUMBER, shown
from dolo_ros.files.input_series import InputSeries, read_series, series_of

Shape = tuple[int, ...]
SIGNS = {"nonneg": np.greater_equal, "pos": np.greater, "nonpos": np.less_equal, "neg": np.less}
FORMS = "a number, a list of numbers, {each: [...]}, {file: ...} or {topic: ..., start: ...}"


def checked_input(name: str, given: Any) -> Any:
    """As plain data, with a file as a Path."""
    key = f"task.inputs.{name}"
    if not isinstance(given, Mapping):
        return _numbers(given, key)
    if given.keys() == {"each"} and isinstance(given["each"], list | tuple | np.ndarray):
        return {"each": [_numbers(value, f"{key}.each") for value in given["each"]]}
    if given.keys() == {"file"} and isinstance(given["file"], str | Path) and "\0" not in str(given["file"]):
        return {"file": Path(given["file"])}
    if given.keys() == {"topic", "start"} and isinstance(given["topic"], str):
        start = checked_input(f"{name}.start", given["start"])
        check_topic(f"{key}.topic", given["topic"])
        if not isinstance(start, dict) or "each" in start:
            return {"topic": given["topic"], "start": start}
    raise InputError(f"{key} must be {FORMS}, not {shown(given)}")


def _numbers(given: Any, key: str) -> Any:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.array(None)
    is_numeric = values.dtype.kind in "biuf"  # booleans, integers and floats
    if not is_numeric or not np.all(np.abs(values.astype(float)) < LARGEST_NUMBER):
        raise InputError(f"{key} must be a finite number, or lists of them of equal length, not {shown(given)}")
    return values.tolist()


@dataclass(frozen=True)
class Changing:
    """One agent's input from a file or a topic."""

    name: str
    shape: Shape
    signs: tuple[str, ...]  # the keys of SIGNS that the model declared
    series: InputSeries  # for a topic, only its start
    topic: str | None = None

    def broken_sign(self, values: Floats) -> str | None:
        return next((sign for sign in self.signs if not SIGNS[sign](values, 0).all()), None)


class Inputs:
    def __init__(self, given: Mapping[str, Any], agents: Sequence[str]) -> None:
        self.given = given
        self.agents = agents
        self.unused = set(given)
        self._files: dict[tuple[str, int | None], dict[int, InputSeries]] = {}

    def find(self, name: str, agent: int, shape: Shape, signs: tuple[str, ...]) -> Floats | Changing:
        if name not in self.given:
            raise InputError(f"the scenario's task.inputs has no {name!r}: {suggestion(name, self.given)}")
        self.unused.discard(name)
        given = self.given[name]
        form = given.keys() if isinstance(given, dict) else ()
        topic = given["topic"] if "topic" in form else None
        if "file" in form:
            series = self._from_file(name, given["file"], agent, shape)
        else:
            value = self._constant(name, given if topic is None else given["start"], agent, shape)
            series = InputSeries(np.zeros(1, dtype=np.int64), value.reshape(1, -1), constant=topic is None)

        source = Changing(name, shape, signs, series, topic)
        if sign := source.broken_sign(series.values):
            low, high = series.values.min(), series.values.max()
            raise InputError(f"the input {name!r} is declared {sign}, and runs from {low:.12g} to {high:.12g}")
        if series.constant:
            return series.values[0].reshape(shape)[()]  # [()] turns an array with no axes into a number
        return source

    def _from_file(self, name: str, file: Path, agent: int, shape: Shape) -> InputSeries:
        entries = math.prod(shape) if shape else None
        if (name, entries) not in self._files:
            self._files[name, entries] = read_series(file, name, entries, self.agents)
        return series_of(agent, self._files[name, entries], file, self.agents[agent])

    def _constant(self, name: str, given: Any, agent: int, shape: Shape) -> Floats:
        agents = len(self.agents)
        per_agent = isinstance(given, dict)
        if per_agent and len(given["each"]) != agents:
            raise InputError(f"task.inputs.{name}.each lists {len(given['each'])} values for {agents} agents")
        value = np.array(given["each"][agent] if per_agent else given, dtype=float)
        if value.shape != shape:
            complaint = f"the input {name!r} has the shape {value.shape}, and the model asks for {shape}"
            if not per_agent and value.shape == (agents, *shape):
                complaint += "; for one value for each agent, write {each: [...]}"
            raise InputError(complaint)
        return value
