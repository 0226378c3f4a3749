"""The messages of one .mcap or .db3 file, one at a time, for as far as the file is sound."""

import shutil
import sqlite3
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from rosbags.rosbag2.storage_mcap import McapReader

from dolo_ros.common.errors import InputError
from dolo_ros.files.text import open_file

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd  # rosbags brings it

_MCAP, _SQLITE, _ZSTD = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd"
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
        head = file.read(100)
    if head.startswith(_MCAP):
        return _mcap(path, wanted)
    if head.startswith(_SQLITE):
        return _sqlite(path, head, wanted)
    if head.startswith(_ZSTD) and path.suffix.lower() == ".zstd":
        return _inflated(path, wanted)
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: is only a Git LFS pointer to a bag; fetch the bag with `git lfs pull`")
    raise Damaged("is neither MCAP nor SQLite" if head else "is empty")


def payload(data: bytes) -> bytes:
    """A recorder may compress each message. No CDR message starts as those do."""
    return zstd.decompress(data) if data.startswith(_ZSTD) else data


def _topic(name: str, kind: str, encoding: str) -> Topic:
    return Topic("/" + name.lstrip("/"), kind if encoding == "cdr" else f"{kind} in {encoding}, not CDR")


def _inflated(path: Path, wanted: Wanted) -> Records:
    with TemporaryDirectory(prefix="dolo-") as scratch:
        plain, whole = Path(scratch, "part"), False
        with zstd.open(path) as source, plain.open("wb") as target, suppress(EOFError, zstd.ZstdError):
            while block := source.read1(1 << 17):
                target.write(block)
            whole = True
        with suppress(*([] if whole else [Damaged])):
            yield from records(plain, wanted)
    if not whole:
        raise Damaged("is compressed, and is cut off or damaged")


def _mcap(path: Path, wanted: Wanted) -> Records:
    """From front to back, since reading by the index holds all of it, and a file that was cut off has none."""
    reader: Any = McapReader(path)
    reader.chunks, promised, problem = deque(maxlen=0), None, ""
    # rosbags trusts the bytes, so damage can raise nearly anything.
    try:
        reader.open()
        promised = reader.statistics.message_count
    except Exception as error:
        with path.open("rb") as file:
            reader = McapReader(path)
            reader.data_start, reader.data_end = len(_MCAP), file.seek(-len(_MCAP), 2) + len(_MCAP)
            problem = f"has an index that cannot be read ({error})" if file.read() == _MCAP else "is cut off"
        reader.bio = path.open("rb")
        with suppress(Exception):  # it has the topics up to the damage
            reader.meta_scan()
    with closing(reader):
        topics = {
            each.id: _topic(each.topic, each.msgtype, each.ext.serialization_format) for each in reader.connections
        }
        kept, count = {key for key, topic in topics.items() if wanted(topic)}, 0
        try:
            for connection, time, data in reader.messages_scan(reader.connections):
                count += 1
                yield topics[connection.id], time, data if connection.id in kept else None
        except Exception as error:
            problem = problem or f"is damaged ({error or type(error).__name__})"
    if problem or count < (promised or 0):
        raise Damaged(problem or f"is damaged (its index lists {promised:,} messages)")


def _sqlite(path: Path, head: bytes, wanted: Wanted) -> Records:
    """Not through rosbags, which passes over a write-ahead log in silence, and gives up on a file with one bad page."""
    page, size = int.from_bytes(head[16:18], "big"), path.stat().st_size
    page = 65536 if page <= 1 else page
    journals = [end for end in _JOURNALS if (beside := Path(f"{path}{end}")).is_file() and beside.stat().st_size]
    with TemporaryDirectory(prefix="dolo-") as scratch:
        address = f"{path.absolute().as_uri()}?immutable=1"
        if journals or size % page:  # recovery writes, so it is done on a copy
            copy = Path(scratch, "part")
            for end in ("", *journals):
                shutil.copyfile(f"{path}{end}", f"{copy}{end}")
            with copy.open("r+b") as file:
                file.truncate(size - size % page)  # SQLite would take the rest of a torn page for zeros
            address = copy.as_uri()
        cut_off = size < page * int.from_bytes(head[28:32], "big")
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                yield from _rows(database, wanted)
        except (sqlite3.Error, LookupError, TypeError, ValueError, AttributeError) as error:
            raise Damaged("is cut off" if cut_off else f"is damaged, or is no bag ({error})") from None
    if journals or cut_off:
        raise Damaged(f"was not closed by its recorder, which left a {journals[0]} file" if journals else "is cut off")


def _rows(database: sqlite3.Connection, wanted: Wanted) -> Records:
    database.execute("PRAGMA writable_schema = ON")  # or a file that is shorter than its header says is not opened
    database.execute("PRAGMA cell_size_check = ON")
    listed = database.execute("SELECT id, name, type, serialization_format FROM topics")
    topics = {int(key): _topic(*about) for key, *about in listed}
    kept = ",".join(str(key) for key, topic in topics.items() if wanted(topic))
    query = f"SELECT topic_id, timestamp, CASE WHEN topic_id IN ({kept}) THEN data END FROM messages NOT INDEXED"
    for key, time, data in database.execute(query):
        yield topics[key], int(time), data
