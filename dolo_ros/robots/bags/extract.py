"""The sightings of a bag, as the small file that run folders and sweeps keep in its place."""

import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path

from dolo_ros.common.errors import InputError, noting_warnings
from dolo_ros.files.sightings import Sightings
from dolo_ros.files.sightings_archive import SUFFIX, write_archive
from dolo_ros.robots.bags.request import Request

INSTALL = "pip install 'rosbags>=0.10' 'mcap>=1.3'"  # mcap brings zstandard
LONGEST_STEM = 100  # characters, so that the name with its suffix fits a file system's limit


class Extract:
    def __init__(self, bag: Path, sightings: Sightings, warnings: list[str]) -> None:
        self.bag = bag
        self.sightings = sightings
        self.warnings = warnings

    @cached_property
    def file(self) -> Path:
        """It lasts as long as this object."""
        folder = Path(tempfile.mkdtemp(prefix="dolo-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        file = folder / (self.bag.resolve().stem[:LONGEST_STEM] + SUFFIX)
        write_archive(file, self.sightings)
        return file


_latest: dict[str, Extract] = {}  # a sweep loads its scenario once for each cell


def extract(bag: Path, request: Request) -> Extract:
    key = repr((bag, _state(bag), request))
    if key not in _latest:
        _latest.clear()
        with noting_warnings() as noted:
            _latest[key] = Extract(bag, _read(bag, request), noted)
    return _latest[key]


def _state(bag: Path) -> list[tuple[Path, int, int]]:
    """The size and the time of change of each of the bag's files."""
    folder = bag if bag.is_dir() else bag.parent
    files = [file for file in sorted(folder.absolute().glob("*")) if file.is_file()]
    is_whole_folder = bag.is_dir() or bag.suffix == ".yaml"
    if not is_whole_folder:
        files = [file for file in files if bag.name in file.name]
    return [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def _read(bag: Path, request: Request) -> Sightings:
    try:
        from dolo_ros.robots.bags.playback import read_bag
    except ImportError as error:
        raise InputError(f"{bag}: reading a bag needs rosbags and mcap ({error}); run `{INSTALL}`") from None
    return read_bag(bag, request)
