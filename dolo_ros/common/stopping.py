"""Turning Ctrl-C, SIGTERM and a closed terminal into a request, so that long work can end in good order."""

import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

PARENT_VARIABLE = "DOLO_PARENT_PID"  # set by `dolo run` and the launch files, whose nodes must not outlive them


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
    before = {number: signal.signal(number, stop.set) for number in _stop_signals()}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if then_ignore else handler)


def _stop_signals() -> list[int]:
    if threading.current_thread() is not threading.main_thread():
        return []
    signals: list[int] = [signal.SIGINT, signal.SIGTERM]
    hangup = getattr(signal, "SIGHUP", None)  # Windows has none
    if hangup and signal.getsignal(hangup) != signal.SIG_IGN:  # nohup ignores it
        signals.append(hangup)
    return signals


class _Unread(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EIO, errno.EPIPE):
                raise
            return len(data)


def outlast_the_terminal() -> None:
    """Drop what is printed to a closed terminal or pipe: an error there would cut the orderly end short."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__"):
            stream.flush()
            raw = _Unread(stream.fileno(), "w", closefd=False)
            setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding))
