"""Both estimators on real nodes."""

import numpy as np
import pytest
from fleet_tools import sets

import dolo_ros
from dolo_ros.robots.poses.messages import stamp_of

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.jazzy]


def heard_during(fleet, scenario, overrides, topics, folder):
    heard = {topic: [] for topic in topics}
    for topic, kind in topics.items():
        fleet.node.create_subscription(kind, topic, heard[topic].append, 1000)
    fleet.dolo("run", scenario, *sets(overrides), "--out", folder, "--no-report")
    assert dolo_ros.replay(folder).matches
    return dolo_ros.Run(folder), *heard.values()


def test_robots_pursue_a_target_and_publish_its_track(fleet, tmp_path):
    from nav_msgs.msg import Odometry

    run, tracks = heard_during(fleet, "pursuit", {"rounds": 250}, {"robot_1/track/target_0": Odometry}, tmp_path)
    truth = run.scene["targets"][150:]
    assert np.abs(np.linalg.norm(run.positions[150:] - truth, axis=-1) - 1).max() < 0.25 < np.ptp(truth, axis=0).min()
    last = tracks[-1]
    t = np.flatnonzero(run.decisions[:, 1, 0] == last.pose.pose.position.x)[0]
    assert np.array_equal(last.pose.covariance.reshape(6, 6)[:2, :2], run.covariances[t, 1, 0])
    assert [last.twist.twist.linear.x, last.twist.twist.linear.y] == run.velocities[t, 1, 0].tolist()
    assert run.summary["rms_error"] < 0.1


def test_robots_locate_themselves_from_live_odometry_and_sightings(fleet, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry

    overrides = {"rounds": 150, "robots.body": "kinematic"}
    topics = {"robot_2/pose": PoseWithCovarianceStamped, "robot_2/odom": Odometry}
    run, poses, odometry = heard_during(fleet, "self_localization", overrides, topics, tmp_path)
    counted = min(odometry, key=lambda each: abs(stamp_of(each) - stamp_of(poses[-1]))).pose.pose.position
    truth, place = -2 - 1j * complex(counted.x, counted.y), poses[-1].pose.pose.position  # it starts facing along -y
    assert abs(complex(place.x, place.y) - truth) < 0.1 and abs(truth + 2) > 1
    # It sees no landmark, and its start is known to 0.1 m, so this takes the others' sightings.
    assert 0 < poses[-1].pose.covariance[0] < 0.06**2 and run.summary["verdict"] == "ok"
