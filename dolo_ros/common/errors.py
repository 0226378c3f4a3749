"""The two ways a command fails, and the one way it warns."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and what would be right."""


class RunError(RuntimeError):
    """The input was good, but the run failed."""

    @classmethod
    def from_write(cls, folder: object, error: OSError) -> "RunError":
        return cls(f"cannot write to {folder}: {error.strerror}. What was written can still be reported")


class InputWarning(UserWarning):
    """Input that is legal, but probably not what was meant."""


_noted: ContextVar[list[str] | None] = ContextVar("noted warnings", default=None)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Lists what `warn` says, whatever filters are set, and without the global state of `catch_warnings`."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    noted = _noted.get()
    if noted is not None and message not in noted:
        noted.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, then all of them."""
    choices = sorted(known)
    if not choices:
        return "there are none to choose from"
    nearest = difflib.get_close_matches(str(word), choices, n=1)
    start = f"did you mean '{nearest[0]}'? Known:" if nearest else "choose from"
    return f"{start} {', '.join(choices)}"
