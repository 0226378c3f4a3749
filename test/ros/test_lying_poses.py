"""Poses that lie, on real DDS. The limit between the two robots is 0.5 m."""

from dataclasses import replace

import pytest
from floor_tools import MOCAP, OWN_ODOMETRY, Swap

import dolo_ros
from testbed.floor import Habits

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def test_a_frozen_pose_holds_the_robot_soon_and_the_other_drives_round_it(fleet, tmp_path):
    floor = Swap(fleet, MOCAP)
    monitor = floor.start("monitor", f"--out={tmp_path / 'run'}", "--no-report")
    floor.until_under_way()
    floor.tb1.freeze()
    lost_at = floor.tb1.driven
    floor.until_held(floor.tb1, "frozen")
    floor.until_there(floor.tb2)
    assert floor.tb1.driven - lost_at < 0.25 and floor.least_distance >= 0.5 and floor.ever_held == {"tb1"}
    floor.tb1.heal()
    floor.until_there()
    monitor.terminate()
    fleet.wait(monitor)
    assert "[ERROR]" in floor.agents["tb1"].log.read_text()
    run = dolo_ros.Run(tmp_path / "run")
    assert any(each["kind"] == "held" and "tb1" in each["text"] for each in run.summary["findings"])
    assert run.positions.shape == (run.summary["rounds"], 2, 2) and dolo_ros.replay(run.folder).matches


def test_odometry_that_jumps_to_zero_holds_the_robot(fleet):
    floor = Swap(fleet, OWN_ODOMETRY)
    floor.until_under_way()
    floor.tb1.restart_driver()
    floor.until_held(floor.tb1, "jumped to zero")
    floor.until_there(floor.tb2)
    assert floor.least_distance >= 0.5 and floor.tb1.driven < 0.4


def test_poses_that_queue_up_hold_the_robot_while_they_are_old(fleet):
    floor = Swap(fleet, OWN_ODOMETRY)
    floor.until_under_way(0.1)
    floor.tb1.lag_growth = 0.5
    floor.until(lambda: floor.tb1.lag == 2, "the queue to fill")
    floor.until_held(floor.tb1, "arrive late")
    floor.tb1.heal()
    floor.until_there()
    assert floor.least_distance >= 0.5


@pytest.mark.parametrize("twin", ["one at zero", "the same poses"])
def test_two_drivers_in_one_namespace_hold_the_robot(twin, fleet):
    floor = Swap(fleet, OWN_ODOMETRY)
    floor.until_under_way(0.1)
    floor.tb1.add_driver(floor.tb1 if twin == "the same poses" else None)
    floor.until_held(floor.tb1, "two drivers")
    floor.until_there(floor.tb2)
    assert floor.least_distance >= 0.5 and floor.tb1.driven < 0.35


def test_a_robot_with_two_drivers_from_the_outset_says_so_and_does_not_start(fleet):
    floor = Swap(fleet, OWN_ODOMETRY, agents=())
    floor.tb1.add_driver(floor.tb2)
    floor.start_agents("tb1", "tb2")
    floor.until_held(floor.tb1, "two drivers")
    assert floor.tb1.driven < 0.05


@pytest.mark.parametrize("metres", [0, 0.2])
def test_swapped_names_are_named_and_putting_them_right_lets_the_robots_go(metres, fleet):
    floor = Swap(fleet, MOCAP)
    if metres:
        floor.until_under_way(metres)
    floor.tb1.swap_with(floor.tb2)
    floor.until_held(floor.tb1, "swapped with tb2")
    floor.until_held(floor.tb2, "swapped with tb1")
    assert floor.tb1.driven < metres + 0.15
    floor.tb1.heal()
    floor.tb2.heal()
    floor.until_there()
    assert floor.least_distance >= 0.5


def test_an_agent_that_joins_late_names_a_swap_too(fleet):
    floor = Swap(fleet, MOCAP, agents=())
    floor.tb1.swap_with(floor.tb2)
    floor.start("agent", "--id=tb1", "--start-wait=0")
    floor.let_rounds_pass(30)
    floor.start_agents("tb2")
    floor.until_held(floor.tb2, "swapped with tb1")


def test_a_robot_that_drove_on_while_its_link_was_down_is_believed_afterwards(fleet):
    floor = Swap(fleet, OWN_ODOMETRY, {"task.goals": [[1.5, 0], [1.5, 1]]})
    floor.until_under_way(0.1)
    floor.tb1.cut_off = True
    floor.until_under_way(0.5)
    assert "no fresh pose" in floor.errors["tb1"]
    floor.tb1.heal()
    floor.until_there(floor.tb1)


@pytest.mark.parametrize(
    "habits",
    [replace(MOCAP, slip=0.2, jitter=0.01, latency=0.2), Habits(pose="mocap", jitter=0.01)],
    ids=["slow", "quick"],
)
def test_a_healthy_robot_that_slips_and_jitters_is_never_held(habits, fleet):
    floor = Swap(fleet, habits)
    floor.until_there()
    floor.let_rounds_pass(20)
    assert not floor.ever_held and floor.least_distance >= 0.5
