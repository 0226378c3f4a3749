import math
import re
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.files.sightings import read_sightings

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "time,robot,target,x,y,yaw,bearing"
ROWS = [
    "0,Robot 10,007,1234.5,2.506,0.5,-0.25",
    "0.123,Robot 2,Tür,-3,0.25,1,0.01",
    "0.123,Robot 2,Tür,-3,0.25,1,0.02",
    "61.000001,Robot 2,007,4,5,-3,0",
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sightings") / "s.csv"

    def read(text, angles="auto", encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_sightings(path, angles)

    return read


def assert_same(one, other):
    np.testing.assert_equal(astuple(one)[:-1], astuple(other)[:-1])


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def with_times(*times, heading="time"):
    rows = [f"{time},{row.partition(',')[2]}" for time, row in zip(times, ROWS)]
    return "\n".join([HEADER.replace("time", heading), *rows])


def test_clean_file(read):
    seen = read(CLEAN)
    assert (seen.robots, seen.targets) == (("Robot 2", "Robot 10"), ("007", "Tür"))
    assert seen.time.tolist() == [0, 0.123, 0.123, 61.000001]
    assert (seen.robot.tolist(), seen.target.tolist()) == ([1, 0, 0, 0], [0, 1, 1, 0])
    assert seen.origin[0].tolist() == [1234.5, 2.506]
    np.testing.assert_allclose(seen.direction[0], [math.cos(0.25), math.sin(0.25)])


SAME_AS_CLEAN = {
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', EUROPEAN),
    "thousands": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u202f234,5"),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": 'Trial 3, "hall; x,y\n\n' + CLEAN,
    "upper case": CLEAN.replace(HEADER, HEADER.upper()),
    "commented header": "# " + CLEAN,
    "padding": CLEAN.replace(",", " , "),
    "column order": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": each_line(lambda line: f'id,{line},"a, ""b""\nc"' if line != HEADER else f",{line},note"),
    "notes on some rows": CLEAN.replace("bearing", "bearing,note").replace("0.01", "0.01,blurred"),
    "trailing separators": HEADER + "\n" + ",\n".join(ROWS),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n# a comment, too\n"),
    "joined files": "\n".join([HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]]),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "zeros kept by formula": CLEAN.replace("007", '="007"'),
    "units": CLEAN.replace("x,y,yaw", "x (m),y [m],yaw (rad)"),
    "epoch": with_times("1248444189.599", "1248444189.722", "1248444189.722", "1248444250.599001"),
    "nanoseconds": with_times(
        *(1248444189599000000 + n for n in (0, 123_000_001, 123_000_000, 61_000_001_000)), heading="time (ns)"
    ),
    "ISO dates": with_times(
        "2023-12-31T23:59Z",
        "2024-01-01 00:59:00.123+01:00",
        "2023-12-31T18:29:00.123-0530",
        "2024-01-01T00:00:01.000001Z",
    ),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_as_people_save_them(read, form):
    assert_same(read(SAME_AS_CLEAN[form]), read(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(read, encoding):
    assert_same(read(CLEAN, encoding=encoding), read(CLEAN))


@given(st.permutations(ROWS))
def test_row_order_does_not_matter(read, rows):
    assert_same(read("\n".join([HEADER, *rows])), read(CLEAN))


@given(st.integers(0, 2 * 10**9), st.lists(st.integers(0, 999_999), min_size=4, max_size=4))
def test_epoch_times_lose_no_microsecond(read, start, microseconds):
    text = with_times(*(f"{start}.{part:06}" for part in microseconds), heading="time (s)")
    assert read(text).time.tolist() == [(part - min(microseconds)) / 1e6 for part in sorted(microseconds)]


def test_numpy_savetxt(tmp_path):
    np.savetxt(tmp_path / "s.txt", [[0, 1, 12, 3, 4, 0, 0]], header=HEADER.replace(",", " "))
    seen = read_sightings(tmp_path / "s.txt")
    assert (seen.robots, seen.targets, seen.origin.tolist()) == (("1",), ("12",), [[3, 4]])


WITH_RANGE = each_line(lambda line: line + (",range" if line == HEADER else ",2"))
WITH_NOTE = each_line(lambda line: line + (",note" if line == HEADER else ","))
REFUSED = {
    "is empty; it needs the header": "\n",
    "line 1: no sightings": HEADER,
    "line 1: there is no header": "\n".join(ROWS),
    "line 1: the header lacks yaw": CLEAN.replace("yaw", "heading"),
    "line 1: two columns are called 'x'": CLEAN.replace("bearing", "bearing,X"),
    "line 1: x is in 'ft'": CLEAN.replace(",x,", ",x (ft),"),
    "line 1: there is an elevation but no z": WITH_RANGE.replace("range", "elevation"),
    "line 2: y is empty": CLEAN.replace("2.506", ""),
    "line 2: y is 'NaN', which is not a number": CLEAN.replace("2.506", "NaN"),
    "line 2: y is 'inf'": CLEAN.replace("2.506", "inf"),
    "line 2: y is '1_0'": CLEAN.replace("2.506", "1_0"),
    "line 2: y is '10²'": CLEAN.replace("2.506", "10²"),
    "line 2: y is '1e999', which is beyond": CLEAN.replace("2.506", "1e999"),
    "line 2: y is '2,506', where the comma could mark": CLEAN.replace("2.506", '"2,506"'),
    "line 2: y is '2.506', where the point could mark": EUROPEAN.replace("2,506", "2.506"),
    "line 3: bearing is '0.01', but": EUROPEAN.replace("0,01", "0.01"),
    "line 2: the header has 7 cells, but this row has 8": CLEAN.replace("2.506", "2,506"),
    "line 2: the header has 8 cells, but this row has 9": WITH_NOTE.replace("2.506", "2,506"),
    "line 2: the header has 8 cells, but this row has 7": WITH_RANGE.replace("2.506,", ""),
    "line 5: the header has 7 cells, but this row has 6": CLEAN.removesuffix(",0\n"),
    "line 2: a quoted cell does not end": CLEAN.replace("Robot 10", '"Robot 10'),
    "line 2: robot is '#N/A', which marks a missing value": CLEAN.replace("Robot 10", "#N/A"),
    "line 2: robot is 'a\\nb', which holds a line break": CLEAN.replace("Robot 10", '"a\nb"'),
    "line 2: is longer than": CLEAN.replace("Robot 10", "a" * 100_000),
    "line 2: time is '01/02/2024 10:00', but times must be": with_times("01/02/2024 10:00"),
    "line 2: time is '2024-02-30', which is not a real date": with_times("2024-02-30"),
    "line 2: time is '1248444189599', which is too large for seconds": with_times(1248444189599),
    "line 3: time is '5', but times must be": with_times("2024-02-01", 5),
    "give every date a time zone, or none": with_times("2024-02-01T10:00Z", "2024-02-01T10:00"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_line_and_the_cause(read, message):
    with pytest.raises(InputError, match=r"s\.csv.*" + re.escape(message)):
        read(REFUSED[message])


WARNED = {
    "line 2: bearing is -25.*task.angles: degrees": CLEAN.replace("-0.25", "-25"),
    "line 2: yaw is 170.*task.angles: degrees": CLEAN.replace(",0.5,", ",170,"),
    "z is ignored": WITH_RANGE.replace("range", "z"),
    "line 3: robot 'Robot 2' is taken to differ from 'robot 2'": CLEAN.replace("Robot 10", "robot 2"),
    "looks rounded": with_times("1.24844E+09", "1.24844E+09"),
    "count of days": with_times(45293.416667, 45293.416725),
}


@pytest.mark.parametrize("message", WARNED)
def test_doubtful_files_get_a_warning(read, message):
    with pytest.warns(InputWarning, match=message):
        read(WARNED[message])


def test_degrees_by_option_or_heading(read):
    text = f"{HEADER}\n0,a,b,0,0,60,30"
    headed = text.replace("yaw,bearing", "yaw (deg),bearing [°]")
    np.testing.assert_allclose(read(text, "degrees").direction, [[0, 1]], atol=1e-15)
    assert_same(read(headed), read(text, "degrees"))
    np.testing.assert_allclose(read(text, "radians").direction, [[math.cos(90), math.sin(90)]])
    with pytest.raises(InputError, match="yaw is in degrees, but `task.angles` is radians"):
        read(headed, "radians")


def test_unwrapped_yaw_is_not_taken_for_degrees(read):
    read("\n".join([HEADER, *(f"{n},a,b,0,0,{n},0" for n in range(30))]))


def test_three_dimensions(read):
    seen = read(f"{HEADER},z (mm),elevation\n0,a,b,1,2,90,0,3000,30", "degrees")
    assert seen.origin.tolist() == [[1, 2, 3]]
    np.testing.assert_allclose(seen.direction, [[0, math.sqrt(0.75), 0.5]], atol=1e-15)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ("1700000030,33,door", "line 32: robot '33' is in only 1 of 200 rows"),
        ("1700000030,1,dor", "line 32: target 'dor' is in only 1 of 200 rows"),
        ("1700048255,1,door", "line 32: this time is 48,057 s from the others"),
        ("0,1,door", "line 32: this time is 1,700,000,001 s from the others"),
    ],
)
def test_a_slip_in_one_cell_gets_a_warning(read, slip, message):
    starts = [f"{1_700_000_000 + second},{second % 3},door" for second in range(200)]
    read("\n".join([HEADER, *(f"{start},0,0,0,0" for start in starts)]))
    starts[30] = slip
    with pytest.warns(InputWarning, match=message):
        read("\n".join([HEADER, *(f"{start},0,0,0,0" for start in starts)]))
