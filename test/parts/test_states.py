"""`Run.state` for the bundled plants."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import dolo_ros

SAVED = Path(__file__).parents[1] / "saved_runs"
QUICK = {"rounds": 60, "record.regret": "none"}


def test_a_point_is_at_its_start_and_then_where_it_went(tmp_path):
    starts = [[0, 0], [2, 0]]
    run = dolo_ros.simulate("navigation", {**QUICK, "task": {"name": "navigation", "starts": starts}}, out=tmp_path)
    position = run.state("position")
    np.testing.assert_array_equal(position[0], starts)
    np.testing.assert_array_equal(position[1:], run.positions)


def test_wheels_roll_along_their_yaw(tmp_path):
    run = dolo_ros.simulate("navigation", {**QUICK, "robots.latency": 0.15}, out=tmp_path)
    position = run.state("position")
    yaw = run.state("yaw")
    np.testing.assert_array_equal(position[:-1], run.positions)
    move = np.diff(position, axis=0) @ [1, 1j]
    along_and_across = move * np.exp(-0.5j * (yaw[1:] + yaw[:-1]))
    assert along_and_across.real.sum(axis=0).min() > 0.1
    assert np.abs(along_and_across.imag).max() < 1e-3


def test_cars_apply_their_first_input(tmp_path):
    run = dolo_ros.simulate("intersection", QUICK, out=tmp_path)
    dt = run.settings["task"]["dt"]
    speed = run.state("speed")
    np.testing.assert_array_equal(run.state("acceleration")[1:], run.decisions[..., 0])
    np.testing.assert_allclose(np.diff(speed, axis=0), dt * run.decisions[..., 0], atol=1e-12)
    np.testing.assert_allclose(np.diff(run.state("position"), axis=0), dt * (speed[1:] + speed[:-1]) / 2)


@pytest.mark.parametrize("every", [7, 20, 100])
def test_a_thinned_run_keeps_the_first_state_and_those_after_its_rounds(tmp_path, every):
    whole = dolo_ros.simulate("intersection", QUICK, out=tmp_path / "whole")
    thin = dolo_ros.simulate("intersection", {**QUICK, "record.every": every}, out=tmp_path / "thin")
    np.testing.assert_array_equal(thin.state("speed"), whole.state("speed")[::every])


@pytest.mark.ros
@pytest.mark.parametrize("body", ["none", "kinematic"])
def test_nodes_record_every_state_up_to_the_last(fleet, tmp_path, body):
    settings = ["rounds=30", "task.agents=2", f"robots.body={body}"]
    fleet.dolo("run", "navigation", *(f"--set={each}" for each in settings), "--no-report", "--out", tmp_path)
    position = dolo_ros.Run(tmp_path).state("position")
    assert position.shape == (31, 2, 2)
    last_moves = np.linalg.norm(position[-1] - position[-2], axis=-1)
    assert np.all((last_moves > 0.005) & (last_moves < 0.03))


def test_a_state_that_is_not_there_is_explained(tmp_path):
    cars = dolo_ros.simulate("intersection", QUICK, out=tmp_path / "cars")
    with pytest.raises(dolo_ros.InputError, match="no state 'sped'.*speed"):
        cars.state("sped")
    with pytest.raises(dolo_ros.InputError, match="has no plant"):
        dolo_ros.simulate("dispatch", QUICK, out=tmp_path / "dispatch").state("speed")
    with pytest.raises(dolo_ros.InputError, match="saved without its plant's states"):
        dolo_ros.Run(SAVED / "format2_wheels").state("position")


@pytest.mark.parametrize("shapes", [{"speed": []}, {"speed": "3"}, {"speed": [-1], "position": [4]}, {"speed": [3.0]}])
def test_names_that_do_not_fit_the_file_are_refused(tmp_path, shapes):
    dolo_ros.simulate("intersection", QUICK, out=tmp_path)
    about = json.loads((tmp_path / "inputs.json").read_text())
    (tmp_path / "inputs.json").write_text(json.dumps({**about, "states": shapes}))
    with pytest.raises(dolo_ros.InputError, match="does not describe the states.npy"):
        dolo_ros.Run(tmp_path).state("speed")


def test_a_replay_refuses_a_record_that_is_cut_short(tmp_path):
    folder = shutil.copytree(SAVED / "format2_ros_wheels", tmp_path / "run")
    np.save(folder / "status.npy", np.load(folder / "status.npy")[:5])
    with pytest.raises(dolo_ros.InputError, match="status.npy does not hold"):
        dolo_ros.replay(folder)
