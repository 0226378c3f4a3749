"""The commands that only look: check and list."""

import json
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from dolo_ros.cli import DONE
from dolo_ros.errors import InputError, suggestion, warn
from dolo_ros.files.yaml_text import dump_yaml
from dolo_ros.motion.settings import RobotSettings
from dolo_ros.network.damage import Network
from dolo_ros.network.shapes import SHAPES
from dolo_ros.scenario import catalogue
from dolo_ros.scenario.document import overrides_of
from dolo_ros.scenario.scenario import load
from dolo_ros.scenario.sections import Record, Top
from dolo_ros.settings import Settings
from dolo_ros.wording import counted

Entry = tuple[str, str, type[Settings]]  # name, summary, options


def check(arguments: Namespace) -> int:
    overrides = overrides_of(arguments)
    scenario = load(arguments.scenario, overrides)
    scenario.try_every_agent()
    if scenario.robots.body != "none" and not scenario.law.kind.centralised:
        try:
            load(arguments.scenario, overrides, under_ros=True)
        except InputError as error:
            warn(f"`dolo sim` takes this, but `dolo run` would not: {error}")
    sizes = f"{counted(scenario.agents, 'agent')}, {counted(len(scenario.graph), 'one-way link')}"
    print(f"# {sizes}, {scenario.task.kind} constraints")
    for name, label in zip(scenario.names, scenario.task.labels):
        print(f"# {name} is the file's robot {label!r}")
    print(dump_yaml(scenario.as_dict()), end="")
    return DONE


def listing(arguments: Namespace) -> int:
    groups: dict[str, list[Entry]] = {
        "Tasks": list(_plugged("task")),
        "Laws": [*_plugged("law"), (catalogue.ALONE, "The law named by `using`, with no links.", Settings)],
        "Graphs": [(name, _summary(shape), shape) for name, shape in SHAPES.items()],
        "Other keys": [
            ("top", "At the top level.", Top),
            ("network", "", Network),
            ("robots", "", RobotSettings),
            ("record", "", Record),
        ],
    }
    if arguments.name:
        entries = {entry[0]: entry for group in groups.values() for entry in group}
        if arguments.name not in entries:
            raise InputError(f"nothing is called {arguments.name!r}: {suggestion(arguments.name, entries)}")
        _show(entries[arguments.name], common=True)
        return DONE
    print("Scenarios")
    for name, path in catalogue.bundled().items():
        print(f"  {name:<26}{path.read_text(encoding='utf-8').partition(chr(10))[0].lstrip('# ')}")
    for title, group in groups.items():
        print(f"\n{title}")
        for entry in group:
            _show(entry, common=title != "Laws")
    print("\nEvery law also takes feedback, probe and probe_decay. `dolo check` shows a task's own defaults for a law.")
    return DONE


def _plugged(section: str) -> Iterator[Entry]:
    for name in catalogue.entries(section):
        try:
            kind = catalogue.find(section, name)
        except InputError as error:
            yield name, str(error), Settings
        else:
            where = " (simulator only)" if getattr(kind, "centralised", False) else ""
            yield name, _summary(kind) + where, kind.Options


def _summary(kind: Any) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


def _show(entry: Entry, common: bool) -> None:
    name, summary, options = entry
    print(f"  {name:<26}{summary}".rstrip())
    for key, (_, rules) in options.declared().items():
        if common or not rules.common:
            print(f"      {f'{key}: {json.dumps(rules.default)}':<32}{rules.help}")
