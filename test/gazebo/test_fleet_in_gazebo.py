"""The product's unchanged nodes drive robots in real Gazebo, and Gazebo's own poses judge them."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from fleet_tools import DOLO, dolo, ros_environment, sets, started
from gazebo import harmonic
from gazebo.harness import running_gazebo, with_box
from plugin_page import SENTRIES_PLACES, install

import dolo_ros
from dolo_ros.common.geometry import least_distance
from dolo_ros.engine.scenario.loading import load
from dolo_ros.robots.plane import as_points
from dolo_ros.robots.poses.faults import FAULT
from dolo_ros.ros.gazebo.bridge import bridge_settings
from dolo_ros.ros.gazebo.staging import IN_GAZEBO, layout_of
from dolo_ros.ros.gazebo.world import world_sdf

pytestmark = [pytest.mark.gazebo, pytest.mark.ros]
FIVE = {"task.agents": 5}


def drive(release, name, folder, more=FIVE, env=None, world=world_sdf, staged=lambda layout: layout):
    """At 30% loss. Returns the task, the run, and what Gazebo saw."""
    overrides, env = {**IN_GAZEBO, "network.loss": 0.3, **more}, env or ros_environment()
    scenario = load(name, overrides, under_ros=True)
    layout = staged(layout_of(scenario))
    with running_gazebo(release, layout, world(layout), folder, env) as gazebo:
        dolo("run", name, *sets(overrides), "--use-sim-time", "--out", folder / "run", env=env)
    record, replay = gazebo.record(), dolo_ros.replay(folder / "run", allow_plugins=True)
    assert replay.matches and replay.checked == scenario.rounds
    nearest = least_distance(record.poses[..., :2]).min()
    print(f"least distance {nearest:.3f} m, contacts {record.contacts:.0f}")
    assert not nearest <= 3 * layout.radius  # which is NaN for one robot
    assert release is harmonic or record.contacts == 0
    run = dolo_ros.Run(folder / "run")
    assert (run.named_arrays("status")[FAULT] == 0).all()
    return scenario.task, run, record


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


def test_the_manuals_plugin_drives_robots_to_their_places(release, tmp_path, monkeypatch):
    env = install(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    _, _, record = drive(release, "navigation", tmp_path, {"task.name": "my_fleet.sentries:Sentries"}, env)
    misses = np.linalg.norm(record.poses[-1, :, :2] - SENTRIES_PLACES, axis=1)
    print(f"worst distance to a destination {misses.max():.3f} m")
    assert misses.max() < 0.05 and least_distance(record.poses[..., :2]).min() >= 0.4


def test_the_limit_holds_at_speed_with_latency_and_weak_brakes(release, tmp_path):
    fast = {"robots.latency": 0.3, "robots.max_accel": 0.5, "robots.max_speed": 0.5, "task.step": 0.05}
    task, _, record = drive(release, "navigation", tmp_path, {**FIVE, **fast})
    misses = np.linalg.norm(record.poses[-1, :, :2] - task.goals, axis=1)
    print(f"worst distance to a goal {misses.max():.3f} m")
    assert misses.max() < 0.1 and least_distance(record.poses[..., :2]).min() >= 0.35


def test_the_warehouse_fleet_arrives_past_a_dead_robot(tmp_path):
    task, run, record = drive(harmonic, "warehouse", tmp_path, {})
    misses = np.linalg.norm(record.poses[-1, :, :2] - task.goals, axis=1)
    clearance = task.body.floor.walls.distance(as_points(record.poses[..., :2])).min()
    print(f"makespan {run.summary['makespan']}, clearance {clearance:.3f} m, misses {misses.round(3)}")
    assert misses[1] > 3 and np.delete(misses, 1).max() < 0.1 and run.summary["verdict"] == "ok"
    assert clearance >= 0.2 and least_distance(record.poses[..., :2]).min() >= 0.4


def test_a_robot_with_a_laser_drives_round_a_box_that_the_map_does_not_show(tmp_path):
    journey = {"task.starts": [[0.7, 2.6]], "task.goals": [[6.3, 2.6]], "failures": [], "robots.scan": True}
    box = 3.5, 2.6, 0.5, 0.5
    task, _, record = drive(
        harmonic, "warehouse", tmp_path, {**journey, "rounds": 800}, staged=lambda layout: with_box(layout, *box)
    )
    clearance = np.linalg.norm(np.maximum(np.abs(record.poses[:, 0, :2] - box[:2]) - 0.25, 0), axis=1).min()
    print(f"clearance from the box {clearance:.3f} m")
    assert clearance >= 0.2 and np.linalg.norm(record.poses[-1, 0, :2] - task.goals[0]) < 0.1


def slippery(layout):
    """The wheels grip less than the motors pull, and are a tenth smaller than the driver thinks."""
    world = world_sdf(layout).replace("<mu>1</mu><mu2>1</mu2>", "<mu>0.06</mu><mu2>0.06</mu2>")
    return re.sub(r"<wheel_radius>([\d.]+)", lambda found: f"<wheel_radius>{float(found[1]) / 0.9}", world)


def counted_by_the_wheels(layout):
    return slippery(layout).replace("/odom<", "/unused<").replace("/wheel_odom<", "/odom<")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("poses", ["tracked", "counted by the wheels"])
def test_healthy_robots_that_slip_with_noisy_poses_are_never_held(poses, seed, tmp_path):
    wheels = {"robots.body": "hardware", "robots.offsets": "starts", "task.separation": 0.8, "task.radius": 2.5}
    more, world = ({}, slippery) if poses == "tracked" else (wheels, counted_by_the_wheels)
    more = {**FIVE, "seed": seed, "rounds": 700, **more}
    task, run, record = drive(harmonic, "navigation", tmp_path, more, ros_environment(POSE_JITTER="0.005"), world)
    driven = np.linalg.norm(np.diff(record.poses[..., :2], axis=0), axis=-1).sum()
    misses = np.linalg.norm(record.poses[-1, :, :2] - task.goals, axis=1)
    print(f"driven {driven:.1f} m in all, worst distance to a goal {misses.max():.3f} m")
    assert run.summary["arrived"] == 5 and (poses == "tracked" or misses.min() > 0.1)


def with_true_odometry(layout):
    """For the stand-in sensors, which must see what is really there."""
    entries = bridge_settings(layout)
    counted = [each for each in entries if each["ros_topic_name"].endswith("/odom")]
    topics = "ros_topic_name", "gz_topic_name"
    return entries + [each | {key: each[key].replace("/odom", "/unused") for key in topics} for each in counted]


def test_robots_on_drifting_wheels_navigate_by_the_poses_that_self_localization_gives(tmp_path):
    """On odometry alone, as the test above shows, each of them misses its goal."""
    driving = {**FIVE, "rounds": 850, "network.loss": 0.3, "task.separation": 0.8, "task.radius": 2.5}
    driving |= {"robots.body": "hardware", "robots.pose": "amcl", "robots.pose_topic": "/locating/{name}/pose"}
    scenario, env = load("navigation", driving, under_ros=True), ros_environment()
    locating = {"namespace": "locating", "rounds": "endless", "task.starts": scenario.body.starts.tolist()}
    locating |= {"task.anchored": [0, 2], "robots": {"body": "hardware", "pose_topic": "/{name}/odom"}}
    sensing = {**locating, "robots": {"body": "hardware", "pose": "odometry", "pose_topic": "/{name}/unused"}}
    layout = layout_of(scenario)
    commands = {
        "scene": ["scene", "self_localization", *sets(sensing), "--ros-args", "-p", "use_sim_time:=true"],
        "run": [
            "run",
            "self_localization",
            *sets(locating),
            "--use-sim-time",
            "--processes=1",
            f"--out={tmp_path}/poses",
        ],
    }
    with ExitStack() as stack:
        world = counted_by_the_wheels(layout)
        gazebo = stack.enter_context(running_gazebo(harmonic, layout, world, tmp_path, env, with_true_odometry))
        for name, command in commands.items():
            stack.enter_context(started([*DOLO, *command], env, tmp_path / f"{name}.log"))
        dolo("run", "navigation", *sets(driving), "--use-sim-time", "--processes=1", "--out", tmp_path / "run", env=env)
    poses = gazebo.record().poses[..., :2]
    misses = np.linalg.norm(poses[-1] - scenario.task.goals, axis=1)
    print(f"worst distance to a goal {misses.max():.3f} m, least distance {least_distance(poses).min():.3f} m")
    assert misses.max() < 0.1 and least_distance(poses).min() >= 0.8
    assert dolo_ros.Run(tmp_path / "run").summary["verdict"] == "ok" and dolo_ros.replay(tmp_path / "poses").matches


def test_robots_pursue_a_target(tmp_path):
    _, run, _ = drive(harmonic, "pursuit", tmp_path, {})
    ring = np.linalg.norm(run.positions[150:] - run.scene["targets"][150:], axis=-1)
    print(f"error {run.summary['rms_error']:.3f} m, distance to the target {ring.min():.2f} to {ring.max():.2f} m")
    assert np.abs(ring - 1).max() < 0.25
