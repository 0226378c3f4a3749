"""A Nav2 map: a YAML file that says how to read an image."""

from pathlib import Path
from typing import Literal

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.common.settings import Settings, option
from dolo_ros.files import map_image
from dolo_ros.files.text import read_bytes
from dolo_ros.files.yaml_text import MAX_YAML_BYTES, dump_yaml, read_yaml

_TRUTH = dict.fromkeys(("true", "y", "yes", "on"), True) | dict.fromkeys(("false", "n", "no", "off"), False)


class Description(Settings):
    image: Path = option(None, "from the YAML file's folder")
    resolution: float = option(None, "metres per pixel", least=0.0001, most=1000)
    origin: tuple[float, float, float] = option(None, "x, y and yaw of the lower left corner", least=-1e8, most=1e8)
    negate: bool | int = option(None, "whether white is occupied")
    occupied_thresh: float = option(None, "a darker pixel is occupied", least=0, most=1)
    free_thresh: float = option(None, "a lighter pixel is free", least=0, most=1)
    mode: Literal["trinary", "scale", "raw"] = option("trinary", "how pixels become occupancy")

    def check(self) -> None:
        if self.free_thresh > self.occupied_thresh:
            raise InputError("free_thresh is above occupied_thresh, so walls could pass for floor; are they swapped?")

    def image_file(self, yaml_file: Path) -> Path:
        return yaml_file.parent / self.image


def read_description(path: Path) -> Description:
    """Other keys are ignored, as map_server ignores them."""
    written = read_yaml(path)
    declared = Description.declared()
    if not isinstance(written, dict):
        raise InputError(f"{path}: is not a Nav2 map, which is a YAML mapping with the keys {', '.join(declared)}")
    given = {key: written[key] for key in declared if key in written}
    missing = [key for key in declared if key not in given and key != "mode"]
    if missing:
        raise InputError(f"{path}: lacks {', '.join(missing)}, which a Nav2 map must give")
    given |= {key: _as_meant(value) for key, value in given.items() if key != "image"}
    try:
        return Description.parse(given, "")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_meant(value: object) -> object:
    """map_server reads a number or a truth value out of text that our YAML reader leaves alone, quoted or not."""
    if isinstance(value, list):
        return [_as_meant(entry) for entry in value]
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return _TRUTH.get(value.lower(), value.lower())


def read_blocked(about: Description, path: Path) -> Bools:
    """Row 0 is the image's last. The arithmetic is Jazzy's map_server's, so that a pixel on a threshold agrees."""
    grey, opaque = map_image.read_grey(about.image_file(path))
    if about.mode == "raw":
        return grey[::-1] != 0
    brightness = np.arange(map_image.WHITE + 1, dtype=np.float32) / np.float32(map_image.WHITE)
    occupancy = brightness if about.negate else np.float32(1) - brightness
    means_free = occupancy <= np.float32(about.free_thresh)  # for each level of grey
    free = means_free[grey] & opaque
    return ~free[::-1]


def portable(path: Path) -> dict[str, bytes]:
    """The YAML file and its image, side by side."""
    about = read_description(path)
    name = about.image.name
    if name == path.name:
        name += ".image"
    image = read_bytes(about.image_file(path), map_image.MAX_BYTES)
    if about.image == Path(name):
        return {path.name: read_bytes(path, MAX_YAML_BYTES), name: image}
    return {path.name: dump_yaml(about.as_dict() | {"image": name}).encode(), name: image}
