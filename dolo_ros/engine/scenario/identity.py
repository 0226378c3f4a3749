"""Digests of a scenario and its files, so that nodes and run folders can tell whether two are the same."""

import hashlib
import json
from functools import partial
from pathlib import Path

from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.files import mrclam
from dolo_ros.files.floor_map import portable_map
from dolo_ros.robots.bags.options import BagOptions


def input_files(path: Path) -> list[Path]:
    """The files behind a path option, which may name an MRCLAM folder."""
    return mrclam.input_files(path) if path.is_dir() else [path]


def input_digests(scenario: Scenario) -> dict[str, str]:
    """Of the content behind each option that names a file, by dotted key."""
    digests = {}

    def note(section: str, key: str, path: Path) -> Path:
        kept = scenario.task.options.kept(path) if isinstance(scenario.task.options, BagOptions) else path
        digests[f"{section}.{key}"] = hashlib.sha256("".join(_content_hash(kept)).encode()).hexdigest()
        return path

    scenario.task.options.find_files(partial(note, "task"))
    scenario.network.find_files(partial(note, "network"))
    if scenario.map_file:
        hashes = (hashlib.sha256(content).digest() for content in portable_map(scenario.map_file).values())
        digests["map"] = hashlib.sha256(b"".join(hashes)).hexdigest()
    return digests


def revisions(scenario: Scenario) -> dict[str, int]:
    """As a run's summary names them."""
    return {"law_revision": scenario.law.kind.revision, "task_revision": scenario.task.revision}


def fingerprint(scenario: Scenario, fleet_id: str = "") -> int:
    """48 bits, which a float holds exactly, of all that the nodes of one fleet must agree on."""
    settings = scenario.as_dict()
    law = settings["law"]
    law["using" if scenario.law.alone else "name"] = scenario.law.short_name
    agreed = [settings[key] for key in ("seed", "rounds", "rate", "names", "law", "graph")]
    agreed += settings["failures"]
    if scenario.scans:
        agreed.append("scan")
    if scenario.map:
        agreed.append(scenario.map.digest())
    options = scenario.task.options.as_dict(_content_hash) | dict.fromkeys(scenario.task.scores_only)
    task_name = catalogue.short_name("task", scenario.task_name)
    task = [task_name, options, scenario.on_robots, scenario.task.revision, scenario.law.kind.revision]
    text = json.dumps([agreed, task, scenario.network.every, fleet_id], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6], "big")


def _content_hash(path: Path) -> list[str]:
    return sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in input_files(path))
