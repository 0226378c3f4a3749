"""A sweep, from its grid to its folder."""

from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from dolo_ros.common.errors import RunError
from dolo_ros.common.stopping import stop_requests
from dolo_ros.results.runs.folder import new_folder
from dolo_ros.results.runs.writer import replace_file
from dolo_ros.studies.sweeps.cluster import Cluster
from dolo_ros.studies.sweeps.dispatcher import Dispatcher
from dolo_ros.studies.sweeps.folder import RESULTS, SweepFolder
from dolo_ros.studies.sweeps.grid import SweepCell, SweepGrid
from dolo_ros.studies.sweeps.job import ERROR_FILE
from dolo_ros.studies.sweeps.tables import results_csv


def run_sweep(
    grid: SweepGrid, out: str | Path | None, cluster: Cluster, overwrite: bool = False, progress: bool = False
) -> SweepFolder:
    """Run every cell that the folder does not hold yet. Ctrl-C and SIGTERM end in a RunError."""
    remaining = grid.cells
    if out is not None:
        folder = SweepFolder(Path(out), grid)
        folder.check(overwrite)
        remaining = grid.cells if overwrite else folder.cells_to_run()
    if remaining:
        cluster.client(len(remaining))  # a wrong address must not cost the folder's old content
    if out is None:
        folder = SweepFolder(new_folder(f"sweep-{Path(grid.scenario).stem}"), grid)
    with folder.claimed(overwrite):
        try:
            try:
                _run_cells(folder, folder.cells_to_run(), cluster, progress)
            finally:
                replace_file(folder.path / RESULTS, results_csv(grid, folder.outcomes()))
        except OSError as error:
            raise _cut_short(folder, f"cannot write to {folder.path}: {error.strerror}") from None
        except RunError as error:
            raise _cut_short(folder, str(error)) from None
    return folder


def _run_cells(folder: SweepFolder, cells: Sequence[SweepCell], cluster: Cluster, progress: bool) -> None:
    if not cells:
        return
    client = cluster.client(len(cells))
    total = len(folder.grid.cells)
    failed = 0
    bar = tqdm(desc=folder.path.name, total=total, initial=total - len(cells), unit=" cells", disable=not progress)
    with stop_requests() as stop, bar:
        for cell, files in Dispatcher(client, stop).run(cells):
            folder.store(cell, files)
            if ERROR_FILE in files:
                failed += 1
                bar.set_postfix(failed=failed, refresh=False)
            bar.update()
    if stop.is_set():
        raise RunError("interrupted")


def _cut_short(folder: SweepFolder, reason: str) -> RunError:
    total = len(folder.grid.cells)
    finished = total - len(folder.cells_to_run())
    return RunError(
        f"{reason}. {folder.path} holds {finished:,} of {total:,} cells; "
        "the same command with the same --out runs the rest"
    )
