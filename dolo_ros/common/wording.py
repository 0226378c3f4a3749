"""How settings, numbers and names from files are written."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

LARGEST = 1e100  # beyond this, axis limits and means overflow
LONGEST_WHOLE = 1e7  # from here on, an exponent is shorter than all the digits
FLOAT_DIGITS = 15  # that a float64 is sure to hold
TELLING_DIGITS = range(3, 13)  # tried in turn. Two numbers that need more differ only by rounding
LONGEST_SETTING_NAME = 60  # characters, so that it fits along an axis
UNPRINTABLE = ("Cc", "Cf", "Cs", "Cn")  # Unicode's control, format, surrogate and unassigned characters

SETTINGS = {  # by key: a plain name, and the unit of a number
    "network.loss": ("message loss", "fraction"),
    "network.delay": ("message delay", "rounds"),
    "network.every": ("time between messages", "rounds"),
    "rounds": ("length of the run", "rounds"),
    "rate": ("rate", "Hz"),
    "task.agents": ("number of agents", ""),
    "task.separation": ("separation", "m"),
    "law.step": ("step size", ""),
    "law.feedback": ("feedback", ""),
    "robots.latency": ("wheel latency", "s"),
}


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def finite(value: Any) -> float | None:
    """A value from a file as a number that can be plotted, if it is one."""
    if not is_number(value) or value != value:
        return None
    return float(max(-LARGEST, min(value, LARGEST)))


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "none"
    if abs(value) >= LARGEST:
        return "over 1e100" if value > 0 else "under −1e100"
    whole = 10**digits - 0.5 <= abs(value) < LONGEST_WHOLE
    value = value + 0.0  # which turns -0.0 into 0.0
    text = f"{value:,.0f}" if whole else f"{value:,.{digits}g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def told_apart(value: float, limit: float) -> list[str]:
    """With every digit before the point, and enough after it to tell the two apart."""
    for digits in TELLING_DIGITS:
        written = [number(each, max(digits, _digits_before_point(each))) for each in (value, limit)]
        if written[0] != written[1]:
            break
    return written


def _digits_before_point(value: float) -> int:
    return min(len(f"{abs(value):.0f}"), FLOAT_DIGITS)


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{number(round(100 * share, 1))}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def title_of(score: str) -> str:
    return score.replace("_", " ").capitalize()


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def setting_name(key: str) -> tuple[str, str]:
    """A dotted key in plain words, and its unit if that is known."""
    if key in SETTINGS:
        return SETTINGS[key]
    is_dotted_key = re.fullmatch(r"[\w.]+", key)
    words = re.sub("[._]", " ", key.removesuffix(".name")) if is_dotted_key else key
    return plain(words, LONGEST_SETTING_NAME), ""


def plain(value: object, longest: int = 300) -> str:
    """Any value from a file as one short line, without the characters that XML or UTF-8 cannot hold."""
    try:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError, RecursionError):
        text = "(cannot be shown)"
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return "".join(" " if unicodedata.category(character) in UNPRINTABLE else character for character in text)


def dotted(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """Settings by the keys that `--set` takes."""
    flat: dict[str, Any] = {}
    for section, content in settings.items():
        if isinstance(content, Mapping) and content:
            flat |= {f"{section}.{key}": value for key, value in content.items()}
        else:
            flat[str(section)] = content
    return flat
