"""Scenarios for the recorded pedestrians and robots, and the scores of a tracking run."""

from pathlib import Path
from typing import Any

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from testbed import walkers
from testbed.floors import LOSSY
from testbed.folders import scratch

DATA = Path(__file__).parents[2] / "shared" / "data"


def eth_walkers(graph: str = "ring") -> dict[str, Any]:
    files = {name: DATA / "walkers" / f"{name}.csv" for name in ("sightings", "truth")}
    network = {"trace": DATA / "walkers" / "links.csv"} if graph == "ring" else LOSSY
    return {
        "task": {"name": "localization", "moving": True, "window": 0.1, **files},
        "graph": graph,
        "network": network,
    }


def mrclam(anchored: list[int] | None, rounds: int = 7550) -> dict[str, Any]:
    task = {"name": "self_localization", "recording": DATA / "mrclam6" / "raw", "begin": 1248444192}
    return {"task": {**task, "anchored": anchored}, "rounds": rounds, "network": LOSSY}


def tracked(document: dict[str, Any], law: str = "relay") -> tuple[float, float, str]:
    with scratch() as folder:
        run = dolo_ros.simulate(document, {"law": law}, out=folder)
        return *walkers.scores(load(document), run), run.summary["verdict"]
