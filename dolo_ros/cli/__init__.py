"""The `dolo` command. Each command's code is imported only when it runs, so that `--help` answers at once."""

import importlib
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from dolo_ros.cli.parser import parse
from dolo_ros.common.errors import InputError, InputWarning, RunError
from dolo_ros.common.stopping import PARENT_VARIABLE, outlast_the_terminal

# Exit codes.
DONE = 0
FAILED = 1
BAD_INPUT = 2  # as argparse has it
NOT_OK = 3  # a verdict, under --strict


def main(argv: Sequence[str] | None = None) -> int:
    # Rounds work on small arrays, for which a pool of BLAS threads in every node only costs time.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    outlast_the_terminal()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    arguments = parse(sys.argv[1:] if argv is None else list(argv))
    with warnings.catch_warnings():
        _show_input_warnings_plainly()
        try:
            return _handler_of(arguments)(arguments)
        except (InputError, RunError) as error:
            print(f"dolo: {error}", file=sys.stderr)
            return BAD_INPUT if isinstance(error, InputError) else FAILED
        except KeyboardInterrupt:
            print("dolo: interrupted", file=sys.stderr)
            return FAILED


def _handler_of(arguments: Namespace) -> Callable[[Namespace], int]:
    module_name, function_name = arguments.handler.split(":")
    module = importlib.import_module(f"dolo_ros.cli.{module_name}")
    return getattr(module, function_name)


def watched() -> bool:
    """Whether a progress bar would reach a terminal. In a pipe or a log it is only noise."""
    return sys.stderr is not None and sys.stderr.isatty()


def _show_input_warnings_plainly() -> None:
    usual = warnings.showwarning
    said = set()

    def show(message: Any, category: Any, *rest: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *rest, **more)
        elif str(message) not in said and PARENT_VARIABLE not in os.environ:  # the parent has said it already
            said.add(str(message))
            print(f"dolo: warning: {message}", file=sys.stderr)

    warnings.showwarning = show
