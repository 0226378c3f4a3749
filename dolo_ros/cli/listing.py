"""The `list` command."""

import json
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dolo_ros.cli import DONE
from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.common.settings import Settings
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.sections import Recording, Top
from dolo_ros.network.link_model import Network
from dolo_ros.network.shapes import SHAPES
from dolo_ros.robots.settings import RobotSettings

COLUMNS = 100  # of a terminal, for wrapping
HEADINGS = {
    "scenarios": "Scenarios are ready to run, as in `dolo sim navigation`:",
    "tasks": "Tasks are the problems that a fleet can solve (task.name):",
    "laws": "Laws are the algorithms by which each agent updates its decision (law.name):",
    "graphs": "Graphs say who hears whom (graph.name):",
    "sections": "Sections hold a scenario's other settings:",
}
MORE = (
    "`dolo list NAME` explains one of these and its options, and `dolo list --all` explains them all.\n"
    "`dolo list scenarios` gives a line on each scenario; so do `tasks`, `laws` and `graphs`."
)


class Entry(NamedTuple):
    name: str
    summary: str
    options: type[Settings] = Settings


def listing(arguments: Namespace) -> int:
    groups = _groups()
    name = arguments.name
    if name in groups:
        _describe({name: groups[name]}, with_options=arguments.all)
    elif name:
        _describe(_called(name, groups), with_options=True)
    elif arguments.all:
        _describe(groups, with_options=True)
    else:
        for title, group in groups.items():
            print(HEADINGS[title])
            _wrap("  ", "  ".join(entry.name for entry in group))
        print(f"\n{MORE}")
    return DONE


def _called(name: str, groups: dict[str, list[Entry]]) -> dict[str, list[Entry]]:
    """From every group, since a scenario and a task often share a name."""
    found = {}
    for title, group in groups.items():
        entries = [entry for entry in group if entry.name == name]
        if entries:
            found[title] = entries
    if not found:
        names = {entry.name for group in groups.values() for entry in group}
        raise InputError(f"nothing is called {name!r}: {suggestion(name, names.union(groups))}")
    return found


def _groups() -> dict[str, list[Entry]]:
    return {
        "scenarios": [Entry(name, _opening_comment(path)) for name, path in catalogue.bundled().items()],
        "tasks": list(_plugged("task")),
        "laws": [*_plugged("law"), Entry(catalogue.ALONE, "The law named by `using`, with no links.")],
        "graphs": [Entry(name, _summary(shape), shape) for name, shape in SHAPES.items()],
        "sections": [
            Entry("top", "The keys at the top level.", Top),
            Entry("network", "Messages that are lost or late.", Network),
            Entry("robots", "The robots' wheels, poses and sensors.", RobotSettings),
            Entry("record", "What a run saves and scores.", Recording),
        ],
    }


def _plugged(section: str) -> Iterator[Entry]:
    for name in catalogue.entries(section):
        try:
            kind = catalogue.find(section, name)
        except InputError as error:
            yield Entry(name, str(error))
        else:
            where = " (simulator only)" if getattr(kind, "centralised", False) else ""
            yield Entry(name, _summary(kind) + where, kind.Options)


def _opening_comment(path: Path) -> str:
    first_line = path.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ")


def _summary(kind: Any) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


def _describe(groups: dict[str, list[Entry]], with_options: bool) -> None:
    for place, (title, group) in enumerate(groups.items()):
        if place > 0:
            print()
        print(HEADINGS[title])
        for name, summary, options in group:
            _wrap(f"  {name:<26} ", summary)
            if with_options:
                _describe_options(options)
    if with_options and "laws" in groups:
        print("\nA task may have its own defaults for a law. `dolo check SCENARIO` shows them.")


def _describe_options(options: type[Settings]) -> None:
    for key, (_, rules) in options.declared().items():
        default = f"{key}: {json.dumps(rules.default)}"
        print(f"      {default:<31} {rules.help}")


def _wrap(start: str, text: str) -> None:
    wrapped = textwrap.fill(text, COLUMNS, initial_indent=start, subsequent_indent=" " * len(start))
    print(wrapped or start.rstrip())
