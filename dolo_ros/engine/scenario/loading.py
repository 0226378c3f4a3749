"""The way from a file, a name or a mapping to a checked scenario."""

from collections.abc import Mapping
from typing import Any

from dolo_ros.common.errors import InputError, noting_warnings
from dolo_ros.engine.scenario.checks import check_fleet
from dolo_ros.engine.scenario.document import Source, read_document
from dolo_ros.engine.scenario.scenario import Scenario


def load(source: Source, overrides: Mapping[str, Any] | None = None, *, under_ros: bool = False) -> Scenario:
    """Overrides have dotted keys."""
    document = read_document(source)
    try:
        document.override(overrides or {})
        with noting_warnings() as noted:
            scenario = Scenario(document, under_ros, noted)
            check_fleet(scenario)
    except InputError as error:
        raise InputError(f"{document.label}: {error}") from None
    return scenario
