"""Pages about runs on a user's own sightings."""

import numpy as np
import pytest
from report_samples import figure_texts

import dolo_ros
from dolo_ros.common.errors import InputWarning

CAMERAS = np.array([[5.0, 0], [0, 5], [-4, 1]])
DOOR = np.array([1.03, 2.07])


def run_on(folder, robots=(1, 2, 3), origin=(0, 0), cameras=CAMERAS, turns=0, **overrides):
    folder.mkdir()
    lines = ["time,robot,target,x,y,yaw,bearing"]
    for second in range(80):
        for robot, (x, y), (dx, dy) in zip(robots, cameras + origin, DOOR - cameras):
            lines.append(f"{second},{robot},door,{x},{y},0,{np.arctan2(dy, dx) + 2 * np.pi * turns}")
    (folder / "s.csv").write_text("\n".join(lines))
    (folder / "truth.csv").write_text("target,x,y\ndoor,{},{}".format(*DOOR + origin))
    overrides |= {"task.sightings": folder / "s.csv", "task.truth": folder / "truth.csv", "record.regret": "none"}
    return dolo_ros.simulate("localization", overrides, out=folder.with_name(f"{folder.name}_run"))


def test_map_coordinates_keep_their_centimetres_and_get_short_axes(tmp_path):
    run = run_on(tmp_path / "utm", origin=(500_000, 5_400_000))
    np.testing.assert_allclose(run.scene["estimates"][-1, 0, 0] - [500_000, 5_400_000], DOOR, atol=0.005)
    assert {"x − 500,000 (m)", "y − 5,400,000 (m)", "0"} <= set(figure_texts(dolo_ros.report(run))["map"])


def test_robots_keep_the_files_names_and_a_misleading_one_gets_a_warning(tmp_path):
    assert "robot 3" in figure_texts(dolo_ros.report(run_on(tmp_path / "numbered")))["map"]
    with pytest.warns(InputWarning, match="the file's robot_1 is the agent robot_0"):
        run = run_on(tmp_path / "named", robots=["robot_1", "robot_2", "robot_3"])
    assert {text for text in figure_texts(dolo_ros.report(run))["map"] if "robot_" in text} == {
        "robot_1",
        "robot_2",
        "robot_3",
    }


@pytest.mark.filterwarnings("ignore::dolo_ros.common.errors.InputWarning")
def test_a_warning_about_the_input_reaches_the_verdict_even_if_it_was_silenced(tmp_path):
    page = dolo_ros.report(run_on(tmp_path / "turned", turns=2)).read_text("utf-8")
    assert "looks like degrees" in page and "Verdict: doubtful" in page


def test_recordings_with_one_name_are_not_averaged_as_seeds(tmp_path):
    monday = run_on(tmp_path / "monday")
    again = run_on(tmp_path / "again", seed=1)
    tuesday = run_on(tmp_path / "tuesday", origin=(1, 1))
    assert "3 runs · 2 groups" in dolo_ros.report([monday, again, tuesday], out=tmp_path).read_text("utf-8")


def test_runs_that_differ_in_much_are_named_as_their_folders(tmp_path):
    runs = run_on(tmp_path / "monday"), run_on(tmp_path / "tuesday", origin=(1, 1), graph="line", law="saddle_point")
    assert {"monday_run", "tuesday_run"} <= set(figure_texts(dolo_ros.report(*runs, out=tmp_path))["violation"])
