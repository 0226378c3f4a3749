from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_AGENTS, MAX_DELAY, MAX_ROUNDS
from dolo_ros.files import trace

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "round,sender,receiver,delay\n"
AGENTS = st.integers(0, 3) | st.integers(0, MAX_AGENTS - 1)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "links.csv"

    def read(text):
        path.write_bytes(text.encode())
        columns = astuple(trace.read_trace(path))
        assert all(column.dtype == np.int64 for column in columns)
        return list(zip(*columns))

    return read


@given(st.lists(st.tuples(st.integers(1, MAX_ROUNDS), AGENTS, AGENTS, st.integers(0, MAX_DELAY))))
def test_clean_and_messy_files_give_the_same_sorted_rows(read, rows):
    text = HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows)
    expected = sorted((*row, line) for line, row in enumerate(rows, 2))
    assert read(text) == read(text.replace(",", " ; ")) == expected


def test_clean_files_skip_the_table_reader(read, monkeypatch):
    monkeypatch.delattr(trace, "parse_table")
    assert read("\ufeffDelay,round,sender,receiver\r\n3,1,0,2\r\n") == [(1, 0, 2, 3, 2)]


def test_lines_count_empty_rows(read):
    assert read(HEADER + "\n1,0,1,0\n\n2,0,1,3\n") == [(1, 0, 1, 0, 3), (2, 0, 1, 3, 5)]


def test_whole_floats_are_accepted(read):
    assert read(HEADER + "1.0,0.0,1e0,2.00") == [(1, 0, 1, 2, 2)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,0,1,0", "round is 0; it must be from 1"),
        ("1,-1,1,0", "sender is -1"),
        ("1,0,1,100001", "delay is 100001"),
        ("1,0,1,0.5", "delay is '0.5', but it must be a whole number"),
        ("1,0,,0", "receiver is empty"),
        ("1,0,1", "the header has 4 cells"),
        ("1,robot_0,1,0", "sender is 'robot_0'"),
        (f"{2**64 + 1},0,1,0", "round is .*beyond the limit"),
    ],
)
def test_refusals(read, row, message):
    with pytest.raises(InputError, match=f"links.csv, line 3: {message}"):
        read(f"{HEADER}1,0,1,0\n{row}\n")


def test_a_delay_in_milliseconds_is_refused(read):
    with pytest.raises(InputError, match="delay is in 'ms'"):
        read("round,sender,receiver,delay (ms)\n1,0,1,20")
