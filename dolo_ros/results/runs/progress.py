"""The progress bar of a simulation or a replay."""

import inspect
from typing import Any

from tqdm import tqdm


def rounds_bar(total: int, shown: bool) -> Any:
    """It appears after a second, except with Ubuntu 22.04's tqdm, which cannot wait."""
    late: dict[str, Any] = {"delay": 1} if "delay" in inspect.signature(tqdm.__init__).parameters else {}
    return tqdm(total=total, unit=" rounds", disable=not shown, leave=False, **late)
