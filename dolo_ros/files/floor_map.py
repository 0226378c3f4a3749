"""A map of the floor, from a Nav2 YAML file and its image, or from a MovingAI `.map`."""

import cmath
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.files import movingai, nav2
from dolo_ros.files.text import read_bytes


@dataclass(frozen=True, eq=False)
class FloorMap:
    """Columns run along x and rows along y, before the turn by `yaw` about `origin`. All outside is blocked."""

    blocked: Bools  # [row, column], row 0 at the lowest y; occupied or unknown
    resolution: float  # metres per cell
    origin: complex  # the world position of the outer corner of cell [0, 0]
    yaw: float

    def place(self, cells: Any) -> Any:
        """The world position of `column + 1j * row`, or of an array of those. A cell's centre is at 0.5 + 0.5j."""
        return self.origin + cells * cmath.rect(self.resolution, self.yaw)

    def digest(self) -> str:
        """Of the floor itself, however its files were named or saved."""
        place = [*self.blocked.shape, self.resolution, self.origin.real, self.origin.imag, self.yaw]
        content = np.array(place, dtype="<f8").tobytes() + np.packbits(self.blocked).tobytes()
        return hashlib.sha256(content).hexdigest()


def read_map(path: Path) -> FloorMap:
    if _is_movingai(path):
        floor = FloorMap(movingai.read_blocked(path), resolution=1.0, origin=0j, yaw=0.0)
        hint = "free cells are written as '.'"
    else:
        about = nav2.read_description(path)
        x, y, yaw = about.origin
        floor = FloorMap(nav2.read_blocked(about, path), about.resolution, complex(x, y), yaw)
        hint = "check negate, free_thresh and mode against the image"
    if floor.blocked.all():
        raise InputError(f"{path}: has no free cell; {hint}")
    return floor


def map_files(path: Path) -> list[Path]:
    """Every file that `read_map` opens."""
    return [path] if _is_movingai(path) else [path, nav2.read_description(path).image_file(path)]


def portable_map(path: Path) -> dict[str, bytes]:
    """Files, by name, that hold the same map in any one folder. The map's own name is kept."""
    return {path.name: read_bytes(path, movingai.MAX_BYTES)} if _is_movingai(path) else nav2.portable(path)


def _is_movingai(path: Path) -> bool:
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".scen"):
        raise InputError(f"{path}: is not a map by itself; name a Nav2 map's YAML file, or a MovingAI .map")
    return path.suffix.lower() == ".map"
