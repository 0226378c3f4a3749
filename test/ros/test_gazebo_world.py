"""The generated world and bridge settings, as far as they can be checked without Gazebo."""

import math
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage
from shared_data import SHARED

from dolo_ros.common.errors import InputError
from dolo_ros.files.floor_map import FloorMap, read_map
from dolo_ros.ros.gazebo import boxes
from dolo_ros.ros.gazebo.boxes import boxes_of
from dolo_ros.ros.gazebo.bridge import bridge_settings
from dolo_ros.ros.gazebo.world import WorldLayout, model_name, world_sdf

LAYOUT = WorldLayout(
    names=("robot_0", "lab/tb1"),
    poses=((1.0, -2.0, 0.5), (0.123456789, 0.0, -3.0)),
    radius=0.1,
    max_speed=0.22,
    max_turn=2.5,
    stamped=True,
    landmarks=((4.0, 5.0),),
)
DRIVE = "plugin[@name='gz::sim::systems::DiffDrive']"
ODOMETRY = "plugin[@name='gz::sim::systems::OdometryPublisher']"


def world(layout):
    return ElementTree.fromstring(world_sdf(layout)).find("world")


def robots(layout):
    return [model for model in world(layout).iter("model") if model.find(DRIVE) is not None]


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def test_the_world_is_sdf_1_7_and_refers_to_no_other_file():
    sdf = ElementTree.fromstring(world_sdf(LAYOUT))
    assert sdf.get("version") == "1.7"
    assert not {"include", "uri", "mesh", "script"} & {element.tag for element in sdf.iter()}


def test_plugins_are_named_as_in_gazebo_harmonic():
    assert {plugin.get("filename"): plugin.get("name") for plugin in world(LAYOUT).iter("plugin")} == {
        "gz-sim-physics-system": "gz::sim::systems::Physics",
        "gz-sim-user-commands-system": "gz::sim::systems::UserCommands",
        "gz-sim-scene-broadcaster-system": "gz::sim::systems::SceneBroadcaster",
        "gz-sim-diff-drive-system": "gz::sim::systems::DiffDrive",
        "gz-sim-odometry-publisher-system": "gz::sim::systems::OdometryPublisher",
    }


@pytest.mark.parametrize("count", [0, 1, 40])
def test_every_robot_stands_at_its_pose(count):
    names = tuple(f"robot_{index}" for index in range(count))
    poses = tuple((index / 3, -index, index / 20) for index in range(count))
    models = robots(replace(LAYOUT, names=names, poses=poses))
    assert [model.get("name") for model in models] == [model_name(name) for name in names]
    for model, (x, y, yaw) in zip(models, poses):
        assert numbers(model, "pose") == pytest.approx([x, y, 0, 0, 0, yaw], abs=1e-9)


def test_no_robot_name_clashes_with_another_the_scenery_or_a_reserved_word():
    names = "a/b", "a_b", "a__b", "ground", "sun", "landmark_0", "world", "__model__"
    layout = replace(LAYOUT, names=names, poses=((0, 0, 0),) * len(names))
    taken = [element.get("name") for element in world(layout) if element.tag in ("model", "light")]
    assert len(set(taken)) == len(taken)
    assert not any(name == "world" or name.startswith("__") or "/" in name for name in taken)


@pytest.mark.parametrize("radius", [0.03, 0.1, 1])
def test_a_robot_fits_its_circle_and_stands_on_two_wheels_and_a_caster(radius):
    reaches, heights = [], []
    for link in robots(replace(LAYOUT, radius=radius))[0].iter("link"):
        assert float(link.findtext("inertial/inertia/izz")) > 0
        for shape in link.iter("collision"):
            x, y, z = numbers(link if shape.find("pose") is None else shape, "pose")[:3]
            size = float(shape.findtext("geometry/*/radius"))
            reaches.append(math.hypot(x, y) + size)
            heights.append(z - float(shape.findtext("geometry/*/length", 2 * size)) / 2)
    assert max(reaches) == pytest.approx(radius)
    assert sorted(heights)[:3] == pytest.approx([0, 0, 0])
    assert sorted(heights)[3] > 0


def test_the_drive_is_told_the_true_wheels_and_the_limits():
    robot = robots(LAYOUT)[0]
    drive = robot.find(DRIVE)
    for side, sign in ("left", 1), ("right", -1):
        joint = robot.find(f"joint[@name='{drive.findtext(f'{side}_joint')}']")
        wheel = robot.find(f"link[@name='{joint.findtext('child')}']")
        assert numbers(drive, "wheel_separation") == pytest.approx([2 * sign * numbers(wheel, "pose")[1]])
        assert numbers(drive, "wheel_radius") == numbers(wheel, "collision/geometry/sphere/radius")
    for kind, limit in ("linear", LAYOUT.max_speed), ("angular", LAYOUT.max_turn):
        assert numbers(drive, f"min_{kind}_velocity") == [-limit]
        assert numbers(drive, f"max_{kind}_velocity") == [limit]


def test_landmarks_are_seen_but_cannot_be_hit():
    post = world(LAYOUT).find("model[@name='landmark_0']")
    assert numbers(post, "pose")[:2] == [4, 5]
    assert post.find("link/visual") is not None
    assert post.find("link/collision") is None


