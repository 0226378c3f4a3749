"""Turning Ctrl-C and SIGTERM into a request, so that long work can end in good order."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PARENT_VARIABLE = "DOLO_PARENT_PID"  # set by `dolo run`, whose nodes must not outlive it


class Stop:
    """A plain flag, since a signal handler must not take the lock inside a threading.Event."""

    def __init__(self, parent: int | None = None) -> None:
        self._asked = False
        self._parent = parent

    def set(self, *_: object) -> None:
        self._asked = True

    def is_set(self) -> bool:
        return self._asked or (self._parent is not None and os.getppid() != self._parent)


@contextmanager
def stop_requests(then_ignore: bool = False) -> Iterator[Stop]:
    """`then_ignore` is for a process that ends afterwards anyway, and whose exit a late signal would spoil."""
    parent = os.environ.get(PARENT_VARIABLE, "")
    stop = Stop(int(parent) if parent.isdecimal() else None)
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop.set) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if then_ignore else handler)
