"""The product's unchanged nodes drive robots in real Gazebo, and Gazebo's own poses judge them."""

import numpy as np
import pytest
from fleet_tools import dolo, ros_environment, sets
from gazebo import harmonic
from gazebo.harness import running_gazebo

import dolo_ros
from dolo_ros.gazebo.staging import IN_GAZEBO, stage_of
from dolo_ros.gazebo.world import world_sdf
from dolo_ros.geometry import least_distance
from dolo_ros.scenario.scenario import load

pytestmark = [pytest.mark.gazebo, pytest.mark.ros]


def drive(release, name, folder):
    """Five robots at 30% loss. Returns the task, the run, and what Gazebo saw."""
    overrides, env = {**IN_GAZEBO, "task.agents": 5, "network.loss": 0.3}, ros_environment()
    scenario = load(name, overrides, under_ros=True)
    stage = stage_of(scenario)
    with running_gazebo(release, stage, world_sdf(stage), folder, env) as gazebo:
        dolo("run", name, *sets(overrides), "--use-sim-time", "--out", folder / "run", env=env)
    record, replay = gazebo.record(), dolo_ros.replay(folder / "run")
    assert replay.matches and replay.checked == scenario.rounds
    nearest = least_distance(record.poses[..., :2]).min()
    print(f"least distance {nearest:.3f} m, contacts {record.contacts:.0f}")
    assert nearest > 3 * stage.radius
    assert release is harmonic or record.contacts == 0
    return scenario.task, dolo_ros.Run(folder / "run"), record


def test_five_robots_swap_places_without_touching(release, tmp_path):
    task, _, record = drive(release, "navigation", tmp_path)
    misses = np.linalg.norm(record.poses[-1, :, :2] - task.goals, axis=1)
    print(f"worst distance to a goal {misses.max():.3f} m")
    assert misses.max() < 0.1 and least_distance(record.poses[..., :2]).min() >= 0.35


def test_five_robots_stay_near_their_targets(release, tmp_path):
    task, run, record = drive(release, "follow", tmp_path)
    set_off = record.times[np.argmax(np.abs(record.poses - record.poses[0]).max(axis=(1, 2)) > 0.02)]
    rounds = np.arange(100, run.summary["rounds"] - 10)
    poses = record.poses[np.searchsorted(record.times, set_off + (rounds - 1) / 10), :, :2]
    misses = np.linalg.norm(poses - [task.true_targets(t) for t in rounds], axis=-1)
    print(f"distance to the targets: mean {misses.mean():.3f} m, worst {misses.max():.3f} m")
    assert misses.max() < 0.6  # the leash itself holds them up to 0.4 m back
    assert np.abs(poses.mean(axis=1)).max() < 0.5 + 0.05


def test_cameras_on_moving_robots_locate_targets(release, tmp_path):
    _, run, record = drive(release, "cameras", tmp_path)
    print(f"error {run.summary['error']:.4f} m")
    assert run.summary["error"] < 0.03
    assert np.linalg.norm(record.poses[-1, :, :2] - record.poses[0, :, :2], axis=1).min() > 2
