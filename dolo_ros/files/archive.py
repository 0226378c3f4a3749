"""Arrays of real numbers from an `.npz` file. Every header is checked before any data is inflated."""

import io
import math
import os
import struct
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from dolo_ros.common.errors import InputError
from dolo_ros.files.text import MIB, open_file, shown

MAX_ARCHIVE_BYTES = 2048 * MIB
MAX_NUMBERS = 250_000_000  # 2 GB as float64, however narrow they are in the file
MAX_ARRAYS = 100

_MAX_HEADER_BYTES = 10_000  # NumPy's own limit
_MAX_DIRECTORY_BYTES = MIB  # zipfile reads the whole list of members before they can be counted

# From the zip format.
_MAX_DEFLATE_RATIO = 1032  # the most that it can achieve
_END_RECORD = b"PK\x05\x06"
_END_RECORD_BYTES = 22
_LONGEST_COMMENT = 0xFFFF  # which follows the end record
_DIRECTORY_SIZE_FIELD = 8  # bytes after the end record's signature
_ENCRYPTED = 1  # among a member's flags

_SAVE_AGAIN = "save it again with numpy.savez"
# NumPy parses a header as a Python literal, so damage can raise nearly anything.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    tokenize.TokenError,
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def read_arrays(path: Path, finite: bool = True) -> dict[str, np.ndarray]:
    """Bool, integer or float arrays, by name, with the types they were saved in."""
    with open_file(path, MAX_ARCHIVE_BYTES) as file:
        where = str(path)
        try:
            size = _check_container(file, where)
            with zipfile.ZipFile(file) as archive:
                members = _members(archive, size, where)
                numbers = 0
                for name, member in members.items():
                    where = f"{path}, array {shown(name)}"
                    numbers += _declared_numbers(archive, member, where)
                    if numbers > MAX_NUMBERS:
                        raise InputError(f"{where}: takes the archive past the limit of {MAX_NUMBERS:,} numbers")
                arrays = {}
                for name, member in members.items():
                    where = f"{path}, array {shown(name)}"
                    with archive.open(member) as stream:
                        arrays[name] = npy.read_array(stream, allow_pickle=False)
                    if finite:
                        _check_finite(arrays[name], where)
                return arrays
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{where}: does not fit in memory; use fewer rounds or agents") from None
        except _DAMAGE:
            raise InputError(f"{where}: is damaged or cut short; {_SAVE_AGAIN}") from None


def _check_container(file: IO[bytes], where: str) -> int:
    """The file's size, once it is known to be a zip file with a short list of members."""
    start = file.read(len(npy.MAGIC_PREFIX))
    if start == npy.MAGIC_PREFIX:
        raise InputError(f"{where}: is a single array from numpy.save; save named arrays with numpy.savez")
    if not start.startswith(b"PK"):
        raise InputError(f"{where}: is not an .npz archive; save named arrays with numpy.savez")
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _END_RECORD_BYTES - _LONGEST_COMMENT))
    _, found, end_record = file.read().rpartition(_END_RECORD)
    if found and struct.unpack_from("<I", end_record, _DIRECTORY_SIZE_FIELD)[0] > _MAX_DIRECTORY_BYTES:
        raise _too_many_arrays(where)
    return size


def _too_many_arrays(where: str) -> InputError:
    return InputError(f"{where}: lists more arrays than the limit of {MAX_ARRAYS}")


def _members(archive: zipfile.ZipFile, size: int, where: str) -> dict[str, zipfile.ZipInfo]:
    if len(archive.infolist()) > MAX_ARRAYS:
        raise _too_many_arrays(where)
    members = {}
    for member in archive.infolist():
        if member.filename.startswith("__MACOSX/"):  # Finder adds these when it zips
            continue
        name = member.filename.removesuffix(".npy")
        problem = None
        if name == member.filename:
            problem = "is not a NumPy array"
        elif name in members:
            problem = "appears twice"
        elif member.flag_bits & _ENCRYPTED:
            problem = "is encrypted"
        elif member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            problem = "is compressed in a way that NumPy does not use"
        elif member.compress_size > size or member.file_size > _largest_content(member):
            problem = "claims more data than the archive can hold"
        if problem:
            raise InputError(f"{where}: {shown(member.filename)} {problem}; {_SAVE_AGAIN}")
        members[name] = member
    if not members:
        raise InputError(f"{where}: holds no arrays; save them as numpy.savez(file, name=array, ...)")
    return members


def _largest_content(member: zipfile.ZipInfo) -> int:
    if member.compress_type == zipfile.ZIP_STORED:
        return member.compress_size
    return member.compress_size * _MAX_DEFLATE_RATIO


def _declared_numbers(archive: zipfile.ZipFile, member: zipfile.ZipInfo, where: str) -> int:
    with archive.open(member) as stream:
        head = io.BytesIO(stream.read(_MAX_HEADER_BYTES))
    version = npy.read_magic(head)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(head)
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        content = "Python objects, which are never loaded" if dtype.hasobject else f"{dtype.name} values"
        raise InputError(f"{where}: holds {content}; use bool, integers or floats of up to 64 bits")
    numbers = math.prod(shape)
    declared_size = head.tell() + numbers * dtype.itemsize
    if min(shape, default=0) < 0 or declared_size != member.file_size:
        raise InputError(f"{where}: its shape does not match the size of its data; {_SAVE_AGAIN}")
    return numbers


def _check_finite(array: np.ndarray, where: str) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        index = [int(place) for place in np.unravel_index(np.argmin(finite), array.shape)]
        raise InputError(f"{where}: holds {array[tuple(index)]} at index {index}; every value must be finite")
