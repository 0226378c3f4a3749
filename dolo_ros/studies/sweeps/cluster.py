"""The Dask cluster: local processes, or somebody's scheduler. Dask is imported only when one is needed."""

import asyncio
import importlib
import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

from dolo_ros.common.errors import InputError, RunError

CONNECT_SECONDS = 10  # after that, the address is taken to be wrong
LOOPBACK = "127.0.0.1"
DASK_LOGGERS = ("distributed", "distributed.client")  # our own messages say the same, without tracebacks
LOCAL_CONFIG: dict[str, object] = {
    "distributed.scheduler.allowed-failures": 0,  # the dispatcher finds out which cell kills its worker
    "distributed.scheduler.worker-ttl": None,  # a long solve can keep a healthy worker silent
    # Dask's setting makes malloc hand every large array back to the kernel, and fetch it again next round.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


class Cluster:
    """Starts on first use, so that a sweep with nothing left to do needs none. Use it in a `with`."""

    def __init__(self, scheduler: str | None = None, workers: int | None = None) -> None:
        if scheduler is not None and workers is not None:
            raise InputError("--workers counts local processes, so it cannot be combined with --scheduler")
        self.scheduler = scheduler
        self.workers = workers
        self._client: Any = None
        self._to_close = ExitStack()

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        self._to_close.close()

    def client(self, cells: int) -> Any:
        """No more local workers start than there are cells."""
        if self._client is None:
            try:
                importlib.import_module("distributed")  # first, since it sets its loggers' levels
            except ImportError:
                raise RunError("sweeps need Dask: pip install 'dask[distributed]'") from None
            for logger in map(logging.getLogger, DASK_LOGGERS):
                self._to_close.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
            self._client = self._start_local(cells) if self.scheduler is None else _connect(self.scheduler)
            self._to_close.callback(self._client.close)
        return self._client

    def _start_local(self, cells: int) -> Any:
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        self._to_close.enter_context(dask.config.set(LOCAL_CONFIG))
        try:
            with _ctrl_c_kept_from_children():
                local = LocalCluster(
                    n_workers=min(self.workers or CPU_COUNT, cells),
                    threads_per_worker=1,
                    processes=True,
                    memory_limit=0,  # each simulation checks its own needs
                    host=LOOPBACK,
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},  # or it takes Dask's usual port
                    silence_logs=logging.CRITICAL,
                )
                self._to_close.callback(local.close)
            return Client(local, set_as_default=False)
        except (OSError, RuntimeError) as error:
            raise RunError(f"the local workers did not start: {error}") from None


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        if not address.strip():
            raise ValueError("the address is empty")
        asyncio.run(asyncio.wait_for(_shake_hands(address), CONNECT_SECONDS))
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # what Dask raises depends on the protocol, and on what answered
        timed_out = isinstance(error, asyncio.TimeoutError)
        reason = f"no reply in {CONNECT_SECONDS:g} seconds" if timed_out else str(error)
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({reason}); "
            "give the address that `dask scheduler` prints, as in tcp://HOST:8786"
        ) from None


async def _shake_hands(address: str) -> None:
    """Dask's client waits for ever on a port that is open but no scheduler's, such as the dashboard's."""
    from distributed import Security
    from distributed.comm import connect

    security = Security().get_connection_args("client")
    link = await connect(address, timeout=2 * CONNECT_SECONDS, **security)  # so that the caller's limit comes first
    await link.close()


@contextmanager
def _ctrl_c_kept_from_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, whose death would then count against their cells.

    Threads started in here inherit the blocked signal, and so does every process that they start later.
    """
    resource_tracker.ensure_running()  # starting it would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
