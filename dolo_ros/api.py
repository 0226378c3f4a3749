"""The functions for notebooks. `dolo_ros` exports them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dolo_ros.engine.scenario.document import Source
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.run import Run
from dolo_ros.results.runs.simulate import run_simulation

Folder = Run | str | Path


def check(scenario: Source, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Every setting of a YAML file, bundled name or mapping, defaults included. Overrides have dotted keys."""
    loaded = load(scenario, overrides)
    loaded.try_every_agent()
    return loaded.as_dict()


def simulate(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """As `dolo sim --no-report`, for a scenario or a model's function. Divergence shows in `summary["status"]`."""
    run = run_simulation(load(scenario, overrides), out, overwrite, progress)
    if run.summary["status"] == "interrupted":
        raise KeyboardInterrupt(f"the rounds so far are in {run.folder}")
    return run


def report(*runs: Folder | Iterable[Folder], out: str | Path | None = None) -> Path:
    """As `dolo report`. Returns the page's path."""
    from dolo_ros.results.reports.pages import write_report

    listed: list[Folder] = []
    for each in runs:
        listed += [each] if isinstance(each, Run | str | Path) else each
    folders = [run.folder if isinstance(run, Run) else Path(run) for run in listed]
    return write_report(folders, Path(out) if out else None)
