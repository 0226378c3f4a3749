"""Open a user's file safely, and decode it however it was saved."""

import codecs
import re
import stat
from pathlib import Path
from typing import BinaryIO

from dolo_ros.common.errors import InputError, warn

MIB = 1 << 20
LONGEST_SHOWN = 60  # characters of a user's text, so that a message stays on a line or two

# An encoding is guessed from a sample, so that a large file takes no longer.
_SAMPLE_BYTES = 4096
_SAMPLE_LINES = 200
_SAMPLE_LINE_BYTES = 2000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text",
}
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "cp874", *(f"cp{page}" for page in range(1250, 1258))]
# Bytes that cp1252 lacks, a run of three that are not ASCII, or two characters of two bytes each.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}")


def shown(value: str) -> str:
    """A user's text, quoted and cut short enough for a message."""
    if len(value) > LONGEST_SHOWN:
        value = value[: LONGEST_SHOWN - len("...")] + "..."
    return repr(value)


def unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: there is no such file; check the path")
    return InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error})")


def is_folder(path: Path) -> bool:
    try:
        return stat.S_ISDIR(path.stat().st_mode)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def open_file(path: Path, max_bytes: int) -> BinaryIO:
    """Open a regular file. A pipe or a device could block for ever, so those are never opened."""
    if is_folder(path):
        raise InputError(f"{path}: is a folder; name a file")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is a pipe, socket or device; save the data to a regular file")
        if status.st_size > max_bytes:
            raise too_large(path, max_bytes)
        return path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from None


def too_large(source: Path | str, max_bytes: int) -> InputError:
    return InputError(f"{source}: is larger than the limit of {max_bytes // MIB:,} MiB")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    with open_file(path, max_bytes) as file:
        try:
            data = file.read(max_bytes + 1)  # it may have grown since it was measured
        except OSError as error:
            raise unreadable(path, error) from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def decode(data: bytes, source: str) -> str:
    """The text, with every line ending as a line feed and no byte-order mark."""
    for signature, kind in _BINARY_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source}: is {kind}; save it as plain text (for a table, as CSV)")
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{source}, line {line}: is not valid {encoding.upper()}, although the file starts "
                "that way; save it again as UTF-8"
            ) from None
        text = _decode_code_page(data, source)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}, line {line}: holds a zero byte, so it is damaged or is not plain text")
    # Files joined with `cat` have marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so wide encodings show as zero bytes in fixed places.
    head = data[:_SAMPLE_BYTES]
    every_fourth = [head[place::4] for place in range(4)]
    mostly_zero = tuple(2 * each.count(0) > len(each) for each in every_fourth)
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(mostly_zero)


def _decode_code_page(data: bytes, source: str) -> str:
    """A code page leaves no mark, so the guess is shown to the user."""
    encoding = None if b"\0" in data or _is_damaged_utf8(data) else _guess_code_page(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: has bytes that fit no one encoding; save it as UTF-8") from None
    if word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text):
        line = text.count("\n", 0, word.start()) + 1
        warn(
            f"{source}, line {line}: is not UTF-8, so it was read as {encoding}, which gives "
            f"{shown(word.group())}; if that is wrong, save the file as UTF-8"
        )
    return text


def _is_damaged_utf8(data: bytes) -> bool:
    """A code page forms valid UTF-8 only here and there, by chance."""
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid > 2 * invalid


def _guess_code_page(data: bytes) -> str | None:
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line[:_SAMPLE_LINE_BYTES] for line in list(lines)[:_SAMPLE_LINES])
    # Statistics mislead on a few accents in a table of numbers. Other scripts come in longer runs.
    if not _NOT_WESTERN.search(sample):
        return "cp1252"

    try:
        from charset_normalizer import from_bytes
    except ImportError:  # rosdep has no key for it
        return None

    words = b" ".join(word for word in re.split(rb"[\s,;\"]+", sample) if not word.isascii())
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
