import numpy as np
import pytest

from dolo_ros.common.errors import InputWarning
from dolo_ros.files.sightings import read_sightings

pytestmark = pytest.mark.filterwarnings("error")


def ranges(folder, heading, cells, separator=","):
    rows = [f"time,robot,target,x,y,yaw,bearing,{heading}", *(f"{t},a,b,0,0,0,0" for t in range(len(cells)))]
    lines = [row.replace(",", separator) + cell for row, cell in zip(rows, ["", *cells])]
    (folder / "s.csv").write_text("\n".join(lines))
    return read_sightings(folder / "s.csv").range


def test_a_range_may_be_unknown(tmp_path):
    cells = [",2500", ",", ",NaN", ",inf", ",0", ",-1"]
    np.testing.assert_equal(ranges(tmp_path, "Range (mm)", cells), [2.5, *[np.nan] * 5])
    np.testing.assert_equal(ranges(tmp_path, "range", [";2,5", ";"], ";"), [2.5, np.nan])
    np.testing.assert_equal(ranges(tmp_path, "range", ["", ""]), [np.nan] * 2)
    np.testing.assert_equal(ranges(tmp_path, "note", [",2"]), [np.nan])


@pytest.mark.parametrize("heading, cell", [("range", ",far"), ("range (ft)", ",2")])
def test_bad_ranges_leave_the_bearings(tmp_path, heading, cell):
    with pytest.warns(InputWarning, match="line.*no range of this file is used"):
        assert np.isnan(ranges(tmp_path, heading, [",1", cell])).all()


def test_mrclam_has_ranges(tmp_path):
    (tmp_path / "Barcodes.dat").write_text("6 63\n")
    (tmp_path / "Robot1_Measurement.dat").write_text("2 63 4.5 0.1\n1 63 2.5 0.2\n")
    (tmp_path / "Robot1_Groundtruth.dat").write_text("0 0 0 0\n3 0 0 0\n")
    assert read_sightings(tmp_path).range.tolist() == [2.5, 4.5]
