"""Writing a report: which page the folders call for, and where it goes."""

import errno
import os
from collections.abc import Sequence
from pathlib import Path

from dolo_ros.common.errors import InputError, RunError
from dolo_ros.results.reports.comparison import comparison_page
from dolo_ros.results.reports.gif import gif_of
from dolo_ros.results.reports.render import render
from dolo_ros.results.reports.scene import frames_of
from dolo_ros.results.reports.single import run_page
from dolo_ros.results.reports.sweep import is_sweep
from dolo_ros.results.runs.run import Run

FIGURE_KINDS = ("pdf", "svg", "png")
PAGE_NAME = "report.html"


def write_report(folders: Sequence[Path], out: Path | None = None, figures: str | None = None) -> Path:
    """Write one page about a run, several runs or a sweep, and return its path.

    `out` is an .html file, or a folder for report.html. `figures` also saves each figure in that format,
    in `figures/` beside the page.
    """
    if figures is not None and figures not in FIGURE_KINDS:
        raise InputError(f"figures cannot be saved as {figures!r}; choose one of {', '.join(FIGURE_KINDS)}")
    if out and _file_kind(out) in FIGURE_KINDS:
        raise InputError(f"a report is an .html file, not {out}; --figures {_file_kind(out)} saves its figures")
    by_real_path = {os.path.realpath(folder): Path(folder) for folder in folders}
    folders = list(by_real_path.values())
    if not folders:
        raise InputError("name at least one run folder or sweep folder")
    one_run = len(folders) == 1 and not is_sweep(folders[0])
    page = run_page(Run(folders[0])) if one_run else comparison_page(folders)
    html, files = render(page, figures)
    path = _page_path(folders, out)
    figure_folder = path.parent / "figures"
    if files and figure_folder.is_symlink():
        raise InputError(f"{figure_folder} is a symbolic link; name another place with --out")
    _write(path, html)
    for name, content in files.items():
        _write(figure_folder / name, content)
    return path


def write_animation(folder: Path, out: Path) -> Path:
    """Write a run's moving picture as an animated GIF, and return its path."""
    if _file_kind(out) != "gif":
        raise InputError(f"an animation is a .gif file, not {out}")
    frames = frames_of(Run(folder))
    if frames is None:
        raise InputError(f"{folder} has nothing to animate, since its agents have no positions")
    _write(out, gif_of(frames), "--animation")
    return out


def _file_kind(path: Path) -> str:
    """Its ending, without the dot. A folder has none, whatever its name."""
    return "" if path.is_dir() else path.suffix.lower().removeprefix(".")


def _page_path(folders: list[Path], out: Path | None) -> Path:
    if out is not None:
        return out if _file_kind(out) in ("html", "htm") else out / PAGE_NAME
    if len(folders) == 1:
        return folders[0] / PAGE_NAME
    from dolo_ros.results.runs.folder import new_folder  # brings in the scenario's code, which no page needs

    return new_folder("report") / PAGE_NAME


def _write(path: Path, content: bytes, flag: str = "--out") -> None:
    """By renaming, so that a full disk leaves the old file whole and a symbolic link is not followed."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("xb")
    except OSError as error:
        kind = RunError if error.errno == errno.ENOSPC else InputError
        raise kind(f"cannot write {path}: {error.strerror}; name another place with {flag}") from None
    try:
        with file:
            file.write(content)
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
