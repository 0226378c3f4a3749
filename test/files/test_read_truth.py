import numpy as np
import pytest

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.files.truth import read_truth

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(text, targets, dims=2):
        (tmp_path / "t.csv").write_text(text)
        return read_truth(tmp_path / "t.csv", targets, dims).at(np.zeros(()))

    return read


def test_rows_follow_the_targets(read):
    text = "Target;Z;Y;X\n#1;3;2;1,5\n007;6;5;4\n7;9;8;7\nunseen;0;0;0\n7;9;8;7"
    with pytest.warns(InputWarning, match="taken to differ"):
        assert read(text, ["7", "007", "#1"], 3).tolist() == [[7, 8, 9], [4, 5, 6], [1.5, 2, 3]]


def test_a_missing_target_is_nan(read):
    with pytest.warns(InputWarning, match="no position for 'b'"):
        np.testing.assert_equal(read("target,x,y,z\na,1,2,3", ["a", "b"]), [[1, 2], [np.nan, np.nan]])


def test_zeros_dropped_by_a_spreadsheet_still_match(read):
    with pytest.warns(InputWarning, match="'7' is taken to be '007'"):
        assert read("target,x,y\n7,1,2", ["007"]).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "targets", "dims", "message"),
    [
        ("target,x,y\na,1,2", ["b"], 2, "lists 'a', but the targets are 'b'"),
        ("target,x,y\n7,1,2", ["07", "007"], 2, "lists '7'"),
        ("target,x,y\na,1,2", ["a"], 3, "line 1: the header lacks z"),
        ("target,x,y\na,1,2\na,1,3", ["a"], 2, "line 3: target 'a' has another position on line 2"),
        ("target;x;y\na;1.234;2", ["a"], 2, "line 2.*decimals or thousands"),
        ("target,x,y\n", ["a"], 2, "no targets"),
    ],
)
def test_refusals(read, text, targets, dims, message):
    with pytest.raises(InputError, match=message):
        read(text, targets, dims)
