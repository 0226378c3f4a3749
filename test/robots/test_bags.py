"""What a bag's topics mean, and what a run keeps of them."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from bag_tools import (
    BALL,
    OPTICAL,
    assert_sees_the_ball,
    bearing,
    image,
    matrix,
    moments,
    place,
    plain,
    pose_message,
    sight,
    transform,
    write_bag,
)
from numpy.linalg import inv

import dolo_ros
from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.engine.scenario.identity import fingerprint, input_digests
from dolo_ros.engine.scenario.loading import load
from dolo_ros.estimation.cameras import ring_of_poses
from dolo_ros.results.runs.replay import replay

pytestmark = pytest.mark.filterwarnings("error::dolo_ros.common.errors.InputWarning")
OFFSETS = [[1, 2, 0.5], [-3, 0, 2]]
FRAMES = [matrix(x, y, yaw=yaw) for x, y, yaw in OFFSETS]


@pytest.fixture
def read(tmp_path):
    def read(records, overrides=None):
        shutil.rmtree(tmp_path / "bag", ignore_errors=True)
        bag = write_bag(tmp_path / "bag", records)
        return load("localization", {"task.sightings": bag, **(overrides or {})}).task.sightings

    return read


def on_odometry(at):
    pose = inv(FRAMES[at.robot]) @ at.pose
    return at.t, f"/{at.name}/odom", pose_message("odometry", at.t, pose, f"{at.name}/odom", f"{at.name}/chassis")


@pytest.mark.parametrize("source", ["odometry", "mocap", "amcl"])
def test_a_pose_topic_is_known_by_its_type_and_each_sighting_keeps_its_time(read, source):
    seen = read(plain(source=source))
    assert_sees_the_ball(seen)
    assert (seen.robots, seen.targets) == (("robot_0", "robot_1"), ("ball",)) and np.isnan(seen.range).all()
    np.testing.assert_array_equal(seen.time, np.repeat(np.arange(20) / 10, 2))


def test_odometry_fills_in_between_the_poses_of_amcl(read):
    records = [each for at in moments() for each in (on_odometry(at), *bearing(at))]
    records += [(at.t - 0.01, f"/{at.name}/amcl_pose", pose_message("amcl", at.t, at.pose)) for at in moments(0)]
    with pytest.warns(InputWarning, match="offsets is not used"):
        assert_sees_the_ball(read(records, {"robots.pose_topic": "amcl_pose", "robots.offsets": OFFSETS}))


@pytest.mark.parametrize("topic, prefix", [("/tf", "{}/"), ("/{}/tf", "")])
def test_poses_from_tf(read, topic, prefix):
    def records():
        for at in moments():
            tf, odom, base = (each.format(at.name) for each in (topic, prefix + "odom", prefix + "base_link"))
            yield at.t, tf, transform(at.t, odom, base, inv(FRAMES[at.robot]) @ at.pose)
            yield from bearing(at, base)
            if at.t == 1:  # the recorder found this topic late
                yield at.t, f"{tf}_static", transform(None, "map", odom, FRAMES[at.robot])

    assert_sees_the_ball(read(records(), {"robots.pose": "tf"}))
    with pytest.raises(InputError, match="no pose comes from tf, from earth to.*world_frame.*the frames are .*map"):
        read(records(), {"robots.pose": "tf", "robots.world_frame": "earth"})


def in_frame(frame, ranged=False):
    for at in moments():
        yield on_odometry(at)
        pose = place(at.robot, at.t + 0.03)
        eye = pose @ matrix(*OPTICAL) if "optical" in frame else pose
        axes = {"map": np.eye(4), "{}/odom": FRAMES[at.robot]}.get(frame, eye)
        message = sight(at.t + 0.03, frame.format(at.name), axes, None if ranged else eye[:3, 3])
        yield from [(at.t + 0.05, f"/{at.name}/{'sighting' if ranged else 'bearing'}/ball", message)] * at.looks


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("ranged", [False, True], ids=["bearing", "point"])
@pytest.mark.parametrize("frame", ["map", "{}/odom", "{}/chassis", "", "{}/optical", "optical"])
def test_bearings_and_points_in_any_frame(read, frame, ranged, dims):
    mounts = [transform(0, f"{at.name}/base_link", f"{at.name}/optical", matrix(*OPTICAL)) for at in moments(0)]
    overrides = {"robots.offsets": OFFSETS, "task.dimensions": dims, "robots.camera": OPTICAL if frame else None}
    overrides |= {"robots.camera": [9] * 6} if frame == "{}/optical" else {}  # tf comes first
    seen = read([*in_frame(frame, ranged), *((1.5, "/tf_static", each) for each in mounts)], overrides)
    assert_sees_the_ball(seen)
    ranges = np.linalg.norm(BALL[:dims] - seen.origin, axis=1)
    np.testing.assert_allclose(seen.range, ranges if ranged else np.nan, atol=1e-3)


def test_offsets_from_the_starts_need_robots_that_stand_at_first(read):
    records = [each for at in moments() for each in (on_odometry(at), *bearing(at))]
    with pytest.warns(InputWarning, match="already moving"):
        seen = read(records, {"robots.offsets": "starts"})
    np.testing.assert_allclose(seen.origin[:2, :2], ring_of_poses(2)[:, :2], atol=0.01)
    with pytest.warns(InputWarning, match="count from different points"):
        read(records)


def test_names_choose_and_order_the_robots_and_labels_name_the_targets(read):
    records = plain(names=("lab/a", "lab/b", "lab/c", "a"), topic="/{}/bearing/target_7")
    seen = read(records, {"namespace": "lab", "names": ["c", "a"], "task.targets": ["7"], "robots.camera": [0] * 6})
    assert_sees_the_ball(seen)
    assert (seen.robots, seen.targets) == (("c", "a"), ("7",))
    np.testing.assert_allclose(seen.origin[0], place(2, 0.03)[:3, 3], atol=1e-3)


def test_topics_can_be_mapped(read):
    topics = {"{name}/odom": "/vicon/{name}", "{name}/bearing/{target}": "{name}/eye/{target}/ray"}
    assert_sees_the_ball(read(plain(odom="/vicon/{}", topic="/{}/eye/ball/ray"), {"task.topics": topics}))
    topics = {"robot_0/odom": "/odom", "robot_0/bearing/ball": "/ray"}
    assert_sees_the_ball(read(plain(names=["robot_0"], odom="/odom", topic="/ray"), {"task.topics": topics}), 20)
    assert read(plain(), {"task.topics": {"{name}/bearing/door": "{name}/bearing/ball"}}).targets == ("door",)


@pytest.mark.parametrize(
    "overrides, message",
    [
        (
            {"namespace": "lab"},
            r"no bearings.*/lab/NAME/bearing/TARGET.*\n  /robot_0/odom  nav_msgs/msg/Odometry  \(21",
        ),
        ({"names": ["robot_0", "tb2"]}, "no bearings of tb2"),
        ({"task.targets": ["door"]}, "/robot_0/bearing/door"),
        ({"robots.pose": "mocap"}, "robot_0 has no poses.*PoseStamped.*/image  sensor_msgs/msg/CompressedImage"),
        ({"robots.offsets": [[0, 0, 0]]}, "offsets lists 1 entries.*robot_0, robot_1"),
        ({"task.topics": {"robot_0/odom": "/odometry"}}, "names /odometry, which has no messages"),
        ({"task.topics": {"/image": "robot_0/odom"}}, "each key is a live name"),
        ({"task.topics": {"{name}/odom": "/odom"}}, "the same blanks"),
        ({"task.angles": "degrees"}, "no angles"),
    ],
)
def test_refusals(read, overrides, message):
    with pytest.raises(InputError, match="(?s)" + message):
        read([*plain(), (0, "/image", image(0, 10))], overrides)


def test_bearings_that_cannot_be_placed_are_counted_or_refused(read):
    with pytest.raises(InputError, match="none of the 20 bearings of robot_0.*'optical'.*robots.camera"):
        read(in_frame("optical"))
    with pytest.warns(InputWarning, match="30 of the 50 bearings of robot_. are left out.*no pose"):
        assert_sees_the_ball(read(each for each in plain(5) if "odom" not in each[1] or not 1 < each[0] < 4))


def test_a_bearing_with_no_stamp_takes_the_latest_pose_while_that_is_fresh(read):
    poses = [(t, "/a/odom", pose_message("mocap", t, place(0, t))) for t in (0, 1)]
    eyes = [(0.5, place(0, 0)), (1.5, place(0, 1)), (9, place(0, 9))]
    with pytest.warns(InputWarning, match="1 of the 3 bearings"):
        seen = read([*poses, *((t, "/a/bearing/ball", sight(None, "", eye, eye[:3, 3])) for t, eye in eyes)])
    assert_sees_the_ball(seen, 2)
    assert seen.time.tolist() == [0, 1]


@pytest.mark.parametrize(
    "clock, cause",
    [
        (lambda at: -5 * at.robot, "robot_1 is 5.0 s behind"),
        (lambda at: 3600 * at.robot, "leap 3,600 s"),
        (lambda at: -100 * (at.t > 1.95), "set back"),
    ],
)
def test_clocks_that_disagree_give_way_to_the_recorders(read, clock, cause):
    def records():
        for at in moments():
            yield at.t, f"/{at.name}/odom", pose_message("odometry", at.t + clock(at), at.pose)
            yield from bearing(at, clock=clock(at)) * (at.t < 1.9)

    with pytest.warns(InputWarning, match=f"{cause}.*timed by when they were recorded"):
        seen = read(records())
    assert_sees_the_ball(seen, 38)
    assert seen.time[-1] == pytest.approx(1.8)


def test_a_run_keeps_the_sightings_and_replays_without_the_bag(tmp_path):
    bag = write_bag(tmp_path / "bag", [*plain(10, odom="/{}/pose"), (0, "/image", image(0, 3_000_000))])
    (bag / "metadata.yaml").unlink()
    overrides = {"task.sightings": bag, "task.window": 0.1, "task.targets": ["ball"], "record.regret": "none"}
    overrides["task.topics"] = {"{name}/odom": "{name}/pose"}
    with pytest.warns(InputWarning, match="no metadata.yaml"):
        scenario = load("localization", overrides)
    run = dolo_ros.simulate("localization", overrides, out=tmp_path / "run")
    assert scenario.as_dict()["task"]["sightings"] == str(bag) and "metadata" in run.about_inputs["warnings"][0]
    np.testing.assert_allclose(run.decisions[-1], [BALL, BALL], atol=0.02)
    shutil.rmtree(bag)
    moved = run.folder.rename(tmp_path / "moved")
    assert [(each.name, each.stat().st_size < 30_000) for each in moved.glob("inputs/*")] == [
        ("bag.sightings.npz", True)
    ]
    copy = load(moved / "scenario.yaml")
    assert (fingerprint(copy), input_digests(copy)) == (fingerprint(scenario), input_digests(scenario))
    assert replay(moved).matches


def test_the_libraries_for_bags_are_loaded_only_for_a_bag_and_ros_never(tmp_path):
    script = f"""
import sys, dolo_ros
sys.modules.update(rclpy=None, rosbags=None, mcap=None, zstandard=None)
dolo_ros.check("localization")
bag = {{"task.sightings": {str(write_bag(tmp_path / "bag", plain()))!r}}}
try:
    dolo_ros.check("localization", bag)
except ValueError as error:
    print(error)
del sys.modules["rosbags"], sys.modules["mcap"], sys.modules["zstandard"]
dolo_ros.check("localization", bag)
"""
    assert "pip install 'rosbags" in subprocess.check_output([sys.executable, "-c", script], text=True)
