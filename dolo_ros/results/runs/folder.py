"""Making a run folder: its name, its room on the disk, and its copy of the scenario."""

import itertools
import json
import re
import shutil
import time
from dataclasses import asdict
from pathlib import Path

from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.identity import input_digests, input_files
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.files.floor_map import portable_map
from dolo_ros.files.yaml_text import dump_yaml

# Everything that a run writes, so that overwriting one removes nothing else.
OUTPUTS = (
    "summary.json",
    "inputs.json",
    "metrics.csv",
    "decisions.npy",
    "observations.npy",
    "positions.npy",
    "velocities.npy",
    "covariances.npy",
    "states.npy",
    "status.npy",
    "probes.npy",
    "links.csv",
    "link_stats.csv",
    "lives.csv",
    "scene.npz",
    "report.html",
    "world.sdf",
    "bridge.yaml",
)
INPUTS = "inputs"
MAP = f"{INPUTS}/map"


def new_folder(label: str) -> Path:
    stem = re.sub(r"\W+", "_", label) + time.strftime("-%Y%m%d-%H%M%S")
    for attempt in itertools.count(1):
        folder = Path("runs") / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if not folder.parent.is_dir():
                break
        except OSError:
            break
        else:
            return folder
    raise InputError(f"cannot make a folder under {Path('runs').absolute()}; name another with --out")


def prepare_folder(scenario: Scenario, out: str | Path | None, overwrite: bool, needed_bytes: float) -> Path:
    """An empty run folder that holds the scenario and its inputs."""
    try:
        if out is not None:
            _check_free(Path(out), overwrite, scenario.file)
        _check_room(Path(out or "runs"), needed_bytes)
        folder = Path(out) if out is not None else new_folder(f"{scenario.task_name}-{scenario.law.as_dict()['name']}")
        folder.mkdir(parents=True, exist_ok=True)
        copier = _Copier(folder)
        settings = scenario.as_dict(copier, copier.copy_map)
        for name in OUTPUTS:
            (folder / name).unlink(missing_ok=True)
        (folder / "scenario.yaml").write_text(dump_yaml(settings), encoding="utf-8")
        (folder / "inputs.json").write_text(_about_inputs(scenario), encoding="ascii")
    except OSError as error:
        raise InputError(f"cannot write the run folder {out or 'under runs/'}: {error.strerror}") from None
    return folder


def _about_inputs(scenario: Scenario) -> str:
    about: dict[str, object] = {
        "sha256": input_digests(scenario),
        "labels": scenario.task.labels,
        "warnings": scenario.warnings,
        "style": asdict(scenario.picture.style),
        "states": scenario.record_layout.states.shapes,
        "status": scenario.record_layout.shapes,
    }
    if scenario.model:
        about["decisions"] = scenario.model.fleet.layouts()
    indent = None if scenario.model else 1  # a model has a layout for every agent
    return json.dumps(about, indent=indent) + "\n"


def _check_free(folder: Path, overwrite: bool, source: Path | None) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file; name a folder")
    copy = folder / "scenario.yaml"
    if source and copy.exists() and copy.samefile(source) and not (folder / "summary.json").exists():
        raise InputError(f"a run in {folder} would write over its own scenario file; name another folder")
    held = [name for name in ("scenario.yaml", *OUTPUTS, INPUTS) if (folder / name).exists()]
    if held and not overwrite:
        raise InputError(f"{folder} already holds {held[0]}; name another folder, or pass --overwrite")


def _check_room(folder: Path, needed_bytes: float) -> None:
    existing = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
    free = shutil.disk_usage(existing).free
    if needed_bytes > free:
        raise InputError(
            f"the run would write about {needed_bytes / 1e6:,.0f} MB, and {existing} has {free / 1e6:,.0f} MB free; "
            "run fewer rounds, or thin the record with record.every"
        )


class _Copier:
    """Copies each input once, and gives its path from the run folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.copies: dict[Path, str] = {}

    def copy_map(self, source: Path) -> str:
        """A map has a folder to itself, since its image may have the name of another input."""
        files = portable_map(source)
        (self.folder / MAP).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (self.folder / MAP / name).unlink(missing_ok=True)
            (self.folder / MAP / name).write_bytes(content)
        return f"{MAP}/{source.name}"

    def __call__(self, source: Path) -> str:
        source = source.resolve()
        if source not in self.copies:
            name = f"{INPUTS}/{source.name}"
            if name in (MAP, *self.copies.values()):
                name = f"{INPUTS}/{len(self.copies)}{source.name}"
            self.copies[source] = name
            _copy(source, self.folder / name)
        return self.copies[source]


def _copy(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir() and target.resolve() != source:
        shutil.rmtree(target)  # an earlier run's copy may hold more robots
    for file in input_files(source):
        copy = target / file.name if source.is_dir() else target
        copy.parent.mkdir(parents=True, exist_ok=True)
        if copy.resolve() != file.resolve():
            copy.unlink(missing_ok=True)
            shutil.copyfile(file, copy)
