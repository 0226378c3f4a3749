"""What travels to a worker, what it does there, and what comes back. No file system is shared."""

import tempfile
import threading
import traceback
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dolo_ros import __version__
from dolo_ros.common.errors import InputWarning, RunError
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.yaml_text import dump_yaml
from dolo_ros.results.runs.simulate import run_simulation

ERROR_FILE = "error.txt"
Files = dict[str, bytes]  # by relative path


@dataclass(frozen=True)
class Job:
    scenario: dict[str, Any]  # every setting, with paths that lead into `inputs`
    inputs: Files
    revisions: dict[str, int]
    version: str = __version__

    def with_seed(self, seed: int) -> "Job":
        return replace(self, scenario={**self.scenario, "seed": seed})


def run_on_worker(job: Job) -> Files:
    """The run folder, or only an error file: a plug-in's exception might not survive the trip itself."""
    from distributed import get_worker

    warnings.filterwarnings("ignore", category=InputWarning)  # shown once, when the grid was checked
    tqdm.set_lock(threading.RLock())  # its usual lock is a semaphore, which a stopped worker would leak
    try:
        # Dask clears this directory even after a worker was killed.
        with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as scratch:
            return _simulate(job, Path(scratch))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def failure(reason: str, details: str = "") -> Files:
    """The first line of the error file is the reason."""
    one_line = " ".join(reason.split())
    text = f"{one_line}\n\n{details}".rstrip() + "\n"
    return {ERROR_FILE: text.encode(errors="backslashreplace")}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _simulate(job: Job, scratch: Path) -> Files:
    if job.version != __version__:
        raise RunError(f"the worker has dolo_ros {__version__}, and the sweep {job.version}; install the same")
    write_files(scratch, {**job.inputs, "scenario.yaml": dump_yaml(job.scenario).encode()})
    scenario = load(scratch / "scenario.yaml")
    folder = run_simulation(scenario, scratch / "run").folder
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
