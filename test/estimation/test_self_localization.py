import numpy as np
import pytest
from shared_data import needs_mrclam

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from testbed import estimation


@pytest.fixture
def recording(tmp_path):
    """Two robots drive along x at 0.1 m/s, and count a tenth more. The first sees a landmark, and is seen."""
    folder, times = tmp_path / "recording", 100 + np.arange(0, 30, 0.25)
    folder.mkdir()
    places = [0.1 * (times - 100) + 1j * y for y in (0, 1)]
    np.savetxt(folder / "Barcodes.dat", [[1, 11], [2, 12], [6, 16], [7, 17]])
    np.savetxt(folder / "Landmark_Groundtruth.dat", [[6, 5, 1, 0, 0], [7, 5, -2, 0, 0]])
    for robot, subjects in ((1, {16: 5 + 1j, 17: 5 - 2j, 12: places[1], 99: 1j}), (2, {11: places[0]})):
        own = places[robot - 1]
        seen = [(times, 0 * times + code, np.abs(at - own), np.angle(at - own)) for code, at in subjects.items()]
        np.savetxt(folder / f"Robot{robot}_Measurement.dat", np.hstack(seen).T)
        np.savetxt(folder / f"Robot{robot}_Odometry.dat", [(time, 0.11, 0.01) for time in times])
        np.savetxt(folder / f"Robot{robot}_Groundtruth.dat", np.column_stack([times, own.real, own.imag, 0 * times]))
    return {"task": {"name": "self_localization", "recording": folder}, "network": {"loss": 0.3, "delay": [0, 3]}}


def test_a_robot_that_sees_no_landmark_is_located_through_one_that_does_and_not_by_the_truth(recording, tmp_path):
    run = dolo_ros.simulate(recording, out=tmp_path / "run")
    assert run.summary["verdict"] == "ok" and run.summary["rounds"] == 298 and run.summary["error"] < 0.03
    assert run.covariances.shape == (298, 2, 3, 3) and np.abs(run.decisions[-1, :, 2]).max() < 0.03
    assert run.summary["dynamic_regret"] > 0 and dolo_ros.replay(run.folder).matches
    unanchored = dolo_ros.simulate(recording, {"task.anchored": [1]}, out=tmp_path / "unanchored")
    assert unanchored.summary["error"] > 0.1
    for file in recording["task"]["recording"].glob("Robot*_Groundtruth.dat"):
        file.unlink()
    with pytest.raises(dolo_ros.InputError, match=r"no ground truth of robot 1 .* task\.starts"):
        load(recording)
    blind = dolo_ros.simulate(recording, {"task.starts": [[0, 0, 0], [0, 1, 0]]}, out=tmp_path / "blind")
    assert np.array_equal(blind.decisions, run.decisions) and blind.summary["error"] is None


def test_a_landmark_in_the_wrong_place_is_a_finding_with_no_truth_needed(recording, tmp_path):
    np.savetxt(recording["task"]["recording"] / "Landmark_Groundtruth.dat", [[6, 5, -2], [7, 5, 1]])
    findings = dolo_ros.simulate(recording, {"rounds": 100}, out=tmp_path / "run").summary["findings"]
    assert any("of the sightings are far from where robot_" in each["text"] for each in findings)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"task.begin": 5}, "the odometry runs from 100.000"),
        ({"task.anchored": [2]}, "names robot 2"),
        ({"task.starts": [[0, 0, 0]]}, "lists 1 poses, but .* holds 2 robots"),
        ({"law": "admm"}, "change with every sighting"),
    ],
)
def test_mistakes_are_refused_with_the_cause(overrides, cause, recording):
    with pytest.raises(dolo_ros.InputError, match=cause):
        load(recording, overrides)


def test_robots_that_are_cut_off_for_a_while_are_located_again(tmp_path):
    overrides = {"rounds": 300, "network.outages": [{"rounds": [30, 230]}]}
    run = dolo_ros.simulate("self_localization", overrides, out=tmp_path)
    assert run.metrics["error"][-1] < 0.08 and run.summary["coverage"] > 0.9


@needs_mrclam
@pytest.mark.slow
@pytest.mark.parametrize(("anchored", "central"), [(None, 0.130), ([2], 0.208)])
def test_real_robots_are_located_as_well_as_by_the_published_central_filter(anchored, central, tmp_path):
    summary = dolo_ros.simulate(estimation.mrclam(anchored), out=tmp_path).summary
    assert summary["rms_error"] <= central and summary["verdict"] == "ok"
