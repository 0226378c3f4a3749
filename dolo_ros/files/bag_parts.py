"""Which files make up a rosbag2 recording."""

import os
import re
from pathlib import Path, PurePosixPath

from dolo_ros.common.errors import InputError, warn
from dolo_ros.files.labels import natural_key
from dolo_ros.files.text import is_folder, unreadable
from dolo_ros.files.yaml_text import read_yaml

METADATA = "metadata.yaml"
MOST_NAMED = 5  # files in a message
_PART = re.compile(r"(?!\._)(?P<recording>.*?)(_[0-9]+)?\.(mcap|db3)(\.zstd)?", re.IGNORECASE)  # macOS adds ._ files


def is_bag(path: Path) -> bool:
    """By names alone. A bag of ROS 1 counts, so that it is refused as what it is."""
    if is_folder(path):
        names = _names(path)
        is_mrclam = "barcodes.dat" in map(str.lower, names)
        return not is_mrclam and any(name == METADATA or _PART.fullmatch(name) for name in names)
    return path.name == METADATA or path.suffix == ".bag" or bool(_PART.fullmatch(path.name))


def parts_of(bag: Path) -> list[Path]:
    if not is_folder(bag):
        if bag.suffix == ".bag":
            raise InputError(f"{bag}: is a bag of ROS 1; convert it with `rosbags-convert --src {bag.name} --dst NEW`")
        return parts_of(bag.parent) if bag.name == METADATA else [bag]
    held = [name for name in _names(bag) if _PART.fullmatch(name)]
    if not held:
        raise InputError(f"{bag}: holds no .mcap or .db3 file, and the messages are in those; copy the whole bag")
    listed = _listed(bag)
    if any(name in held for name in listed):
        return _listed_parts(bag, held, listed)
    return _unlisted_parts(bag, held)


def _listed_parts(bag: Path, held: list[str], listed: list[str]) -> list[Path]:
    missing = [name for name in listed if name not in held]
    if missing:
        warn(f"{bag}: lacks {', '.join(missing)}, which {METADATA} lists; that part of the recording is left out")
    extra = [name for name in held if _plain(name) not in map(_plain, listed)]
    if extra:
        warn(f"{bag}: {', '.join(extra)} is not read, since {METADATA} does not list it")
    return [bag / name for name in listed if name in held]


def _unlisted_parts(bag: Path, held: list[str]) -> list[Path]:
    recordings = {match["recording"] for match in map(_PART.fullmatch, held) if match}
    if len(recordings) > 1:
        raise InputError(f"{bag}: holds several recordings ({', '.join(held[:MOST_NAMED])}); name one of them")
    warn(
        f"{bag}: has no {METADATA} that lists its files, as when a recording is cut off; "
        "the files that it holds are read as far as they go"
    )
    # A recorder deletes a file only once it has compressed all of it.
    return [bag / name for name in held if name == _plain(name) or _plain(name) not in held]


def _plain(name: str) -> str:
    return name.removesuffix(".zstd")


def _names(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder), key=natural_key)  # noqa: PTH208
    except OSError as error:
        raise unreadable(folder, error) from None


def _listed(bag: Path) -> list[str]:
    """All else that the metadata says is in the files too, and is taken from there."""
    try:
        paths = read_yaml(bag / METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]  # type: ignore[index]
        return list(dict.fromkeys(PurePosixPath(path.replace("\\", "/")).name for path in paths))
    except (InputError, LookupError, TypeError, AttributeError):
        return []
