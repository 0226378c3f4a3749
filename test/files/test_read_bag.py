"""Bags in each kind of storage, whole and damaged."""

import contextlib
import io
import shutil
import sqlite3
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
import zstandard
from bag_tools import assert_sees_the_ball, image, plain, write_bag
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.files.sightings_archive import read_archive, write_archive
from dolo_ros.robots.bags.playback import read_bag
from dolo_ros.robots.bags.request import Request

pytestmark = pytest.mark.filterwarnings("error::dolo_ros.common.errors.InputWarning")
KINDS = [(storage, mode) for storage in ("mcap", "sqlite3") for mode in (None, "file", "message")]
every_kind = pytest.mark.parametrize("storage, compression", [*KINDS, ("mcap", "storage")])


def read(path):
    return read_bag(path, Request())


def read_quietly(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return read(path)


def only_part(bag):
    (part,) = bag.glob("bag.*")
    return part


def with_images(seconds, size=100_000):
    for record in plain(seconds):
        yield record
        if record[1] == "/robot_0/odom":
            yield record[0], "/image", image(record[0], size)


@every_kind
def test_a_folder_or_its_one_file(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", plain(), storage, compression).rename(tmp_path / "run #1 100%?")
    for path in (bag, only_part(bag), bag / "metadata.yaml"):
        assert_sees_the_ball(read(path))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_split_bag_with_or_without_all_of_its_files(tmp_path, storage):
    records, names, bag = list(plain(3)), [], tmp_path / "split"
    bag.mkdir()
    for number, first in enumerate(range(0, len(records), 11)):
        part = only_part(write_bag(tmp_path / f"{number}/bag", records[first : first + 11], storage))
        names.append(part.rename(bag / f"split_{number}{part.suffix}").name)
    with pytest.warns(InputWarning, match="no metadata.yaml"):
        assert_sees_the_ball(read(bag), 60)
    (bag / "metadata.yaml").write_text(f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}")
    assert_sees_the_ball(read(bag), 60)
    (bag / names[-1]).write_bytes(b"")
    (bag / names[-2]).unlink()
    with pytest.warns(InputWarning) as said:
        assert 50 < len(read(bag).time) < 60
    assert f"lacks {names[-2]}" in str(said[0].message) and "is empty; it is left out" in str(said[1].message)


@every_kind
def test_a_file_that_was_cut_off_is_read_as_far_as_it_goes(tmp_path, storage, compression):
    records = ((t, topic, noisy(message)) for t, topic, message in with_images(6))
    part = only_part(write_bag(tmp_path / "bag", records, storage, compression))
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 2 // 3])
    with pytest.warns(InputWarning, match="cut off|left out"):
        seen = read(part)
    assert 50 < len(seen.time) < 90
    assert_sees_the_ball(seen, len(seen.time))


def noisy(message):
    """Images that all differ, so that compression leaves them large."""
    if hasattr(message, "data"):
        stamp = message.header.stamp
        message.data = np.random.default_rng([stamp.sec, stamp.nanosec]).permutation(message.data)
    return message


def rewritten_mcap(folder, **options):
    """By mcap's own writer, which has more ways to lay out a file than rosbags, and writes checksums."""
    part = folder / "rewritten.mcap"
    with only_part(write_bag(folder / "bag", plain())).open("rb") as source, part.open("wb") as target:
        writer = Writer(target, chunk_size=4000, **options)
        writer.start("ros2")
        channels = {}
        for schema, channel, message in make_reader(source).iter_messages():
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", kind)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()
    return part


@pytest.mark.parametrize("options", [{"compression": CompressionType.LZ4}, {"use_chunking": False}])
def test_an_mcap_with_lz4_or_with_no_chunks_whole_and_cut_off(tmp_path, options):
    part = rewritten_mcap(tmp_path, **options)
    assert_sees_the_ball(read(part))
    part.write_bytes(part.read_bytes()[: part.stat().st_size // 2])
    with pytest.warns(InputWarning, match="cut off|left out"):
        seen = read(part)
    assert 10 < len(seen.time) < 40
    assert_sees_the_ball(seen, len(seen.time))


def test_a_chunk_that_fails_its_checksum_ends_the_reading(tmp_path):
    part = rewritten_mcap(tmp_path, compression=CompressionType.NONE)
    before, _, after = part.read_bytes().rpartition(b"base_link")
    part.write_bytes(before + b"base_lank" + after)
    with pytest.warns(InputWarning, match="is damaged .crc.*as far as it goes|left out"):
        seen = read(part)
    assert 30 < len(seen.time) < 40
    assert_sees_the_ball(seen, len(seen.time))


def test_messages_that_damage_hides_are_missed_by_the_count_in_the_index(tmp_path):
    part = rewritten_mcap(tmp_path, use_chunking=False)
    size = len(next(make_reader(io.BytesIO(part.read_bytes())).iter_messages("/robot_0/odom"))[2].data)
    start = b"\x05" + (22 + size).to_bytes(8, "little")  # a message's opcode and length
    before, _, after = part.read_bytes().rpartition(start)
    part.write_bytes(before + b"\x80" + start[1:] + after)  # an opcode that readers pass over
    with pytest.warns(InputWarning, match="its index lists 82 messages.*81 messages|left out"):
        read(part)


def test_compressed_messages_that_do_not_state_their_size(tmp_path):
    part = only_part(write_bag(tmp_path / "bag", plain(), "sqlite3"))
    with contextlib.closing(sqlite3.connect(part)) as database, database:
        database.create_function("compressed", 1, zstandard.ZstdCompressor(write_content_size=False).compress)
        database.execute("UPDATE messages SET data = compressed(data)")
    assert_sees_the_ball(read(part))


def test_a_torn_page_ends_the_reading(tmp_path):
    part = only_part(write_bag(tmp_path / "bag", plain(20), "sqlite3"))
    with part.open("r+b") as file:
        file.seek(part.stat().st_size // 8192 * 4096)
        file.write(bytes(3 * 4096))
    with pytest.warns(InputWarning, match="is damaged.*as far as it goes"):
        seen = read(part)
    assert 100 < len(seen.time) < 300
    assert_sees_the_ball(seen, len(seen.time))


def test_messages_in_a_write_ahead_log_count_and_the_bag_is_left_as_it_was(tmp_path):
    whole = only_part(write_bag(tmp_path / "bag", plain(), "sqlite3"))
    with contextlib.closing(sqlite3.connect(whole)) as recorder:
        recorder.executescript(
            "CREATE TEMP TABLE later AS SELECT * FROM messages WHERE id > 9; DELETE FROM messages WHERE id > 9;"
            "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM later"
        )
        killed = shutil.copytree(whole.parent, tmp_path / "killed")
    before = {file: file.read_bytes() for file in killed.iterdir()}
    with pytest.warns(InputWarning, match="left a -wal file"):
        assert_sees_the_ball(read(killed))
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize(
    "files, message",
    [
        ({"a.mcap": b""}, "is empty, and no message"),
        ({"a.db3": b"text"}, "neither MCAP nor SQLite"),
        ({"a.mcap": b"\x89MCAP0\r\n\x01"}, "is cut off, and no message"),
        ({"a.mcap.zstd": b"\x28\xb5\x2f\xfd"}, "is compressed, and is cut off or damaged, and no message"),
        ({"a.db3": b"version https://git-lfs.github.com"}, "git lfs pull"),
        ({"metadata.yaml": b""}, "holds no .mcap or .db3"),
        ({"a_0.mcap": b"", "b_0.mcap": b""}, "several recordings"),
        ({"a.bag": b"#ROSBAG V2.0"}, "ROS 1.*rosbags-convert"),
    ],
)
def test_refusals(tmp_path, files, message):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_quietly(tmp_path / "a.bag" if "a.bag" in files else tmp_path)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    kinds = [("mcap", None), ("mcap", "storage"), ("sqlite3", None), ("sqlite3", "file")]
    return [only_part(write_bag(folder / f"{k}/bag", plain(1), *kind)) for k, kind in enumerate(kinds)]


@pytest.mark.parametrize("kind", range(4))
@given(
    edits=st.lists(st.tuples(st.integers(0, 10**6), st.binary(min_size=1, max_size=9)), max_size=9), cut=st.booleans()
)
def test_random_damage(samples, kind, edits, cut):
    part, data = samples[kind].with_name(f"damaged_{samples[kind].name}"), samples[kind].read_bytes()
    for place, written in edits:
        place %= len(data)
        data = data[:place] + written + data[place + len(written) :]
    part.write_bytes(data[:place] if cut and edits else data)
    with contextlib.suppress(InputError):
        seen = read_quietly(part)
        assert all(np.isfinite(column).all() for column in (seen.time, seen.origin, seen.direction))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.slow
def test_memory_does_not_grow_with_images_or_poses(tmp_path, storage):
    peaks = []
    for seconds in (6, 6, 30):  # the first also loads the types, and fills the robots' histories
        records = (each for each in with_images(seconds) if "bearing" not in each[1] or each[0] < 2)
        bag = write_bag(tmp_path / f"{len(peaks)}/bag", records, storage)
        tracemalloc.start()
        assert_sees_the_ball(read(bag))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000


def test_the_archive_of_a_bag_is_checked(tmp_path):
    seen, path = read(write_bag(tmp_path / "bag", plain())), tmp_path / "kept.npz"
    wrong = {"robot": seen.robot * 0, "target": seen.target + 1, "time": seen.time[::-1], "range": seen.range[1:]}
    for name, column in (wrong | {"origin": seen.origin * np.nan}).items():
        write_archive(path, replace(seen, **{name: column}))
        with pytest.raises(InputError, match="does not hold sightings"):
            read_archive(path)
