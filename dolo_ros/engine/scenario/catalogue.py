"""What a scenario can name: built-in and plug-in laws and tasks, and the bundled scenarios."""

import importlib
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.laws.law import Law
from dolo_ros.tasks.task import Task

BUILT_IN = {
    "law": {
        "admm": "dolo_ros.laws.admm:Admm",
        "saddle_point": "dolo_ros.laws.saddle_point:SaddlePoint",
        "async_saddle_point": "dolo_ros.laws.async_saddle_point:AsyncSaddlePoint",
        "mirror_descent": "dolo_ros.laws.mirror_descent:MirrorDescent",
        "push_sum": "dolo_ros.laws.push_sum:PushSum",
        "relay": "dolo_ros.laws.relay:RelayLaw",
        "centralised": "dolo_ros.laws.centralised:CentralisedDescent",
        "chen": "dolo_ros.laws.centralised:ModifiedSaddlePoint",
        "virtual_queue": "dolo_ros.laws.centralised:VirtualQueue",
        "sun": "dolo_ros.laws.centralised:AugmentedLagrangian",
    },
    "task": {
        "model": "dolo_ros.tasks.model:Model",
        "localization": "dolo_ros.tasks.localization:Localization",
        "self_localization": "dolo_ros.tasks.self_localization:SelfLocalization",
        "pursuit": "dolo_ros.tasks.pursuit:Pursuit",
        "tracking": "dolo_ros.tasks.tracking:Tracking",
        "follow": "dolo_ros.tasks.follow:Follow",
        "navigation": "dolo_ros.tasks.navigation:Navigation",
        "formation": "dolo_ros.tasks.formation:Formation",
        "assignment": "dolo_ros.tasks.assignment:Assignment",
        "intersection": "dolo_ros.tasks.intersection:Intersection",
        "dispatch": "dolo_ros.tasks.dispatch:Dispatch",
        "field": "dolo_ros.tasks.field:Field",
        "qcqp": "dolo_ros.tasks.qcqp:Qcqp",
        "logistic": "dolo_ros.tasks.logistic:Logistic",
        "quadratic": "dolo_ros.tasks.quadratic:QuadraticTask",
    },
}
ALONE = "alone"  # not a class: any law, with its links taken away
BASES = {"law": Law, "task": Task}


@cache
def entries(section: str) -> dict[str, str]:
    """`module:Class` by name. A plug-in cannot take a built-in name."""
    plugged = {point.name: point.value for point in metadata.entry_points(group=f"dolo_ros.{section}s")}
    return {
        **BUILT_IN[section],
        **{name: plugged[name] for name in sorted(plugged.keys() - BUILT_IN[section].keys())},
    }


def short_name(section: str, name: str) -> str:
    """The name that an import path is also known by, if it has one. This imports nothing."""
    if ":" not in name:
        return name
    return next((short for short, target in entries(section).items() if target == name), name)


def find(section: str, name: str) -> Any:
    target = name if ":" in name else BUILT_IN[section].get(name) or entries(section).get(name)
    if target is None:
        known = [*entries(section), *([ALONE] if section == "law" else [])]
        raise InputError(f"unknown {section}.name {name!r}: {suggestion(name, known)}, or module:Class")
    module, _, attribute = target.partition(":")
    try:
        found = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        hint = (
            "; install it with pip, or put its folder on PYTHONPATH" if isinstance(error, ModuleNotFoundError) else ""
        )
        raise InputError(f"{section}.name: cannot load {target!r}: {error}{hint}") from None
    base = BASES[section]
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{section}.name: {target!r} is not a subclass of dolo_ros.plugin.{base.__name__}")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"{section}.name: {target!r} does not define {', '.join(missing)}")
    return found


@cache
def config_folder() -> Path:
    """`config/` in a checkout, or its copy under the prefix where pip or colcon installed the package."""
    package = Path(__file__).parents[2]
    candidates = [
        package.parent / "config",
        *(prefix / "share/dolo_ros/config" for prefix in package.parents),
    ]
    return next((folder for folder in candidates if (folder / "localization.yaml").is_file()), candidates[0])


def bundled() -> dict[str, Path]:
    files = [path for part in ("", "gallery/", "papers/") for path in sorted(config_folder().glob(f"{part}*.yaml"))]
    return {path.relative_to(config_folder()).with_suffix("").as_posix(): path for path in files}
