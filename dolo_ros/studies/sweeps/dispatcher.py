"""Keeps a cluster busy with cells, and hands each one back as it ends."""

import queue
import time
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from dolo_ros.common.errors import RunError, warn
from dolo_ros.common.stopping import Stop
from dolo_ros.studies.sweeps.grid import SweepCell
from dolo_ros.studies.sweeps.job import Files, failure, run_on_worker

CELLS_PER_THREAD = 2  # one running and one ready; more would only pile up inputs and results in memory
POLL_SECONDS = 0.2  # so that a request to stop is soon seen
COUNT_SECONDS = 1.0  # between counts of the workers, each of which is a call to the scheduler
NO_WORKERS_NOTICE_SECONDS = 10.0  # a worker that died takes a few to start again
NO_WORKERS_LIMIT_SECONDS = 300.0  # time for someone to start one, after the notice
WORKER_DIED = "the worker died while it ran this cell, as after a crash or when memory runs out"


class Dispatcher:
    def __init__(self, client: Any, stop: Stop) -> None:
        self.client = client
        self.stop = stop
        self._threads = 0
        self._count_due = 0.0
        self._workers_seen = time.monotonic()

    def run(self, cells: Sequence[SweepCell]) -> Iterator[tuple[SweepCell, Files]]:
        """A dying worker takes all its cells with it, so each of those gets a second try alone."""
        suspects = []
        for cell, files in self._run(cells, alone=False):
            if files is None:
                suspects.append(cell)
            else:
                yield cell, files
        for cell, files in self._run(suspects, alone=True):
            yield cell, files or failure(WORKER_DIED)

    def _run(self, cells: Sequence[SweepCell], alone: bool) -> Iterator[tuple[SweepCell, Files | None]]:
        waiting = deque(cells)
        running: dict[Any, SweepCell] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while (waiting or running) and not self.stop.is_set():
            threads = self._count_threads()
            most_running = 1 if alone else CELLS_PER_THREAD * max(threads, 1)
            while waiting and len(running) < most_running:
                future = self._submit(waiting[0])
                running[future] = waiting.popleft()
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            yield running.pop(future), self._collect(future)
            future.release()

    def _submit(self, cell: SweepCell) -> Any:
        self._check_connection()
        with warnings.catch_warnings():
            # Dask advises scattering large inputs, but scattered data die with the worker that holds them.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(run_on_worker, cell.job, pure=False)

    def _collect(self, future: Any) -> Files | None:
        """None if the worker died."""
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            self._check_connection()
            return failure(f"the cluster could not run the cell: {type(error).__name__}: {error}")

    def _count_threads(self) -> int:
        self._check_connection()
        now = time.monotonic()
        if now >= self._count_due:
            try:
                self._threads = sum(self.client.nthreads().values())
            except (OSError, CancelledError):
                raise self._lost() from None
            self._count_due = now + COUNT_SECONDS
        if self._threads:
            self._workers_seen = now
        elif now - self._workers_seen > NO_WORKERS_LIMIT_SECONDS:
            raise RunError(f"the Dask scheduler has had no workers for {NO_WORKERS_LIMIT_SECONDS:g} seconds")
        elif now - self._workers_seen > NO_WORKERS_NOTICE_SECONDS:
            warn("the Dask scheduler has no workers; waiting for one")
        return self._threads

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> RunError:
        return RunError("the Dask scheduler stopped answering, or cancelled the work")
