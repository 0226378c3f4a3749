"""Reading a sweep folder: its finished runs, and the cells that gave none."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.common.wording import plain
from dolo_ros.files.text import MIB, open_file, read_bytes, shown
from dolo_ros.results.reports.digest import LONGEST_PHRASE, LONGEST_TEXT
from dolo_ros.results.reports.groups import Member, label_of, member_of
from dolo_ros.results.runs.run import Run

FORMAT = 1
MANIFEST = "sweep.json"
MAX_MANIFEST_BYTES = 64 * MIB  # it is parsed whole, so this bounds the memory that a damaged one takes
ERROR_BYTES_READ = 2000  # only the first line is shown


@dataclass(frozen=True)
class Gap:
    """A cell with no run to show."""

    folder: str
    settings: str
    seed: str
    state: str  # failed, unfinished or damaged
    reason: str


@dataclass(frozen=True)
class Sweep:
    scenario: str
    vary: dict[str, list[Any]]
    members: list[Member]
    gaps: list[Gap]


def is_sweep(folder: Path) -> bool:
    return os.path.lexists(folder / MANIFEST)


def read_sweep(folder: Path, alone: bool) -> Sweep:
    """A sweep reported alone is grouped by what it varied; beside other runs, by all of its settings."""
    manifest = _manifest(folder / MANIFEST)
    members = []
    gaps = []
    for cell in manifest["cells"]:
        place = folder / cell["folder"]
        if not _inside(place, folder):
            raise InputError(f"{folder / MANIFEST}: cell {shown(cell['folder'])} must be inside the sweep folder")
        try:
            if os.path.lexists(place / "summary.json"):
                members.append(member_of(Run(place), cell["settings"] if alone else None))
                continue
            state, reason = _why_missing(place / "error.txt", folder)
        except InputError as error:
            state = "damaged"
            reason = str(error).replace(str(place), cell["folder"])
        gaps.append(_gap(cell, state, reason))
    scenario = plain(manifest.get("scenario", ""), LONGEST_PHRASE)
    return Sweep(scenario, manifest["vary"], members, gaps)


def _gap(cell: dict[str, Any], state: str, reason: str) -> Gap:
    return Gap(
        folder=plain(cell["folder"]),
        settings=label_of(cell["settings"]),
        seed=plain(cell.get("seed")),
        state=state,
        reason=plain(reason, LONGEST_TEXT),
    )


def _manifest(path: Path) -> dict[str, Any]:
    content = read_bytes(path, MAX_MANIFEST_BYTES)
    try:
        manifest = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    match manifest:
        case {"format": int(version)} if version > FORMAT:
            raise InputError(f"{path} has format {version}, which needs a newer dolo_ros")
        case {"format": int(), "vary": dict(vary), "cells": list(cells)}:
            varies_over_lists = all(isinstance(values, list) for values in vary.values())
            if varies_over_lists and all(map(_is_cell, cells)):
                return manifest
    raise InputError(f"{path} is not a sweep: it must give format, vary, and each cell's folder and settings")


def _is_cell(cell: object) -> bool:
    return isinstance(cell, dict) and isinstance(cell.get("folder"), str) and isinstance(cell.get("settings"), dict)


def _inside(path: Path, folder: Path) -> bool:
    """After symbolic links, so that a page never shows a file from elsewhere on the reader's disk."""
    try:
        return Path(os.path.realpath(folder)) in Path(os.path.realpath(path)).parents
    except ValueError:
        return False


def _why_missing(error_file: Path, folder: Path) -> tuple[str, str]:
    if not os.path.lexists(error_file):
        return "unfinished", ""
    if not _inside(error_file, folder):
        raise InputError(f"{error_file} points outside the sweep folder")
    with open_file(error_file, MAX_MANIFEST_BYTES) as file:
        text = file.read(ERROR_BYTES_READ).decode(errors="replace")
    first_line = text.strip().partition("\n")[0]
    return "failed", first_line
