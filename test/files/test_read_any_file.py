"""Whatever a path holds, each reader gives a result or an InputError."""

import contextlib
import io
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from dolo_ros.common.errors import InputError
from dolo_ros.files.archive import MAX_ARCHIVE_BYTES, read_arrays
from dolo_ros.files.journeys import read_journeys
from dolo_ros.files.map_image import read_grey
from dolo_ros.files.movingai import read_blocked
from dolo_ros.files.nav2 import read_description
from dolo_ros.files.sightings import read_sightings
from dolo_ros.files.trace import read_trace
from dolo_ros.files.truth import read_truth
from dolo_ros.files.yaml_text import read_yaml


def small_archive():
    stream = io.BytesIO()
    np.savez_compressed(stream, A=np.eye(2), simplex=True)
    return stream.getvalue()


def small_image(kind):
    stream = io.BytesIO()
    Image.fromarray(np.eye(3, dtype=np.uint8) * 254).save(stream, kind)
    return stream.getvalue()


READERS = {
    "yaml": (read_yaml, b"task: &t {name: a, radius: 1e-3}\nlaw:\n  <<: *t\n  delay: [0, '3']\n"),
    "sightings": (read_sightings, b"time,robot,target,x,y,yaw,bearing\n0,a,1,2.5,3,0,1\n1.5,b,1,2,3,0,1\n"),
    "dated": (read_sightings, b"time;robot;target;x;y;yaw;bearing\n2024-01-31T10:00:00.5+01;a;1;2,5;3;0;1\n"),
    "truth": (lambda path: read_truth(path, ["a", "7"], 2).at(np.zeros(())), b"target,x,y,note\na,1,2,\n007,3,4.5,x\n"),
    "trace": (read_trace, b"round,sender,receiver,delay\n1,0,1,0\n2,1,0,3\n"),
    "archive": (read_arrays, small_archive()),
    "nav2": (
        read_description,
        b"image: a.pgm\nresolution: 0.05\norigin: [0, 1, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2\n",
    ),
    **{kind: (read_grey, small_image(kind)) for kind in ("png", "ppm", "bmp")},
    "ascii pgm": (read_grey, b"P2\n# a\n2 2\n15\n0 15\n7 1\n"),
    "movingai": (read_blocked, b"type octile\nheight 2\nwidth 3\nmap\n.@T\n...\n"),
    "journeys": (lambda path: read_journeys(path, None), b"version 1\n0\ta.map\t3\t2\t0\t0\t2\t1\t2.4\n"),
}
PIECES = [*(bytes([byte]) for byte in b"\"',;.\t\r\n #-:[{&*!\0\xff"), b"", b"nan", b"e999", b"9" * 30]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 3), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)

every_reader = pytest.mark.parametrize("kind", READERS)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "input"


@every_reader
@pytest.mark.filterwarnings("ignore::dolo_ros.common.errors.InputWarning")
@given(edits=EDITS)
def test_random_damage(scratch, kind, edits):
    read, data = READERS[kind]
    for place, removed, inserted in edits:
        place %= len(data)
        data = data[:place] + inserted + data[place + removed :]
    scratch.write_bytes(data)
    with contextlib.suppress(InputError):
        read(scratch)


@every_reader
def test_paths_that_are_not_readable_files(tmp_path, kind):
    read, _ = READERS[kind]
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(MAX_ARCHIVE_BYTES + 1)
    for path, message in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
        (tmp_path / "pipe", "pipe"),
        (Path(os.devnull), "device"),
        (tmp_path / "loop", "cannot be read"),
        (tmp_path / "huge", "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=f"^{path}: .*{message}"):
            read(path)


def test_a_workbook_is_named_as_one(tmp_path):
    (tmp_path / "s.xlsx").write_bytes(small_archive())
    with pytest.raises(InputError, match="workbook.*CSV"):
        read_sightings(tmp_path / "s.xlsx")
