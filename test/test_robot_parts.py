import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dolo_ros.fleet.drive import steer
from dolo_ros.fleet.poses import PoseHistory
from dolo_ros.fleet.topics import target_tokens
from dolo_ros.scenario.sections import ROS_NAME, Robots

ANGLE = st.floats(-3, 3)


def facing(yaw):
    return 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)


def test_a_bearing_gets_the_pose_at_its_stamp_even_across_half_a_turn():
    history = PoseHistory(np.zeros(3))
    history.add(10.0, (0, 0, 0), facing(3.0))
    history.add(11.0, (4, 0, 0), facing(-3.0))
    pose = history.at(10.5)
    assert pose.position.tolist() == [2, 0, 0] and abs(pose.yaw) == pytest.approx(math.pi)
    assert history.at(9.9) is None and history.at(11.1) is None and history.at(10.0).position[0] == 0


def test_broken_and_repeated_poses_do_not_count_as_fresh():
    history = PoseHistory(np.zeros(3))
    assert history.add(1.0, (0, 0, 0), facing(0))
    assert not history.add(1.0, (0, 0, 0), facing(0))
    assert not history.add(2.0, (math.nan, 0, 0), facing(0))
    assert not history.add(2.0, (0, 0, 0), (0, 0, 0, 0))


@given(ANGLE, st.tuples(ANGLE, ANGLE, ANGLE))
def test_the_start_offset_moves_a_pose_into_the_shared_frame(yaw, turn):
    frame, body = Rotation.from_euler("z", yaw), Rotation.from_rotvec(turn)
    history = PoseHistory(np.array([5.0, -1.0, yaw]))
    history.add(1.0, (1, 2, 3), tuple(body.as_quat()))
    np.testing.assert_allclose(history.latest.position, frame.apply([1, 2, 3]) + [5, -1, 0], atol=1e-12)
    np.testing.assert_allclose(
        history.latest.to_world(np.array([1.0, 2, 3])), (frame * body).apply([1, 2, 3]), atol=1e-12
    )


@given(st.tuples(st.floats(), st.floats()), ANGLE, st.floats(0, 1))
def test_a_command_keeps_every_limit_whatever_is_wanted(velocity, yaw, safe_speed):
    robots = Robots.parse({}, "robots")
    command = steer(velocity, yaw, safe_speed, robots)
    assert 0 <= command.speed <= min(safe_speed, robots.max_speed) and abs(command.turn) <= robots.max_turn


@given(st.lists(st.text(max_size=5), max_size=8))
def test_any_labels_become_distinct_legal_topic_levels(labels):
    tokens = target_tokens(labels)
    assert len(set(tokens)) == len(labels) and all(ROS_NAME.fullmatch(token) and "__" not in token for token in tokens)
