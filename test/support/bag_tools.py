"""Bags written by rosbags, of robots that drive in circles and see a ball. SciPy does the geometry."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

EPOCH = 1_700_000_000
BALL = np.array([0.5, -0.3, 0.8])
OPTICAL = [0.3, 0.1, 0.4, -np.pi / 2, 0, -np.pi / 2]
store = cache(lambda: get_typestore(Stores.ROS2_JAZZY))


def make(kind, *fields, package="geometry_msgs"):
    return store().types[f"{package}/msg/{kind}"](*fields)


def matrix(x=0, y=0, z=0, roll=0, pitch=0, yaw=0):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_matrix(), (x, y, z)
    return pose


def header(time, frame):
    stamp = (0, 0) if time is None else divmod(EPOCH * 10**9 + round(time * 1e9), 10**9)
    return make("Header", make("Time", *stamp, package="builtin_interfaces"), frame, package="std_msgs")


def _parts(pose, place):
    return make(place, *pose[:3, 3]), make("Quaternion", *Rotation.from_matrix(pose[:3, :3]).as_quat())


def pose_message(source, time, pose, frame="map", child=""):
    head, pose = header(time, frame), make("Pose", *_parts(pose, "Point"))
    if source == "mocap":
        return make("PoseStamped", head, pose)
    pose, still = make("PoseWithCovariance", pose, np.zeros(36)), make("Vector3", 0, 0, 0)
    if source == "amcl":
        return make("PoseWithCovarianceStamped", head, pose)
    twist = make("TwistWithCovariance", make("Twist", still, still), np.zeros(36))
    return make("Odometry", head, child, pose, twist, package="nav_msgs")


def transform(time, parent, child, pose):
    link = make("TransformStamped", header(time, parent), child, make("Transform", *_parts(pose, "Vector3")))
    return make("TFMessage", [link], package="tf2_msgs")


def sight(time, frame, frame_pose, origin=None):
    """The direction from `origin` to the ball, or without that, its place."""
    if origin is None:
        return make("PointStamped", header(time, frame), make("Point", *np.linalg.solve(frame_pose, [*BALL, 1])[:3]))
    return make("Vector3Stamped", header(time, frame), make("Vector3", *frame_pose[:3, :3].T @ (BALL - origin)))


def image(time, size):
    pixels = np.random.default_rng(0).integers(0, 256, size, dtype=np.uint8)
    return make("CompressedImage", header(time, "camera"), "jpeg", pixels, package="sensor_msgs")


def place(robot, time):
    angle = 2 * robot + 0.1 * time
    return matrix(3 * np.cos(angle), 3 * np.sin(angle), yaw=angle + np.pi / 2)


def moments(seconds=2, names=("robot_0", "robot_1")):
    """Each robot's pose ten times a second, and its pose 0.03 s later, when it looks."""
    for step in range(seconds * 10 + 1):
        for robot, name in enumerate(names):
            t = step / 10
            yield SimpleNamespace(robot=robot, name=name, t=t, pose=place(robot, t), looks=step < seconds * 10)


def bearing(at, frame=None, topic="/{}/bearing/ball", clock=0):
    """A record of a bearing in the robot's own frame, between two of its poses."""
    t = at.t + 0.03
    pose = place(at.robot, t)
    message = sight(t + clock, f"{at.name}/base_link" if frame is None else frame, pose, pose[:3, 3])
    return [(t, topic.format(at.name), message)] * at.looks


def plain(seconds=2, names=("robot_0", "robot_1"), odom="/{}/odom", topic="/{}/bearing/ball", source="odometry"):
    for at in moments(seconds, names):
        yield at.t, odom.format(at.name), pose_message(source, at.t, at.pose)
        yield from bearing(at, topic=topic)


def write_bag(path, records, storage="mcap", compression=None):
    """From records of a time, a topic and a message."""
    writer, connections = Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()]), {}
    if compression:
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    with writer:
        for time, topic, message in records:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store())
            writer.write(connections[topic], EPOCH * 10**9 + round(time * 1e9), store().serialize_cdr(message, kind))
    return path


def assert_sees_the_ball(seen, count=40):
    offset = BALL[: seen.origin.shape[1]] - seen.origin
    assert len(seen.time) == count
    np.testing.assert_allclose(seen.direction, offset / np.linalg.norm(offset, axis=1)[:, None], atol=1e-4)
