"""The pixels of a map's image. Its size is checked before any of them is decoded."""

import struct
import warnings
from pathlib import Path

import numpy as np

from dolo_ros.errors import InputError
from dolo_ros.files.text import MIB, open_file
from dolo_ros.limits import MAX_MAP_CELLS

MAX_BYTES = 256 * MIB
WHITE = 65535

_FORMATS = ("PPM", "PNG", "BMP")  # those that map_saver recommends; Pillow's PPM covers PGM and PBM
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, ArithmeticError, LookupError, struct.error)


def check_size(path: Path, width: int, height: int) -> None:
    if width * height > MAX_MAP_CELLS:
        raise _too_large(path, f"{width:,} by {height:,} cells")


def read_pixels(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Colours as (rows, columns, 1 or 3), and opacity if the image has any. All run from 0 to WHITE."""
    from PIL import Image, UnidentifiedImageError  # only a scenario with a map pays for the import

    with open_file(path, MAX_BYTES) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
        try:
            image = Image.open(file, formats=_FORMATS)
            check_size(path, *image.size)
            if image.mode == "F":
                raise UnidentifiedImageError
            clear = image.info.get("transparency")
            if image.mode.startswith("I"):  # 16 bits of grey, which `convert` would clip
                grey = np.asarray(image).astype(np.uint16)
                return grey[..., None], None if clear is None else (grey != clear) * np.uint16(WHITE)
            has_alpha = clear is not None or "A" in image.mode
            mode = "RGBA" if has_alpha else "L" if image.mode in ("1", "L") else "RGB"
            pixels = np.atleast_3d(np.asarray(image.convert(mode))).astype(np.uint16) * np.uint16(WHITE // 255)
            return pixels[..., :3], pixels[..., 3] if has_alpha else None
        except InputError:
            raise
        except Image.DecompressionBombError:
            raise _too_large(path, "too many cells") from None
        except UnidentifiedImageError:
            raise InputError(f"{path}: is not a PGM, PNG or BMP image; save it as one of those") from None
        except _DAMAGE as error:
            raise InputError(f"{path}: is damaged or cut short ({error}); save the image again") from None


def _too_large(path: Path, size: str) -> InputError:
    return InputError(f"{path}: has {size}, past the limit of {MAX_MAP_CELLS:,}; crop the map, or use larger cells")
