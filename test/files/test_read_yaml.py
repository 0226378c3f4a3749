import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.files import yaml_text
from dolo_ros.files.yaml_text import dump_yaml, parse_yaml, read_yaml

pytestmark = pytest.mark.filterwarnings("error")

NOT_NUMBERS = ["007", "010", "1:30", "0x10", "1_2", "0,5", "no", "on", "Y", "2024-01-31", "nan", "="]


@pytest.fixture(params=["libyaml", "python"])
def either_parser(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(yaml_text, "_Parser", yaml.SafeLoader)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, text) for text in NOT_NUMBERS],
        ("1e-3", 0.001),
        ("-2E3", -2000.0),
        (".5", 0.5),
        ("10_000", 10_000),
        ("0", 0),
        (".inf", math.inf),
        ("tRuE", True),
        ("FALSE", False),
        ("", None),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("!!float 12", 12.0),
        ("---\n[0, 3]\n---\n", [0, 3]),
        ("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}", {"a": {"p": 1, "q": 2}, "b": {"q": 3, "p": 1}}),
    ],
)
def test_values_mean_what_people_expect(text, value):
    assert repr(parse_yaml(text, "--set")) == repr(value)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is already set on line 1"),
        ("a:\n\tb: 1", "line 2: holds a tab"),
        ("a:\n\u00a0\u00a0b: 1", "line 2: holds a non-breaking"),
        ("a:\u00a01\nb: 2", "line 1: holds a non-breaking"),
        ("a: 1\nb: [1, 2\n", "line 2: is not valid YAML"),
        ("a: 1\nb: \x07", "line 2: YAML does not allow"),
        ("a: \udc80", "line 1: YAML does not allow"),
        ("a: 1\n---\nb: 2", "line 2: a second document"),
        ("a: !!python/name:os.getcwd ''", "line 1: the tag"),
        ("a: !!set {b}", "line 1: the tag"),
        ("a: &x [*x]", "names no anchor"),
        ("{[1]: 2}", "a key must be a name"),
        ("<<: 3", "takes a mapping"),
        ("1e999", "too large"),
        pytest.param("9" * 5000, "too large", id="digits"),
        pytest.param("[" * 200_000, "nested deeper|nesting depth", id="nesting"),
        pytest.param(
            "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)),
            "nested deeper",
            id="nesting by alias",
        ),
    ],
)
def test_bad_yaml_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"^s.yaml.*{message}"):
        parse_yaml(text, "s.yaml")


def test_alias_bomb_is_refused():
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    with pytest.raises(InputError, match="aliases expand past"):
        parse_yaml("\n".join(["a0: &a0 x", *levels]), "s.yaml")


def test_size_and_count_are_limited(monkeypatch):
    with pytest.raises(InputError, match="16 MiB"):
        parse_yaml("#" * (yaml_text.MAX_YAML_BYTES + 1), "s.yaml")
    monkeypatch.setattr(yaml_text, "MAX_VALUES", 3)
    with pytest.raises(InputError, match="more values"):
        parse_yaml("[1, 2, 3]", "s.yaml")


def test_aliases_are_copies():
    value = parse_yaml("a: &x [[1]]\nb: *x", "s.yaml")
    value["a"][0].append(2)
    assert value["b"] == [[1]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_unicode_encodings(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes("name: Tür\r\nstep: 1e-3\r\n".encode(encoding))
    assert read_yaml(tmp_path / "s.yaml") == {"name": "Tür", "step": 0.001}


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Größe café"), ("cp1251", "Первый робот"), ("cp932", "ロボットの位置")]
)
def test_code_pages_are_read_and_the_guess_is_shown(tmp_path, encoding, name):
    (tmp_path / "s.yaml").write_bytes(f"seed: 1\nname: {name}\n".encode(encoding))
    with pytest.warns(InputWarning, match=f"line 2.*{encoding}"):
        assert read_yaml(tmp_path / "s.yaml")["name"] == name


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "s.yaml").write_bytes("a: Größe café\n".encode() + b"b: \xe9\n")
    with pytest.raises(InputError, match="line 2.*UTF-8"):
        read_yaml(tmp_path / "s.yaml")


def test_dump_keeps_order_and_short_lists_on_one_line():
    value = {"z": (0, np.int64(3)), "edges": np.eye(2, dtype=int), "file": Path("a.csv"), "id": "008"}
    assert dump_yaml(value) == "z: [0, 3]\nedges:\n- [1, 0]\n- [0, 1]\nfile: a.csv\nid: '008'\n"


TEXTS = st.text() | st.sampled_from([*NOT_NUMBERS, "1e3", "tRue", "nULL", "<<", "\x85", "a \u00a0" * 60])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner) | st.dictionaries(TEXTS | st.integers(), inner),
    max_leaves=12,
)


@given(VALUES)
def test_dump_round_trips_exactly(value):
    assert repr(parse_yaml(dump_yaml(value), "dump")) == repr(value)
