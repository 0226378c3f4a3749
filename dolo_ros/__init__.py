"""Decentralized online optimization for robot fleets.

The public API is the names in `__all__` here, and those in `dolo_ros.plugin`. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dolo_ros.api import check, report, simulate
    from dolo_ros.common.errors import InputError, RunError
    from dolo_ros.results.runs.replay import Replay, replay
    from dolo_ros.results.runs.run import Run

__all__ = ["InputError", "Replay", "Run", "RunError", "check", "replay", "report", "simulate"]
__version__ = "0.1.0"

_HOMES = {
    "InputError": "common.errors",
    "RunError": "common.errors",
    "Run": "results.runs.run",
    "Replay": "results.runs.replay",
    "replay": "results.runs.replay",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `dolo --help` need not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'dolo_ros' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dolo_ros.{_HOMES.get(name, 'api')}"), name)
