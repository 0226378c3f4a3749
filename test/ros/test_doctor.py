"""`dolo doctor`, on real DDS."""

import re
from dataclasses import replace

import pytest
from floor_tools import MOCAP, OWN_ODOMETRY, Swap

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def consult(floor, *runs):
    """The exit code and the output of each of several doctors, which run at once."""
    doctors = [floor.start("doctor", *arguments) for arguments in runs or [()]]
    floor.until(lambda: all(each.poll() is not None for each in doctors), "the doctors")
    assert floor.tb1.commands == floor.tb2.commands == 0
    return [(each.returncode, each.output.read_text()) for each in doctors]


def test_healthy_robots_are_described_and_nothing_is_to_change(fleet):
    floor = Swap(fleet, replace(OWN_ODOMETRY, clock_ahead=3.0), {"robots.pose_timeout": 2}, agents=())
    ((code, text),) = consult(floor, ["--wait=60"])
    assert code == 0 and text.endswith("Nothing to change.\n")
    assert 10 < float(re.search(r"/tb1/odom, Odometry, ([\d.]+) Hz", text)[1]) < 60
    assert float(re.search(r"offset ([+\d.]+) s", text)[1]) == pytest.approx(3, abs=0.1)
    assert "/tb2/cmd_vel is read as TwistStamped" in text and "taken to be (1.50, 0.00, 180°)" in text


def test_doctors_on_two_robots_measure_the_link_between_them(process_fleet):
    floor = Swap(process_fleet, MOCAP, agents=())
    (_, first), (_, second) = consult(floor, ["--id=tb1", "--wait=60"], ["--id=tb2", "--wait=60"])
    assert re.search(r"link from tb2: +loss \d+%, delay [\d.]+ ms\n", first) and "/tb2/odom" not in first
    assert re.search(r"link from tb1: +loss \d+%, delay [\d.]+ ms\n", second)


def assert_it_advises(floor, changes):
    ((code, text),) = consult(floor)
    assert code == 1
    for change in changes:
        assert re.search(f"CHANGE: .*{re.escape(change)}", text)


def test_it_says_which_message_types_to_change(process_fleet):
    """One DDS participant refuses a second type on a topic, so the doctor needs a process of its own."""
    floor = Swap(process_fleet, MOCAP, {"robots.pose": "odometry", "robots.command": "twist"}, agents=())
    assert_it_advises(floor, ["pose to mocap", "to twist_stamped"])


@pytest.mark.parametrize(
    ("habits", "overrides", "mishap", "changes"),
    [
        (replace(MOCAP, topic="pose"), {}, None, ["/tb1/pose (PoseStamped)"]),
        (OWN_ODOMETRY, {"robots.offsets": None}, None, ["set robots.offsets to starts"]),
        (MOCAP, {}, lambda floor: floor.tb1.swap_with(floor.tb2), ["start of tb2, so their names may be swapped"]),
        (OWN_ODOMETRY, {}, lambda floor: floor.tb1.add_driver(None), ["2 drivers publish on /tb1/odom"]),
        (MOCAP, {"robots.scan": True}, None, ["publish a LaserScan on /tb1/scan"]),
    ],
    ids=["topic", "offsets", "swap", "two drivers", "laser"],
)
def test_it_says_what_to_change(habits, overrides, mishap, changes, fleet):
    floor = Swap(fleet, habits, overrides, agents=())
    if mishap:
        mishap(floor)
    assert_it_advises(floor, changes)
