"""A rosbag2 recording. The wanted messages are spooled to disk in one pass, and come back in order of time."""

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_typestore

from dolo_ros.common.errors import InputError, warn
from dolo_ros.files.bag_parts import parts_of
from dolo_ros.files.bag_storage import Damaged, Topic, Wanted, payload, records

LISTED_TOPICS = 60  # in a refusal, which then still fits on a tall screen
NANOSECONDS = 1e9  # in a second


@contextmanager
def open_bag(path: Path, wanted: Wanted) -> Iterator["Bag"]:
    try:
        with closing(sqlite3.connect("")) as spool:  # a temporary file, which goes even if the process is killed
            yield Bag(path, wanted, spool)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}); "
            "if the temporary folder is full, set TMPDIR to another"
        ) from None


class Bag:
    def __init__(self, path: Path, wanted: Wanted, spool: sqlite3.Connection) -> None:
        self.path = path
        self._spool = spool
        self.counts: Counter[Topic] = Counter()  # of every topic that has messages, wanted or not
        self._keys: dict[Topic, int] = {}
        self._damage: list[str] = []
        spool.execute("CREATE TABLE messages (topic INTEGER, time REAL, data BLOB)")
        for part in parts_of(path):
            spool.executemany("INSERT INTO messages VALUES (?, ?, ?)", self._rows(part, wanted))
        spool.execute("CREATE INDEX by_time ON messages (time, topic)")
        if self._damage and not self.counts:
            raise InputError(f"{self._damage[0]}, and no message can be read from it")

    def _rows(self, part: Path, wanted: Wanted) -> Iterator[tuple[int, float, bytes]]:
        before = self.counts.total()
        try:
            for topic, time, data in records(part, wanted):
                self.counts[topic] += 1
                if data is not None:
                    key = self._keys.setdefault(topic, len(self._keys))
                    yield key, time / NANOSECONDS, data
        except Damaged as damage:
            self._damage.append(f"{part}: {damage}")
            read = self.counts.total() - before
            if read:
                warn(f"{part}: {damage}; it is read as far as it goes, which is {read:,} messages")
            else:
                warn(f"{part}: {damage}; it is left out, since no message can be read from it")

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, float, Any]]:
        """Each with the second at which it was recorded, and with the fields that rclpy would give it."""
        chosen = {key: topic for topic, key in self._keys.items() if topic in topics}
        types = get_typestore(Stores.ROS2_HUMBLE)  # the types that we read are the same in every release
        broken: Counter[str] = Counter()
        query = f"SELECT * FROM messages WHERE topic IN ({','.join(map(str, chosen))}) ORDER BY time, topic"
        for key, time, data in self._spool.execute(query):
            try:
                message = types.deserialize_cdr(payload(data), chosen[key].kind)
            except Exception:  # rosbags trusts the bytes, so damage can raise nearly anything
                broken[chosen[key].name] += 1
            else:
                yield chosen[key], time, message
        for name, count in broken.items():
            warn(f"{self.path}: {count:,} of the messages on {name} are damaged, and are left out")

    def refusal(self, problem: str) -> InputError:
        """With a list of what the bag does hold, the topics that might serve first."""
        topics = sorted(self.counts, key=lambda topic: (topic not in self._keys, topic))
        lines = [f"\n  {topic.name}  {topic.kind}  ({self.counts[topic]:,})" for topic in topics[:LISTED_TOPICS]]
        if len(topics) > LISTED_TOPICS:
            lines.append(f"\n  and {len(topics) - LISTED_TOPICS:,} more topics")
        damage = "".join(f"\n{each}." for each in self._damage)
        held = ":" + "".join(lines) if lines else " no messages."
        return InputError(f"{self.path}: {problem}. The bag holds{held}{damage}")
