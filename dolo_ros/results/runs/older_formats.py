"""What folders of earlier formats left unsaid, or said in another way."""

from collections.abc import Mapping
from typing import Any

from dolo_ros.parts.picture import Style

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
