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

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.optimization.model.hints import explained

PACKAGE = str(Path(__file__).parents[2])
PICKLED = ".pickle"  # a function from a notebook, saved with all that it refers to
USER_MODULE = "dolo_ros_user_model"  # the name that a model's file runs under


def place(file: str, line: int | None) -> str:
    """Without the folder, since nodes run a copy of the user's file."""
    return f"{Path(file).name}, line {line}" if line else Path(file).name


def caller() -> str:
    """The file and line that called into this package."""
    frame = inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
    return place(frame.f_code.co_filename, frame.f_lineno) if frame else "the model"


@contextmanager
def mistakes_in(file: str, whose: str = "") -> Iterator[None]:
    """Any exception becomes one plain message, with the last line of the user's file that it passed through."""
    try:
        yield
    except SyntaxError as error:
        raise InputError(f"{place(error.filename or file, error.lineno)}: SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line_number = frames[-1].lineno if frames else None
        line = frames[-1].line if frames else None
        explanation = " ".join(explained(error, line or "").split())
        raise InputError(f"{place(file, line_number)}: {explanation}{whose}") from None


def file_of(function: Callable[..., Any]) -> str:
    function = getattr(function, "func", function)  # inside a partial
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code.co_filename if code else "the model"


def find_function(home: Path | str, name: str) -> Callable[..., Any]:
    """`home` is a file, or the name of a module."""
    with mistakes_in(str(home)):
        if isinstance(home, str):
            module = _imported(home)
        elif home.suffix == PICKLED:
            return pickle.loads(home.read_bytes())
        else:
            module = _run(home)
    function = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"task.model: {home} has no function {name!r}: {suggestion(name, known)}")
    return function


def _imported(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        is_itself_missing = f"{name}.".startswith(f"{error.name}.")  # and not something that it imports
        if not is_itself_missing:
            raise
        raise InputError(f"there is no such module. Install it, or name a file, as in {name}.py:function") from None


def _run(file: Path) -> types.ModuleType:
    """Not by import, so that a file called site.py or random.py is the user's, and an edit is always seen."""
    module = types.ModuleType(USER_MODULE)
    sys.modules[USER_MODULE] = module
    module.__file__ = str(file)
    exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    return module
