"""The two ways a command fails, and the one way it warns."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and what would be right."""


class RunError(RuntimeError):
    """The input was good, but the run failed."""

    @classmethod
    def from_write(cls, folder: object, error: OSError) -> "RunError":
        return cls(f"cannot write to {folder}: {error.strerror}. What was written can still be reported")


class InputWarning(UserWarning):
    """Input that is legal, but probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, then all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(word), choices, n=1)
    hint = f"did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Known: {', '.join(choices) or 'none'}"
