"""Delays written as times, such as 150ms."""

import math
import re
from collections.abc import Mapping
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_DELAY
from dolo_ros.common.settings import shown

TIME = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(ms|s)\s*", re.ASCII)
SECONDS = {"ms": 0.001, "s": 1.0}
DIGITS = 9  # to which rounds are rounded before they are rounded up, since 0.07 * 100 is just above 7


def with_delay_in_rounds(network: Mapping[str, Any], rate: float) -> Mapping[str, Any]:
    """Only rounds are kept, so a saved scenario gives the same run whatever was typed."""
    delay = network.get("delay")
    if delay is None:
        return network
    if isinstance(delay, list | tuple):
        return {**network, "delay": [_rounds(end, rate) for end in delay]}
    return {**network, "delay": _rounds(delay, rate)}


def _rounds(delay: object, rate: float) -> object:
    is_fraction = isinstance(delay, float) and not delay.is_integer()
    if not (isinstance(delay, str) or is_fraction):
        return delay
    time = TIME.fullmatch(str(delay))
    if not time:
        raise InputError(
            f"network.delay must be a whole number of rounds, or a time such as 150ms or 0.2s, not {shown(delay)}"
        )
    amount, unit = time.groups()
    rounds = round(float(amount) * SECONDS[unit] * rate, DIGITS)
    if rounds > MAX_DELAY:
        raise InputError(
            f"network.delay: at the rate {rate:g}, {shown(delay)} is past the limit of {MAX_DELAY:,} rounds"
        )
    return math.ceil(rounds)  # a message that comes in mid-round waits for the next
