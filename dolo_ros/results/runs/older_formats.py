"""What folders of earlier formats left unsaid, or said in another way."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.parts.picture import Style
from dolo_ros.parts.record import RecordLayout

FORMAT_2_STATUS_WIDTH = 7  # without a scan or a belief
FORMAT_2_SECTORS = 72
STYLES = {
    "dispatch": Style(decision="Generator output"),
    "field": Style(decision="Estimate of the field"),
    "logistic": Style(decision="Classifier weight"),
    "intersection": Style(decides_places=False, on_roads=True),
    "self_localization": Style(self_located=True, truth_moves=True),
    "pursuit": Style(truth_moves=True),
}


def style_before_format_3(summary: Mapping[str, Any], settings: Mapping[str, Any]) -> Style:
    """It followed from the task's name and options."""
    name = str(summary.get("task"))
    section = settings.get("task")
    options = section if isinstance(section, dict) else {}
    if name == "model":
        function = str(options.get("model", "")).rpartition(":")[2]
        return Style(title=function, decides_places=False)
    return STYLES.get(name) or Style(truth_moves=options.get("moving") is True)


def status_of_format_2(status: Floats, layout: RecordLayout, on_robots: bool) -> dict[str, Floats]:
    """By today's names. Each row was position, rest, reach, hold, the solver's trouble, a scan, and then a belief."""
    position = status[..., 0:2]
    rest = status[..., 2:4]
    hold = status[..., 5]
    paused = hold == 1
    failed = hold == 9  # by the scenario's `failures`, which a replay knows in any case
    named = {"paused": paused.astype(float)}
    if on_robots:
        named |= {"position": position, "place": position, "rest": rest, "reach": status[..., 4]}
        named["fault"] = np.where(paused | failed, 0, hold)
    elif "rest" in layout:
        named["position"] = rest  # where a simulated robot stood when its agent started again
    if "scan" in layout:
        named["scan"] = status[..., FORMAT_2_STATUS_WIDTH : FORMAT_2_STATUS_WIDTH + FORMAT_2_SECTORS]
    return named
