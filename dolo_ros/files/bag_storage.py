"""The messages of one .mcap or .db3 file, one at a time, for as far as the file is sound."""

import os
import shutil
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import zstandard
from mcap.records import Channel, Message, Schema, Statistics
from mcap.stream_reader import StreamReader

from dolo_ros.common.errors import InputError
from dolo_ros.files.text import open_file

# How each kind of file starts. A whole MCAP file also ends in this way.
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SQLITE_MAGIC = b"SQLite format 3\0"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

# From SQLite's file format.
_HEADER_BYTES = 100
_PAGE_SIZE_FIELD = slice(16, 18)
_PAGE_COUNT_FIELD = slice(28, 32)
_LARGEST_PAGE = 65536  # too large for its field, so it is written as 1
_JOURNALS = ("-wal", "-journal")


class Topic(NamedTuple):
    name: str
    kind: str  # such as nav_msgs/msg/Odometry


class Damaged(Exception):
    """Raised after the last message that can be trusted. It says what is wrong with the file."""


Wanted = Callable[[Topic], bool]
Records = Iterator[tuple[Topic, int, bytes | None]]  # with the recorder's nanoseconds, and the data if it is wanted


def records(path: Path, wanted: Wanted) -> Records:
    with open_file(path, sys.maxsize) as file:
        head = file.read(_HEADER_BYTES)
    if head.startswith(_MCAP_MAGIC):
        return _mcap_records(path, wanted)
    if head.startswith(_SQLITE_MAGIC):
        return _sqlite_records(path, head, wanted)
    if head.startswith(_ZSTD_MAGIC) and path.suffix.lower() == ".zstd":
        return _compressed_records(path, wanted)
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: is only a Git LFS pointer to a bag; fetch the bag with `git lfs pull`")
    raise Damaged("is neither MCAP nor SQLite" if head else "is empty")


def payload(data: bytes) -> bytes:
    """A recorder may compress each message. No CDR message starts as those do."""
    if not data.startswith(_ZSTD_MAGIC):
        return data
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)  # as a stream, which need not state its size


def _topic(name: str, kind: str, encoding: str) -> Topic:
    if encoding != "cdr":
        kind = f"{kind} in {encoding}, not CDR"
    return Topic("/" + name.lstrip("/"), kind)


def _compressed_records(path: Path, wanted: Wanted) -> Records:
    """zstandard takes a cut for the end of the file, so it is the reader of the contents that notices one."""
    is_whole = True
    with TemporaryDirectory(prefix="dolo-") as scratch:
        contents = Path(scratch, "part")
        with path.open("rb") as source, contents.open("wb") as target:
            try:
                zstandard.ZstdDecompressor().copy_stream(source, target)
            except zstandard.ZstdError:
                is_whole = False
        try:
            yield from records(contents, wanted)
        except Damaged:
            is_whole = False
    if not is_whole:
        raise Damaged("is compressed, and is cut off or damaged")


def _mcap_records(path: Path, wanted: Wanted) -> Records:
    """From front to back, since reading by the index holds all of it, and a file that was cut off has none."""
    kinds: dict[int, str] = {}  # by schema
    topics: dict[int, Topic] = {}  # by channel
    found = 0
    listed = 0
    with path.open("rb") as file:
        try:
            for record in StreamReader(file, validate_crcs=True).records:
                if isinstance(record, Message) and record.channel_id in topics:
                    found += 1
                    topic = topics[record.channel_id]
                    yield topic, record.log_time, record.data if wanted(topic) else None
                elif isinstance(record, Schema):
                    kinds[record.id] = record.name
                elif isinstance(record, Channel):
                    kind = kinds.get(record.schema_id, "no type")
                    topics[record.id] = _topic(record.topic, kind, record.message_encoding)
                elif isinstance(record, Statistics):
                    listed = record.message_count
        except Exception as error:  # mcap trusts the bytes, so damage can raise nearly anything
            file.seek(-len(_MCAP_MAGIC), os.SEEK_END)
            if file.read() != _MCAP_MAGIC:
                raise Damaged("is cut off") from None
            raise Damaged(f"is damaged ({str(error) or type(error).__name__})") from None
    if found < listed:
        raise Damaged(f"is damaged (its index lists {listed:,} messages)")


def _sqlite_records(path: Path, head: bytes, wanted: Wanted) -> Records:
    """Not through rosbags, which passes over a write-ahead log in silence, and gives up on a file with one bad page."""
    page_size = int.from_bytes(head[_PAGE_SIZE_FIELD], "big")
    if page_size <= 1:
        page_size = _LARGEST_PAGE
    size = path.stat().st_size
    is_cut_off = size < page_size * int.from_bytes(head[_PAGE_COUNT_FIELD], "big")
    torn_bytes = size % page_size
    journals = [ending for ending in _JOURNALS if _has_contents(Path(f"{path}{ending}"))]
    with TemporaryDirectory(prefix="dolo-") as scratch:
        address = f"{path.absolute().as_uri()}?immutable=1"
        if journals or torn_bytes:  # recovery writes, so it is done on a copy
            copy = Path(scratch, "part")
            for ending in ("", *journals):
                shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")
            os.truncate(copy, size - torn_bytes)  # SQLite would take the rest of a torn page for zeros
            address = copy.as_uri()
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                yield from _rows(database, wanted)
        except (sqlite3.Error, LookupError, TypeError, ValueError, AttributeError) as error:
            raise Damaged("is cut off" if is_cut_off else f"is damaged, or is no bag ({error})") from None
    if journals:
        raise Damaged(f"was not closed by its recorder, which left a {journals[0]} file")
    if is_cut_off:
        raise Damaged("is cut off")


def _has_contents(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _rows(database: sqlite3.Connection, wanted: Wanted) -> Records:
    database.execute("PRAGMA writable_schema = ON")  # or a file that is shorter than its header says is not opened
    database.execute("PRAGMA cell_size_check = ON")
    listed = database.execute("SELECT id, name, type, serialization_format FROM topics")
    topics = {int(key): _topic(name, kind, encoding) for key, name, kind, encoding in listed}
    kept = ",".join(str(key) for key, topic in topics.items() if wanted(topic))
    query = f"SELECT topic_id, timestamp, CASE WHEN topic_id IN ({kept}) THEN data END FROM messages NOT INDEXED"
    for key, time, data in database.execute(query):
        yield topics[key], int(time), data
