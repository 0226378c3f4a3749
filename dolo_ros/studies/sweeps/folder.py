"""A sweep's folder. A cell appears in it whole or not at all, so the folder alone says what is left to do."""

import fcntl
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.results.runs.folder import OUTPUTS
from dolo_ros.results.runs.run import Run, revision_in
from dolo_ros.results.runs.writer import replace_file
from dolo_ros.studies.sweeps.grid import SweepCell, SweepGrid
from dolo_ros.studies.sweeps.job import ERROR_FILE, Files, write_files

FORMAT = 1
MANIFEST = "sweep.json"
RESULTS = "results.csv"
CELLS = "cells"
FINISHED = ("complete", "diverged")
REPLACED_FILES = (MANIFEST, RESULTS, "scenario.yaml", *OUTPUTS)  # an earlier sweep's, or a single run's
CELL_NAME = re.compile(r"[0-9]{4,}(\.part)?")


class FolderTaken(InputError):
    """The folder holds something else. The command adds its own advice."""


@dataclass(frozen=True)
class Outcome:
    cell: SweepCell
    status: str  # complete, diverged, failed or unfinished
    summary: dict[str, Any] = field(default_factory=dict)
    note: str = ""

    @property
    def finished(self) -> bool:
        return self.status in FINISHED

    @property
    def outdated(self) -> bool:
        revisions = self.cell.job.revisions.items()
        return self.finished and any(revision_in(self.summary, key) != revision for key, revision in revisions)


class SweepFolder:
    def __init__(self, path: Path, grid: SweepGrid) -> None:
        self.path = path
        self.grid = grid

    def check(self, overwrite: bool) -> None:
        """Refuse a folder that this sweep may not use. Changes nothing."""
        try:
            if self.path.exists() and not self.path.is_dir():
                raise InputError(f"--out {self.path} is a file; name a folder")
            held = [name for name in (*REPLACED_FILES, CELLS) if (self.path / name).exists()]
        except OSError as error:
            raise InputError(f"cannot use the folder {self.path}: {error.strerror}") from None
        if overwrite or not held:
            return
        if self._fingerprint() != self.grid.fingerprint:
            content = "a sweep with other settings, seeds or input files" if MANIFEST in held else held[0]
            raise FolderTaken(f"{self.path} already holds {content}")
        for outcome in self.outcomes():
            if outcome.outdated:
                raise FolderTaken(f"{self.path} holds {outcome.cell}, which another revision of its law or task made")

    @contextmanager
    def claimed(self, overwrite: bool) -> Iterator[None]:
        """The lock is the kernel's, so a killed sweep leaves none behind."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}") from None
        try:
            self._lock(handle)
            self.check(overwrite)
            self._prepare(overwrite)
            yield
        finally:
            os.close(handle)

    def outcome(self, cell: SweepCell) -> Outcome:
        folder = self.path / cell.folder
        with suppress(InputError):
            summary = Run(folder).summary
            if summary.get("status") in FINISHED:
                return Outcome(cell, summary["status"], summary, summary.get("advice", ""))
        with suppress(OSError):
            error = (folder / ERROR_FILE).read_text(encoding="utf-8", errors="replace")
            return Outcome(cell, "failed", note=error.partition("\n")[0])
        return Outcome(cell, "unfinished")

    def outcomes(self) -> list[Outcome]:
        return [self.outcome(cell) for cell in self.grid.cells]

    def cells_to_run(self) -> list[SweepCell]:
        return [outcome.cell for outcome in self.outcomes() if not outcome.finished]

    def store(self, cell: SweepCell, files: Files) -> None:
        folder = self.path / cell.folder
        draft = self.path / f"{cell.folder}.part"
        shutil.rmtree(draft, ignore_errors=True)
        write_files(draft, files)
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)

    def _lock(self, handle: int) -> None:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is running in {self.path}; wait, or name another folder") from None
        except OSError:
            pass  # some network file systems have no locks

    def _fingerprint(self) -> str | None:
        try:
            return json.loads((self.path / MANIFEST).read_bytes())["fingerprint"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def _prepare(self, overwrite: bool) -> None:
        grid = self.grid
        manifest = {
            "format": FORMAT,
            "scenario": grid.scenario,
            "set": grid.overrides,
            "vary": grid.vary,
            "seeds": grid.seeds,
            "fingerprint": grid.fingerprint,
            "cells": [{"folder": cell.folder, "settings": cell.settings, "seed": cell.seed} for cell in grid.cells],
        }
        try:
            if overwrite:
                self._clear()
            replace_file(self.path / MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror or error}") from None

    def _clear(self) -> None:
        """The manifest goes first, so that cells which outlive a crash here are never taken for results."""
        for name in REPLACED_FILES:
            (self.path / name).unlink(missing_ok=True)
        for folder in self.path.glob(f"{CELLS}/*"):
            if CELL_NAME.fullmatch(folder.name):
                shutil.rmtree(folder)