def cells_in_walls(floor, starts, radius):
    """Which cells of the map, and of a ring round it, have their centre in a box of the world."""
    rows, columns = np.indices(np.add(floor.blocked.shape, 2)) - 0.5
    centres, covered = floor.place(columns + 1j * rows), np.zeros(rows.shape, dtype=bool)
    link = world(replace(LAYOUT, walls=boxes_of(floor, starts, radius))).find("model[@name='walls']/link")
    for solid, seen in zip(link.iter("collision"), link.iter("visual"), strict=True):
        pose, size = numbers(solid, "pose"), numbers(solid, "geometry/box/size")
        assert (pose, size) == (numbers(seen, "pose"), numbers(seen, "geometry/box/size"))
        inside = (centres - complex(*pose[:2])) * np.exp(-1j * pose[5])
        covered |= (np.abs(inside.real) < size[0] / 2) & (np.abs(inside.imag) < size[1] / 2)
    return covered


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9)), st.floats(-4, 4))
def test_boxes_cover_every_blocked_cell_and_none_that_a_robot_can_reach(blocked, yaw):
    blocked[0, 0] = False
    floor, fenced = FloorMap(blocked, 0.5, 3 - 2j, yaw), np.pad(blocked, 1, constant_values=True)
    covered, rooms = cells_in_walls(floor, [floor.place(0.5 + 0.5j)], 0.1), ndimage.label(~fenced)[0]
    assert covered[fenced].all() and not covered[rooms == rooms[1, 1]].any()


@pytest.mark.skipif(not (SHARED / "data/maps").is_dir(), reason="the maps are not in ../shared/data/maps")
def test_a_scanned_map_needs_few_boxes_and_keeps_its_floor():
    floor = read_map(SHARED / "data/maps/depot.yaml")
    assert len(boxes_of(floor, [3 + 3j], 0.1)) < floor.blocked.sum() / 10
    fenced, covered = np.pad(floor.blocked, 1, constant_values=True), cells_in_walls(floor, [3 + 3j], 0.1)
    rooms = ndimage.label(ndimage.distance_transform_edt(~fenced) > 3)[0]
    swept = ndimage.distance_transform_edt(rooms != rooms[60, 60]) <= 2
    assert covered[fenced].all() and not covered[swept].any()


def test_a_map_of_too_many_boxes_is_refused(monkeypatch):
    monkeypatch.setattr(boxes, "MOST_BOXES", 5)
    specks = np.indices((9, 9)).prod(axis=0) % 2 == 1
    with pytest.raises(InputError, match="more than 5 boxes"):
        boxes_of(FloorMap(specks, 1.0, 0j, 0.0), [0.5 + 0.5j], 0.1)


def test_lasers_are_bridged_and_rendered_only_on_request():
    layout = replace(LAYOUT, scan=True, namespace="fleet")
    entries = {entry["ros_topic_name"]: entry for entry in bridge_settings(layout)}
    for name, robot in zip(layout.names, robots(layout)):
        assert entries[f"{name}/scan"]["gz_topic_name"] == robot.findtext("link/sensor/topic")
        assert entries[f"{name}/scan"]["ros_type_name"] == "sensor_msgs/msg/LaserScan"
    assert "Sensors" in world_sdf(layout) and "sensor" not in world_sdf(LAYOUT).lower()


@pytest.mark.parametrize("namespace", ["", "/", "fleet", "/site/fleet/"])
def test_the_bridge_carries_commands_to_the_drive_and_world_poses_back(namespace):
    layout = replace(LAYOUT, namespace=namespace)
    gazebo_topics = {entry["ros_topic_name"]: entry["gz_topic_name"] for entry in bridge_settings(layout)}
    assert gazebo_topics.pop("/clock") == "/clock"
    for name, robot in zip(layout.names, robots(layout)):
        assert robot.findtext(f"{DRIVE}/odom_topic") not in gazebo_topics.values()
        assert gazebo_topics.pop(f"{name}/cmd_vel") == robot.findtext(f"{DRIVE}/topic")
        assert gazebo_topics.pop(f"{name}/odom") == robot.findtext(f"{ODOMETRY}/odom_topic")
        assert "//" not in robot.findtext(f"{DRIVE}/topic")
    assert not gazebo_topics


@pytest.mark.parametrize(("stamped", "twist"), [(True, "TwistStamped"), (False, "Twist")])
def test_bridge_entries_are_spelled_as_in_ros_gz(stamped, twist):
    entries = bridge_settings(replace(LAYOUT, stamped=stamped, namespace="fleet"))
    keys = "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"
    expected = [
        ("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"),
        ("robot_0/odom", "/fleet/robot_0/odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
        (
            "robot_0/cmd_vel",
            "/fleet/robot_0/cmd_vel",
            f"geometry_msgs/msg/{twist}",
            "gz.msgs.Twist",
            "ROS_TO_GZ",
        ),
    ]
    assert entries[:3] == [dict(zip(keys, row)) for row in expected]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"names": ("a",)}, "one pose"),
        ({"landmarks": ((math.nan, 0),)}, "must be finite"),
    ],
)
def test_a_stage_that_could_not_work_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(LAYOUT, **change)


def test_no_ros_is_needed():
    code = "import sys; sys.modules['rclpy'] = None; import dolo_ros.ros.gazebo.bridge"
    subprocess.run([sys.executable, "-c", code], check=True)
