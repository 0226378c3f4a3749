"""The `check` command."""

from argparse import Namespace

from dolo_ros.cli import DONE
from dolo_ros.common.errors import InputError, warn
from dolo_ros.common.wording import counted
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.yaml_text import dump_yaml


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
