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


class Extract:
    def __init__(self, bag: Path, sightings: Sightings, warnings: list[str]) -> None:
        self.bag, self.sightings, self.warnings = bag, sightings, warnings

    @cached_property
    def file(self) -> Path:
        """It lasts as long as this object."""
        folder = Path(tempfile.mkdtemp(prefix="dolo-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        file = folder / (self.bag.resolve().stem[:100] + SUFFIX)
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
    files = sorted((bag if bag.is_dir() else bag.parent).absolute().glob("*"))
    own = (
        file for file in files if file.is_file() and (bag.is_dir() or bag.suffix == ".yaml" or bag.name in file.name)
    )
    return [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in own]


def _read(bag: Path, request: Request) -> Sightings:
    try:
        from dolo_ros.robots.bags.playback import read_bag
    except ImportError as error:
        raise InputError(f"{bag}: reading a bag needs rosbags and mcap ({error}); run `{INSTALL}`") from None
    return read_bag(bag, request)
