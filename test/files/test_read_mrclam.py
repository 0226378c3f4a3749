import numpy as np
import pytest
from shared_data import MRCLAM, needs_mrclam

from dolo_ros.common.arrays import outer, times
from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.files import mrclam
from dolo_ros.files.sightings import read_sightings
from dolo_ros.files.truth import read_truth

pytestmark = pytest.mark.filterwarnings("error")

FILES = {
    "Barcodes.dat": "# Subject #    Barcode #\n 1 \t 5\n 2 \t 14\n 6 \t 63\n 10 \t 7\n",
    "Landmark_Groundtruth.dat": "6 1 2 0.1 0.1\r\n10 3 4 0.1 0.1\r\n",
    "Robot1_Measurement.dat": "100.5 63 1 0\n100.5 14 1 0\n100.6 99 1 0\n101 7 1 3.1\n",
    "Robot1_Groundtruth.dat": "100 0 0 3.1\n101 2 4 -3.1\n",
    "Robot1_Odometry.dat": "never read",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_landmarks_only_with_yaw_unwrapped(folder):
    seen = read_sightings(folder)
    assert (seen.robots, seen.targets, seen.time.tolist()) == (("1",), ("6", "10"), [0, 0.5])
    np.testing.assert_allclose(seen.origin, [[1, 2], [2, 4]])
    np.testing.assert_allclose(seen.direction, [[-1, 0], [1, 0]], atol=1e-12)
    assert read_truth(folder, ["10", "6"], 2).at(np.zeros(())).tolist() == [[3, 4], [1, 2]]


def test_input_files_are_all_that_a_task_may_read(folder):
    assert [path.name for path in mrclam.input_files(folder)] == list(FILES)


def test_sightings_with_no_pose_are_skipped(folder):
    (folder / "Robot1_Measurement.dat").write_text("100.5 63 1 0\n102 63 1 0\n")
    with pytest.warns(InputWarning, match="line 2: skipped 1 of 2"):
        assert len(read_sightings(folder).time) == 1


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("Robot1_Groundtruth.dat", None, "lacks Robot1_Groundtruth.dat"),
        ("Robot1_Measurement.dat", None, "lacks Robot1_Measurement.dat"),
        ("Robot1_Groundtruth.dat", "# nothing", "holds no poses"),
        ("Robot1_Groundtruth.dat", "#\n100 nan 0 0", "line 2: x is nan"),
        ("Robot1_Measurement.dat", "100.5 63 1", "line 1.*needs the numbers"),
        ("Robot1_Measurement.dat", "", "no robot sights a landmark"),
        ("Barcodes.dat", "6 63\n7 63", "line 2: barcode 63 already belongs"),
    ],
)
def test_broken_folders(folder, name, text, message):
    (folder / name).unlink()
    if text is not None:
        (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_sightings(folder)


def test_folders_are_flat_and_in_radians(folder):
    with pytest.raises(InputError, match="in radians"):
        read_sightings(folder, "degrees")
    with pytest.raises(InputError, match="2-D"):
        read_truth(folder, ["6"], 3)


@needs_mrclam
@pytest.mark.parametrize(("sightings", "truth"), [("sightings.csv", "truth.csv"), ("raw", "raw")])
def test_pooled_least_squares_on_data_set_6(sightings, truth):
    seen = read_sightings(MRCLAM / sightings)
    across = np.eye(2) - outer(seen.direction, seen.direction)
    estimates = [
        np.linalg.solve(across[rows].sum(0), times(across, seen.origin)[rows].sum(0))
        for rows in (seen.target == target for target in range(len(seen.targets)))
    ]
    errors = estimates - read_truth(MRCLAM / truth, seen.targets, 2).at(np.zeros(()))
    assert (len(seen.time), len(seen.robots), len(seen.targets)) == (15_383, 5, 15)
    assert np.sqrt(np.mean(np.sum(errors**2, axis=1))) == pytest.approx(0.046, abs=0.0005)
