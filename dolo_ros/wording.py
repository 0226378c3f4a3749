"""How scores, numbers and names from files are written."""

import json
import math
import unicodedata
from collections.abc import Mapping
from typing import Any

LARGEST = 1e100  # beyond this, axis limits and means overflow

MEANINGS = {
    "cost": "Everything that the agents paid, over all rounds.",
    "static_regret": "Cost above that of the best fixed decisions, chosen with hindsight.",
    "dynamic_regret": "Cost above that of the best decisions for each round.",
    "violation": "How far the constraints were broken on balance: slack offsets breaches in other rounds.",
    "hard_violation": "Every breach of the constraints added up, with no credit for slack.",
    "error": "Distance to the truth in the last round: root mean square over agents and targets.",
    "distance": "Distance to the last round's best decisions: root mean square over agents.",
    "min_separation": "The closest that two robots came, in metres.",
    "off_course": "The farthest that a robot was from where its decision says, in the last round, in metres.",
    "arrived": "Robots at their goal, or through the crossing, in the last round.",
    "max_jerk": "The fastest change of acceleration, in m/s³.",
    "speed_error": "The largest gap to the reference speed in the last round, as a share of it.",
    "relative_regret": "Static regret per round, as a multiple of the first round's.",
    "relative_violation": "Violation per round, as a multiple of the first round's.",
    "edge_violation": "The summed constraint of the worst pair of neighbours; below zero is slack.",
    "delayed_regret": "Static regret, where each round counts the round that an agent observed in it.",
    "delivery_rate": "The share of messages that arrived.",
    "mean_delay": "Rounds that a delivered message took, on average.",
    "on_time": "The share of rounds that the nodes finished within their period.",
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
    whole = 10**digits - 0.5 <= abs(value) < 1e7
    text = f"{value:,.0f}" if whole else f"{value + 0.0:,.{digits}g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{number(round(100 * share, 1))}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def title_of(score: str) -> str:
    return score.replace("_", " ").capitalize()


def plain(value: object, longest: int = 300) -> str:
    """Any value from a file as one short line, without the characters that XML or UTF-8 cannot hold."""
    try:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError, RecursionError):
        text = "(cannot be shown)"
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Cn") else c for c in text)


def dotted(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """Settings by the keys that `--set` takes."""
    flat: dict[str, Any] = {}
    for section, content in settings.items():
        if isinstance(content, Mapping) and content:
            flat |= {f"{section}.{key}": value for key, value in content.items()}
        else:
            flat[str(section)] = content
    return flat
