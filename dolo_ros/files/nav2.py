"""A Nav2 map: a YAML file that says how to read an image."""

import os
from pathlib import Path
from typing import Literal

import numpy as np

from dolo_ros.arrays import Bools
from dolo_ros.errors import InputError
from dolo_ros.files import map_image
from dolo_ros.files.map_image import WHITE
from dolo_ros.files.text import read_bytes
from dolo_ros.files.yaml_text import MAX_YAML_BYTES, dump_yaml, read_yaml
from dolo_ros.settings import Settings, option

# What yaml-cpp takes for a bool, and our YAML reader leaves as text.
_TRUTH = dict.fromkeys(("y", "yes", "on"), True) | dict.fromkeys(("n", "no", "off"), False)


class Description(Settings):
    image: Path = option(None, "from the YAML file's folder")
    resolution: float = option(None, "metres per pixel", least=0.0001, most=1000)
    origin: tuple[float, float, float] = option(None, "x, y and yaw of the lower left corner", least=-1e8, most=1e8)
    negate: bool | int = option(None, "whether white is occupied")
    occupied_thresh: float = option(None, "a darker pixel is occupied", least=0, most=1)
    free_thresh: float = option(None, "a lighter pixel is free", least=0, most=1)
    mode: Literal["trinary", "scale", "raw"] = option("trinary", "how pixels become occupancy")

    def image_file(self, yaml_file: Path) -> Path:
        return yaml_file.parent / os.path.expanduser(self.image)  # noqa: PTH111 - Path's own raises on odd names


def read_description(path: Path) -> Description:
    """Other keys are ignored, as map_server ignores them."""
    written, declared = read_yaml(path), Description.declared()
    if not isinstance(written, dict):
        raise InputError(f"{path}: is not a Nav2 map, which is a YAML mapping with the keys {', '.join(declared)}")
    given = {key: written[key] for key in declared if key in written}
    if missing := [key for key in declared if key not in given and key != "mode"]:
        raise InputError(f"{path}: lacks {', '.join(missing)}, which a Nav2 map must give")
    for key in ("mode", "negate"):
        if isinstance(word := given.get(key), str):
            given[key] = _TRUTH.get(word.lower(), word.lower())
    try:
        return Description.parse(given, "")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_blocked(about: Description, path: Path) -> Bools:
    """Every cell that map_server would not publish as 0. Row 0 is the image's last."""
    colours, opacity = map_image.read_pixels(about.image_file(path))
    total, channels = colours.sum(axis=2, dtype=np.uint32) * np.uint32(3 // colours.shape[2]), 3
    if about.mode == "trinary" and opacity is not None:
        total, channels = total + opacity, 4
    shade = np.arange(channels * WHITE + 1) // channels / WHITE
    occupancy = shade if about.negate else 1 - shade
    free = (occupancy < about.free_thresh) & (occupancy <= about.occupied_thresh)
    blocked = (shade * 255 >= 0.5 if about.mode == "raw" else ~free)[total]
    if about.mode == "scale" and opacity is not None:
        blocked |= opacity != WHITE
    return np.ascontiguousarray(blocked[::-1])


def portable(path: Path) -> dict[str, bytes]:
    """The YAML file and its image, side by side."""
    about = read_description(path)
    name = about.image.name + ".image" * (about.image.name == path.name)
    image = read_bytes(about.image_file(path), map_image.MAX_BYTES)
    if about.image == Path(name):
        return {path.name: read_bytes(path, MAX_YAML_BYTES), name: image}
    return {path.name: dump_yaml(about.as_dict() | {"image": name}).encode(), name: image}
