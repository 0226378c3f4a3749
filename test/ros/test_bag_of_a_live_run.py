"""A bag of a real run's topics holds the lines that its agents saw."""

import numpy as np
import pytest
from bag_tools import store
from fleet_tools import rounds_scored, sets
from rosbags.rosbag2 import StoragePlugin, Writer

from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.run import Run

pytestmark = [pytest.mark.ros, pytest.mark.slow]
FLEET = {"task.agents": 3, "robots.offsets": [[1, 2, 0.5], [-3, 0, 2], [0, 1, -1]], "namespace": "lab"}


def record(node, writer, topic, kind, name, heard):
    from rclpy.qos import qos_profile_sensor_data

    connection = writer.add_connection(topic, name, typestore=store())

    def write(data):
        writer.write(connection, node.get_clock().now().nanoseconds, data)
        heard.add(topic)

    node.create_subscription(kind, topic, write, qos_profile_sensor_data, raw=True)


def test_a_recording_of_the_cameras_gives_the_live_lines(fleet, tmp_path):
    from geometry_msgs.msg import Vector3Stamped
    from nav_msgs.msg import Odometry

    bag, folder, heard = tmp_path / "bag", tmp_path / "run", set()
    settings = sets({**FLEET, "rounds": "endless"})
    run = fleet.start("run", "cameras", *settings, "--processes=1", "--no-report", f"--out={folder}")
    with Writer(bag, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        for robot in (f"/lab/robot_{k}" for k in range(3)):
            record(fleet.node, writer, f"{robot}/odom", Odometry, "nav_msgs/msg/Odometry", heard)
            for topic in (f"{robot}/bearing/target_{k}" for k in range(2)):
                record(fleet.node, writer, topic, Vector3Stamped, "geometry_msgs/msg/Vector3Stamped", heard)
        fleet.until(lambda: len(heard) == 9, "the recorder to hear every topic")
        enough = rounds_scored(folder) + 100
        fleet.until(lambda: rounds_scored(folder) > enough, "some recorded rounds")
        fleet.end(run)

    seen = load("localization", {**FLEET, "task.sightings": bag, "task.dimensions": 2}).task.sightings
    rows = Run(folder).array("observations.npy")
    columns = load("cameras", FLEET, under_ros=True).task.cameras.columns
    assert np.abs(columns.get(rows[:10], "direction")).sum(axis=(0, 2, 3)).all(), "a camera came after the start"
    live = np.concatenate([columns.get(rows[-80:], name) for name in ("origin", "direction")], axis=-1).reshape(-1, 4)
    live = live[np.abs(live[:, 2:]).sum(axis=1) > 0]
    misses = np.abs(live[:, None] - np.hstack([seen.origin, seen.direction])).max(axis=2).min(axis=1)
    print(f"{np.sum(misses < 1e-9)} of {len(live)} live lines are among the bag's {len(seen.time)}")
    assert len(live) > 300 and np.mean(misses < 1e-9) > 0.9  # best effort may lose a few
