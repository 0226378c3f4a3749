"""Finding the user's function, and saying where in their file a mistake is."""

import importlib
import inspect
import pickle
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dolo_ros.errors import InputError, suggestion

PACKAGE = str(Path(__file__).parents[1])
PICKLED = ".pickle"  # a function from a notebook, saved with all that it refers to


def caller() -> str:
    """The file and line that called into this package."""
    frame = inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}" if frame else "the model"


@contextmanager
def mistakes_in(file: str, whose: str = "") -> Iterator[None]:
    """Any exception becomes one plain message, with the last line of the user's file that it passed through."""
    try:
        yield
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        place = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{place}: {' '.join(text.split())}{whose}") from None


def file_of(function: Callable[..., Any]) -> str:
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    return code.co_filename if code else "the model"


def find_function(home: Path | str, name: str) -> Callable[..., Any]:
    """`home` is a file, or the name of a module."""
    with mistakes_in(str(home)):
        if isinstance(home, str):
            module = importlib.import_module(home)
        elif home.suffix == PICKLED:
            return pickle.loads(home.read_bytes())
        else:
            module = _run(home)
    if not callable(function := getattr(module, name, None)):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"task.model: {home} has no function {name!r}: {suggestion(name, known)}")
    return function


def _run(file: Path) -> types.ModuleType:
    """Not by import, so that a file called site.py or random.py is the user's, and an edit is always seen."""
    module = sys.modules["dolo_ros_user_model"] = types.ModuleType("dolo_ros_user_model")
    module.__file__ = str(file)
    exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    return module
