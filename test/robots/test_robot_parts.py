import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dolo_ros.common.ros_names import ROS_NAME
from dolo_ros.files.labels import target_tokens
from dolo_ros.robots.plants.wheel_controller import Momentum
from dolo_ros.robots.plants.wheels import STOP, Command, Drive, Planar, Wheels
from dolo_ros.robots.poses.clocks import StampClock
from dolo_ros.robots.poses.frames import FrameTree, Link
from dolo_ros.robots.poses.pose import Pose, PoseHistory

ANGLE = st.floats(-3, 3)
SIX = st.tuples(*[ANGLE] * 6)
DRIVE = Drive(max_speed=0.2, max_turn=2.0, latency=0.3, max_accel=0.5, period=0.1)


def matrix(six):
    whole = np.eye(4)
    whole[:3, :3], whole[:3, 3] = Rotation.from_euler("xyz", six[3:]).as_matrix(), six[:3]
    return whole


def test_a_bearing_gets_the_pose_at_its_stamp_even_across_half_a_turn():
    history = PoseHistory()
    history.add(10.0, Pose.of(0, 0, 0, 0, 0, 3.0))
    history.add(11.0, Pose.of(4, 0, 0, 0, 0, -3.0))
    pose = history.at(10.5)
    assert pose.position == (2, 0, 0) and abs(pose.planar.yaw) == pytest.approx(math.pi)
    assert history.at(9.9) is None and history.at(11.1) is None and history.at(10.0).position[0] == 0


def test_broken_numbers_are_no_pose():
    assert Pose.checked((0, 0, 0), (0, 0, 0, 2)) == Pose()
    assert Pose.checked((math.nan, 0, 0), (0, 0, 0, 1)) is None and Pose.checked((0, 0, 0), (0, 0, 0, 0)) is None


@given(SIX, SIX, SIX)
def test_a_lookup_across_two_branches_agrees_with_matrices(base, camera, mast):
    own = {"camera": Link("base", Pose.of(*camera))}
    shared = {"base": Link("map", Pose.of(*base)), "mast": Link("map", Pose.of(*mast)), "loop": Link("loop", Pose())}
    tree, right = FrameTree(own, shared), np.linalg.inv(matrix(mast)) @ matrix(base) @ matrix(camera)
    pose, links = tree.lookup("camera", "mast")
    np.testing.assert_allclose(pose.position, right[:3, 3], atol=1e-9)
    np.testing.assert_allclose(pose.turn((1, 2, 3)), right[:3, :3] @ [1, 2, 3], atol=1e-9)
    assert links[0] is own["camera"] and tree.lookup("loop", "map") is None


def test_wheels_obey_late_and_brake_over_the_textbook_distance():
    wheels = Wheels(DRIVE, Planar(), 0.0)
    wheels.command(0.0, Command(0.2, 0.0))
    wheels.advance(0.3)
    assert wheels.pose.at == 0
    wheels.advance(2.0)
    assert (wheels.rest(2.0).at - wheels.pose.at).real == pytest.approx(0.2 * 0.3 + 0.2**2 / (2 * 0.5))


@given(st.lists(st.floats(0, 0.2), min_size=1, max_size=12), st.floats(0, 0.3), st.floats(0.5, 50))
def test_no_robot_within_the_limits_rolls_further_than_its_momentum_says(speeds, latency, accel):
    wheels, momentum = Wheels(Drive(0.2, 2.0, latency, accel, 0.1), Planar(), 0.0), Momentum(0.3, 0.5)
    for k, speed in enumerate(speeds):
        wheels.command(k / 10, Command(speed, 0.0))
        momentum.add(speed, (k + 1) / 10, since=k / 10)
    wheels.advance(now := len(speeds) / 10)
    assert abs(wheels.rest(now).at - wheels.pose.at) <= momentum.travel(now) + 1e-12 <= DRIVE.stopping_distance(0.2)


@given(st.floats(), st.floats())
def test_a_command_keeps_every_limit_whatever_is_wanted(speed, turn):
    command = DRIVE.limited(Command(speed, turn))
    assert abs(command.speed) <= 0.2 and abs(command.turn) <= 2.0
    assert math.isfinite(speed + turn) or command == STOP


@given(st.floats(-1e6, 1e9), st.floats(-5e-4, 5e-4))
def test_a_clock_that_is_off_and_drifts_makes_no_message_late_but_a_queue_does(offset, drift):
    clock = StampClock()
    assert max(clock.lateness(2e6 + offset + t * (1 + drift), t) for t in range(0, 7200, 10)) < 1e-4
    assert clock.lateness(2e6 + offset + 7191 * (1 + drift), 7193) == pytest.approx(2, abs=0.01)


@given(st.lists(st.text(max_size=5), max_size=8))
def test_any_labels_become_distinct_legal_topic_levels(labels):
    tokens = target_tokens(labels)
    assert len(set(tokens)) == len(labels) and all(ROS_NAME.fullmatch(token) and "__" not in token for token in tokens)
