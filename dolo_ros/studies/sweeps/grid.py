"""The cells of a sweep, each checked before any of them runs."""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import shown
from dolo_ros.engine.scenario.identity import input_files, revisions
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.scenario.sections import Top
from dolo_ros.files.floor_map import portable_map
from dolo_ros.files.yaml_text import parse_yaml
from dolo_ros.studies.sweeps.job import Job

MAX_CELLS = 10_000  # all are planned, and held in memory, before any of them runs
DIGEST_DIGITS = 32  # 128 bits: no clash by chance, and short enough for a folder's name


@dataclass(frozen=True)
class SweepCell:
    folder: str  # from the sweep's folder
    settings: dict[str, Any]  # the values of the varied keys
    seed: int
    job: Job

    def __str__(self) -> str:
        settings = describe({**self.settings, "seed": self.seed})
        return f"{self.folder} ({settings})"


@dataclass(frozen=True)
class SweepGrid:
    """Cells come in the order of `vary`, with the last key changing fastest, and the seed faster still."""

    scenario: str
    overrides: dict[str, Any]
    vary: dict[str, list[Any]]
    seeds: list[int]
    cells: list[SweepCell]
    fingerprint: str  # of all that decides the results: defaults and input files too


def parse_vary(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """From `KEY=A,B` texts, where the values are a YAML list without its brackets."""
    vary: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        key = key.strip()
        if not equals or not all(key.split(".")):
            raise InputError(f"--vary {shown(assignment)} must look like KEY=A,B, as in network.loss=0,0.3")
        if key in vary:
            raise InputError(f"--vary names {key} twice; give all its values at once, as in {key}=A,B")
        values = parse_yaml(f"[{text}]", f"--vary {key}")
        if not isinstance(values, list) or not values:
            raise InputError(f"--vary {key} needs a list of values, as in {key}=A,B")
        vary[key] = values
    return vary


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in settings.items())


def plan(scenario: str, overrides: Mapping[str, Any], vary: Mapping[str, list[Any]], seed_count: int) -> SweepGrid:
    _check_axes(overrides, vary, seed_count)
    inputs = _Inputs()
    combinations = [dict(zip(vary, values)) for values in itertools.product(*vary.values())]
    jobs = [_checked_job(scenario, overrides, settings, inputs) for settings in combinations]
    seeds = _count_up(jobs[0].scenario["seed"], seed_count)
    cells: list[SweepCell] = []
    for settings, job in zip(combinations, jobs):
        for seed in seeds:
            number = len(cells) + 1
            cells.append(SweepCell(f"cells/{number:04d}", settings, seed, job.with_seed(seed)))
    identity = json.dumps([list(vary.items()), seeds, [job.scenario for job in jobs]], sort_keys=True)
    return SweepGrid(scenario, dict(overrides), dict(vary), seeds, cells, _digest(identity.encode()))


def _check_axes(overrides: Mapping[str, Any], vary: Mapping[str, list[Any]], seed_count: int) -> None:
    size = seed_count * math.prod(len(values) for values in vary.values())
    if size > MAX_CELLS:
        raise InputError(f"the sweep has {size:,} cells, past the limit of {MAX_CELLS:,}; use fewer values or seeds")
    if "seed" in vary:
        raise InputError("--vary cannot change the seed; use --seeds N, and --set seed=FIRST")
    for key, values in vary.items():
        if key in overrides:
            raise InputError(f"{key} is both set and varied; keep one of the two")
        for other in (*overrides, *vary):
            if _would_replace(other, key, values):
                raise InputError(f"{other} would replace what --vary {key} gives it; keep one of the two")
        for place, value in enumerate(values):
            if value in values[:place]:
                raise InputError(f"--vary {key} lists {value_text(value)} twice")


def _would_replace(other: str, key: str, values: list[Any]) -> bool:
    """Whether the key `other` lies inside the section `key`, at a setting that one of its values gives."""
    if not other.startswith(f"{key}."):
        return False
    setting = other.removeprefix(f"{key}.").partition(".")[0]
    for value in values:
        given = value if isinstance(value, dict) else {"name": value}  # `law: admm` is short for `law: {name: admm}`
        if setting in given:
            return True
    return False


def _count_up(first: int, count: int) -> list[int]:
    _, rules = Top.declared()["seed"]
    largest = rules.most
    if largest is not None and first + count - 1 > largest:
        raise InputError(f"{count} seeds from {first:,} pass the largest seed, {largest:,}; start lower")
    return list(range(first, first + count))


def _checked_job(source: str, overrides: Mapping[str, Any], settings: Mapping[str, Any], inputs: "_Inputs") -> Job:
    try:
        scenario = load(source, {**overrides, **settings})
        if scenario.endless:
            raise InputError("rounds: endless needs ROS; give a sweep a number of rounds")
    except InputError as error:
        raise InputError(f"{error} (with {describe(settings)})" if settings else str(error)) from None
    files: dict[str, bytes] = {}
    document = scenario.as_dict(partial(inputs.pack, files), partial(inputs.pack_map, files))
    return Job(document, files, revisions(scenario))


class _Inputs:
    """Reads each input once. Its name in a job holds its hash, so the fingerprint covers its content."""

    def __init__(self) -> None:
        self._read: dict[Path, tuple[str, dict[str, bytes]]] = {}

    def pack(self, files: dict[str, bytes], path: Path) -> str:
        return self._pack(files, path.resolve(), _contents)

    def pack_map(self, files: dict[str, bytes], path: Path) -> str:
        return self._pack(files, path, portable_map)  # not resolved: the image is looked for beside a link

    def _pack(self, files: dict[str, bytes], path: Path, read: Callable[[Path], dict[str, bytes]]) -> str:
        if path not in self._read:
            try:
                contents = read(path)
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror}") from None
            digests = [_digest(contents[name]) for name in sorted(contents)]
            folder = _digest("".join(digests).encode())
            in_folder = {f"{folder}/{name}": content for name, content in contents.items()}
            self._read[path] = f"{folder}/{path.name}", in_folder
        name, packed = self._read[path]
        files.update(packed)
        return name


def _contents(path: Path) -> dict[str, bytes]:
    return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in input_files(path)}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:DIGEST_DIGITS]
