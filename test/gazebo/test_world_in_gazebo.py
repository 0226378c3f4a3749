"""The generated robots and the harness around them, in real Gazebo."""

import math
import os
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from gazebo import classic, harmonic
from gazebo.harness import running_gazebo, sdf_complaints, with_box

from dolo_ros.engine.scenario.catalogue import config_folder
from dolo_ros.files.floor_map import read_map
from dolo_ros.ros.gazebo.boxes import boxes_of
from dolo_ros.ros.gazebo.world import WorldLayout, world_sdf

pytestmark = pytest.mark.gazebo

CLASSIC_ONLY = pytest.mark.parametrize("release", [classic], ids=[classic.NAME], indirect=True)
DOMAIN = 1 + os.getpid() % 100
ENV = {"ROS_DOMAIN_ID": str(DOMAIN), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
LAYOUT = WorldLayout(
    names=("straight", "lab/turning", "arcing", "too_fast", "idle"),
    poses=((1, 2, 0.5), (-1, 0, 1), (-2, -2, 0), (3, -1, 0), (0, -1, -2)),
    radius=0.1,
    max_speed=0.3,
    max_turn=2.0,
    stamped=True,
    landmarks=((1 + 0.5 * math.cos(0.5), 2 + 0.5 * math.sin(0.5)),),  # in the way of "straight"
    namespace="/harness/fleet",
)
COMMANDS = {"straight": (0.2, 0), "lab/turning": (0, 1), "arcing": (0.2, -0.8), "too_fast": (-5, 0)}


@contextmanager
def ros_node(namespace):
    import rclpy  # here, so that the usual tests can be collected with no ROS

    context = rclpy.Context()
    with pytest.MonkeyPatch.context() as patch:
        for key, value in ENV.items():
            patch.setenv(key, value)
        context.init(args=[])
        node = rclpy.create_node("driver", namespace=namespace, context=context)
    try:
        yield node
    finally:
        node.destroy_node()
        context.shutdown()


def drain(subscription):
    messages = []
    while taken := subscription.handle.take_message(subscription.msg_type, False):
        messages.append(taken[0])
    return messages


def drive(release, layout, commands, duration, folder):
    """Sends each command once. Gives when, Gazebo's record, and the first robot's odometry and the clock."""
    from geometry_msgs.msg import Twist, TwistStamped
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock

    world = world_sdf(layout)
    with running_gazebo(release, layout, world, folder, ENV) as gazebo, ros_node(layout.namespace) as node:
        kind = TwistStamped if layout.stamped else Twist
        publishers = {name: node.create_publisher(kind, f"{name}/cmd_vel", 1) for name in commands}
        odometry = node.create_subscription(Odometry, f"{layout.names[0]}/odom", lambda _: None, 5000)
        clock = node.create_subscription(Clock, "/clock", lambda _: None, 5000)
        gazebo.wait_for(lambda: all(each.get_subscription_count() for each in publishers.values()), "cmd_vel")
        gazebo.wait_for(lambda: drain(odometry), "odometry")
        gazebo.wait_for(lambda: drain(clock), "the clock")
        start = gazebo.time()
        for name, (speed, turn) in commands.items():
            twist = Twist()
            twist.linear.x, twist.angular.z = float(speed), float(turn)
            publishers[name].publish(TwistStamped(twist=twist) if layout.stamped else twist)
        gazebo.wait_for(lambda: gazebo.time() > start + duration, "the end of the drive")
        heard = drain(odometry), drain(clock)
    assert [process.returncode for process in gazebo.processes.values()] == [0, 0]
    return start, gazebo.record(), *heard


@pytest.fixture(scope="module")
def run(release, tmp_path_factory):
    return drive(release, LAYOUT, COMMANDS, 6, tmp_path_factory.mktemp("gazebo"))


def five_seconds_of(release, run, name):
    """Times, positions and unwrapped headings of one robot, from just before it first moves."""
    start, record, *_ = run
    poses = record.poses[:, LAYOUT.names.index(name)]
    moved = (np.abs(poses - poses[record.times <= start][-1]).max(axis=1) > 1e-4) & (record.times > start)
    first = np.argmax(moved) - 1
    window = slice(first, np.searchsorted(record.times, record.times[first] + 4.999) + 1)
    assert np.ptp(record.times[window]) == pytest.approx(5, abs=None if release is classic else 0.03)
    return record.times[window], poses[window, :2], np.unwrap(poses[window, 2])


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def test_the_world_is_valid_sdf(release, tmp_path):
    assert sdf_complaints(release, world_sdf(with_box(LAYOUT, 5, 5, 1, 2)), tmp_path) == ""


def test_the_validator_notices_a_broken_world(release, tmp_path):
    assert sdf_complaints(release, world_sdf(LAYOUT).replace(' type="revolute"', ""), tmp_path)


def test_one_command_drives_a_robot_a_metre_straight_through_a_landmark(release, run):
    _, positions, headings = five_seconds_of(release, run, "straight")
    assert positions[-1] - positions[0] == pytest.approx([math.cos(0.5), math.sin(0.5)], abs=0.02)
    assert headings == pytest.approx(0.5, abs=0.01)


def test_a_robot_turns_on_the_spot_at_the_commanded_rate(release, run):
    _, positions, headings = five_seconds_of(release, run, "lab/turning")
    assert (headings[-1] - headings[0]) / 5 == pytest.approx(1, rel=0.02)
    assert np.abs(positions - positions[0]).max() < 0.01


def test_a_robot_follows_the_commanded_arc(release, run):
    _, positions, _ = five_seconds_of(release, run, "arcing")
    assert np.linalg.norm(positions - (-2, -2.25), axis=1) == pytest.approx(0.25, abs=0.015)


def test_speed_is_held_to_the_limit(release, run):
    _, positions, _ = five_seconds_of(release, run, "too_fast")
    assert (positions[-1] - positions[0]) / 5 == pytest.approx([-LAYOUT.max_speed, 0], abs=0.01)


def test_a_robot_with_no_command_stays_where_it_was_put(run):
    _, record, *_ = run
    assert np.abs(record.poses[:, -1] - LAYOUT.poses[-1]).max() < 1e-3


@CLASSIC_ONLY
def test_the_ground_is_not_counted_as_a_contact(run):
    _, record, *_ = run
    assert record.contacts == 0


def test_odometry_is_the_world_pose_at_its_stamp(release, run):
    _, record, odometry, _ = run
    stamps = [seconds(message.header.stamp) for message in odometry]
    assert len(stamps) > 250
    assert np.diff(stamps) == pytest.approx(0.02)
    for stamp, message in zip(stamps, odometry):
        position, rotation = message.pose.pose.position, message.pose.pose.orientation
        pose = position.x, position.y, 2 * math.atan2(rotation.z, rotation.w)
        if release is classic:
            assert pose == pytest.approx(record.poses[np.abs(record.times - stamp).argmin(), 0], abs=1e-4)
        elif stamp <= record.times[-1]:  # Harmonic's record is paced by the wall clock, so it falls between stamps
            true_pose = [np.interp(stamp, record.times, column) for column in record.poses[:, 0].T]
            assert pose == pytest.approx(true_pose, abs=1e-3)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("world", "straight/base_link")
    assert odometry[-1].twist.twist.linear.x == pytest.approx(0.2, rel=0.02)


def test_the_clock_ticks_evenly_on_round_numbers(release, run):
    start, _, _, clock = run
    ticks = [seconds(message.clock) for message in clock]
    milliseconds = {classic: 10, harmonic: 5}[release]
    assert np.diff(ticks) == pytest.approx(milliseconds / 1000)
    assert all(message.clock.nanosec % (milliseconds * 1_000_000) == 0 for message in clock)
    assert ticks[-1] == pytest.approx(start + 6, abs=1)


def test_robots_driven_into_each_other_touch_at_twice_the_radius(release, tmp_path):
    poses = (-0.3, 0, 0), (0.3, 0, math.pi)
    layout = replace(LAYOUT, names=("a", "b"), poses=poses, stamped=False, namespace="")
    _, record, *_ = drive(release, layout, {"a": (0.2, 0), "b": (0.2, 0)}, 2.5, tmp_path)
    assert release is harmonic or record.contacts > 0
    gaps = np.linalg.norm(record.poses[:, 0, :2] - record.poses[:, 1, :2], axis=1)
    assert gaps.min() == pytest.approx(2 * layout.radius, abs=0.005)


@pytest.mark.parametrize("release", [harmonic], ids=[harmonic.NAME], indirect=True)
def test_a_laser_shows_the_walls_and_a_box_that_the_map_lacks(release, tmp_path):
    from sensor_msgs.msg import LaserScan

    walls = boxes_of(read_map(config_folder() / "maps/warehouse.yaml"), [0.6 + 1.6j], LAYOUT.radius)
    layout = replace(LAYOUT, names=("a",), poses=((0.6, 1.6, math.pi / 2),), landmarks=(), walls=walls, scan=True)
    layout = with_box(layout, 0.6, 2.8, 0.4, 0.4)
    with (
        running_gazebo(release, layout, world_sdf(layout), tmp_path, ENV) as gazebo,
        ros_node(layout.namespace) as node,
    ):
        subscription, scans = node.create_subscription(LaserScan, "a/scan", lambda _: None, 100), []
        gazebo.wait_for(lambda: scans.extend(drain(subscription)) or len(scans) > 5, "scans")
    scan = scans[-1]
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    assert np.degrees(angles) == pytest.approx(np.arange(-180, 180), abs=0.01)
    behind, shelf, box, left = scan.ranges[::90]
    assert (behind, shelf, box, left) == pytest.approx((1.5, 0.7, 1.0, 0.5), abs=0.02)
    assert scan.header.frame_id == "a/base_link"
    assert seconds(scan.header.stamp) - seconds(scans[-2].header.stamp) == pytest.approx(0.1, abs=0.01)


@CLASSIC_ONLY
def test_a_gazebo_that_dies_fails_the_test_with_its_log(release, tmp_path):
    world = world_sdf(LAYOUT).replace("<left_joint>left", "<left_joint>no")
    failure = pytest.raises(pytest.fail.Exception, match="has no joint no_wheel_joint")
    with failure, running_gazebo(release, LAYOUT, world, tmp_path, ENV):
        pass


def test_a_missing_installation_fails_and_says_how_to_install(release, tmp_path, monkeypatch):
    for variable in ("DOLO_GAZEBO_ROOT", "DOLO_HARMONIC_ROOT"):
        monkeypatch.setenv(variable, str(tmp_path / "nothing"))
    with pytest.raises(pytest.fail.Exception, match=f"install_{release.NAME}.sh"):
        sdf_complaints(release, world_sdf(LAYOUT), tmp_path)
