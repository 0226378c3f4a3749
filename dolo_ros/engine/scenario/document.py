"""A scenario as written, with its overrides applied, before anything is checked against a task."""

import copy
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.settings import shown
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.sections import VERSION
from dolo_ros.files.yaml_text import parse_yaml, read_yaml
from dolo_ros.laws.law import Law

NAMED_SECTIONS = ("task", "law", "graph")
Source = str | Path | Mapping[str, Any] | Callable[..., Any]  # the last is a model


@dataclass
class Document:
    content: dict[str, Any]
    label: str  # for messages
    folder: Path  # where its relative paths start
    file: Path | None
    overridden: set[str] = field(default_factory=set)

    def folder_of(self, dotted: str) -> Path:
        overridden = any(f"{dotted}.".startswith(f"{each}.") for each in self.overridden)
        return Path.cwd() if overridden else self.folder

    def override(self, overrides: Mapping[str, Any]) -> None:
        """Names change first, dropping the options of the old name; then whole sections, then keys inside them."""
        overrides = {
            f"{key}.name" if key in NAMED_SECTIONS and isinstance(value, str) else key: copy.deepcopy(value)
            for key, value in overrides.items()
        }
        for section in NAMED_SECTIONS:
            if f"{section}.name" in overrides:
                self._rename(section, overrides[f"{section}.name"])
        for key, value in sorted(overrides.items(), key=lambda item: item[0].count(".")):
            self._set(key, value)

    def _rename(self, section: str, name: object) -> None:
        old = self.content.get(section)
        if not isinstance(old, dict) or _same_name(section, old.get("name"), name):
            return
        common = set()
        if section != "graph" and isinstance(name, str):
            options = Law.Options if section == "law" else catalogue.find(section, name).Options
            common = {key for key, (_, rules) in options.declared().items() if rules.common}
        self.content[section] = {key: value for key, value in old.items() if key in common and value is not None}

    def _set(self, dotted: str, value: Any) -> None:
        *parents, last = dotted.split(".")
        place = self.content
        for parent in parents:
            if place.get(parent) is None:
                place[parent] = {}
            place = place[parent]
            if not isinstance(place, dict):
                raise InputError(f"cannot set {dotted}: {parent} is {shown(place)}, which has no keys")
        place[last] = value
        self.overridden.add(dotted)


def _same_name(section: str, one: object, other: object) -> bool:
    if section in catalogue.BUILT_IN and isinstance(one, str) and isinstance(other, str):
        return catalogue.short_name(section, one) == catalogue.short_name(section, other)
    return one == other


def read_document(source: Source) -> Document:
    if callable(source):
        source = {"task": {"name": "model", "model": source}}
    if isinstance(source, Mapping):
        content: object = copy.deepcopy(dict(source))
        label = "scenario"
        folder = Path.cwd()
        path = None
    else:
        path = locate(source)
        content = read_yaml(path)
        label = str(source)
        folder = path.absolute().parent
    if not isinstance(content, dict):
        raise InputError(f"{label}: a scenario is a YAML mapping, at least `task: {{name: localization}}`")
    if isinstance(content.get("version"), int) and content["version"] > VERSION:
        raise InputError(f"{label}: version {content['version']} needs a newer dolo_ros; this one reads {VERSION}")
    content = {key: value for key, value in content.items() if value is not None}
    for section in NAMED_SECTIONS:
        if isinstance(content.get(section), str):
            content[section] = {"name": content[section]}
    return Document(content, label, folder, path)


def locate(source: str | Path) -> Path:
    """A file comes before a bundled name; a folder of that name, such as an old run, does not."""
    path = Path(source)
    bundled = catalogue.bundled()
    try:
        if str(source) in bundled and not path.is_file():
            return bundled[str(source)]
        if path.exists():
            return path
    except (OSError, ValueError):  # a name that no file can have
        pass
    known = [*bundled, *(str(file) for file in Path().glob("*.y*ml"))]
    raise InputError(f"no file or bundled scenario is called {shown(str(source))}: {suggestion(source, known)}")


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """From `KEY=VALUE` texts, where each value is YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not all(key.strip().split(".")):
            raise InputError(f"--set {shown(assignment)} must look like KEY=VALUE, as in network.loss=0.3")
        overrides[key.strip()] = parse_yaml(text, f"--set {key}")
    return overrides


def overrides_of(arguments: Namespace) -> dict[str, Any]:
    """From a command's --set and --no-regret."""
    skipped = {"record.regret": "none"} if getattr(arguments, "no_regret", False) else {}
    return {**parse_overrides(arguments.set), **skipped}
