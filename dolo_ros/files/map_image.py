"""The pixels of a map's image. Its size is checked before any of them is decoded."""

import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Bools
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_MAP_CELLS
from dolo_ros.files.text import MIB, open_file

MAX_BYTES = 256 * MIB
WHITE = 255
_OPAQUE = 255
_DEEP_PER_LEVEL = 257  # 65,535 / 255: from 16 bits of grey to 8

_FORMATS = ("PPM", "PNG", "BMP")  # those that map_saver recommends; Pillow's PPM covers PGM and PBM
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, ArithmeticError, LookupError, struct.error)


def check_size(path: Path, width: int, height: int) -> None:
    if width * height > MAX_MAP_CELLS:
        raise _too_large(path, f"{width:,} by {height:,} cells")


def read_grey(path: Path) -> tuple[np.ndarray, Bools]:
    """Each pixel's brightness, from 0 to 255, and whether it is fully opaque."""
    from PIL import Image, UnidentifiedImageError  # only a scenario with a map pays for the import

    with open_file(path, MAX_BYTES) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
        try:
            image = Image.open(file, formats=_FORMATS)
            check_size(path, *image.size)
            if image.mode == "F":
                raise UnidentifiedImageError
            return _grey(image)
        except InputError:
            raise
        except Image.DecompressionBombError:
            raise _too_large(path, "too many cells") from None
        except UnidentifiedImageError:
            raise InputError(f"{path}: is not a PGM, PNG or BMP image; save it as one of those") from None
        except _DAMAGE as error:
            raise InputError(f"{path}: is damaged or cut short ({error}); save the image again") from None


def _grey(image: Any) -> tuple[np.ndarray, Bools]:
    if image.mode.startswith("I"):  # 16 bits of grey, which `convert` would clip
        deep = np.asarray(image)
        grey = (deep // _DEEP_PER_LEVEL).astype(np.uint8)
        return grey, deep != image.info.get("transparency", -1)
    colour = image.convert("RGBA")
    grey = np.asarray(colour.convert("L"))
    return grey, np.asarray(colour.getchannel("A")) == _OPAQUE


def _too_large(path: Path, size: str) -> InputError:
    return InputError(f"{path}: has {size}, past the limit of {MAX_MAP_CELLS:,}; crop the map, or use larger cells")
