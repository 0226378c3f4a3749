"""Wheels, pose checks and bodies, with no ROS."""

import numpy as np
import pytest
from dry_floor import drive
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sim_tools import scores_of

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.plugin import Affine, Columns, Robots, Task, squared_distance
from dolo_ros.robots.planning.scans import SECTORS, ScanMemory, in_sectors
from dolo_ros.robots.poses.faults import Fault
from dolo_ros.robots.poses.pose_check import allowance
from dolo_ros.robots.safety.claims import SIDES

FLEETS = st.builds(
    lambda seed, agents, speed, latency, accel, loss, delay: {
        "seed": seed,
        "task.agents": agents,
        "task.radius": 1.0,
        "task.step": speed / 10,
        "rounds": 120,
        "robots.max_speed": speed,
        "robots.latency": latency,
        "robots.max_accel": accel,
        "network": {"loss": loss, "delay": [0, delay]},
    },
    *(st.integers(0, 999), st.integers(2, 4), st.floats(0.1, 0.6), st.floats(0, 0.5), st.floats(0.3, 3)),
    *(st.floats(0, 0.6), st.integers(0, 5)),
)
SHARE = st.floats(0, 1)
LATE_BRAKES = {"task.step": 0.05, "robots.max_speed": 0.5, "robots.latency": 0.5, "robots.max_accel": 1, "network": {}}


@settings(max_examples=12)
@given(FLEETS, SHARE, st.booleans())
@example({**LATE_BRAKES, "task.agents": 2, "task.radius": 1.0, "rounds": 120}, 1, False)
def test_any_robot_within_its_limits_keeps_the_separation_wherever_it_steers(fleet, promptness, rams):
    outcome = drive(fleet, promptness, rams=rams)
    assert outcome.least_distance >= 0.35 and not outcome.holds


@settings(max_examples=12)
@given(FLEETS, SHARE, st.floats(0, 0.2), st.floats(0, 0.01))
@pytest.mark.slow
def test_a_robot_that_slips_and_jitters_is_never_held(fleet, promptness, slip, jitter):
    assert not drive(fleet, promptness, slip, jitter).holds


@settings(max_examples=12)
@given(FLEETS, SHARE, st.integers(5, 40), st.sampled_from([0, 0.002]))
def test_a_robot_whose_pose_stands_still_stays_within_the_allowance(fleet, promptness, moment, jitter):
    outcome, scenario = drive(fleet, promptness, freeze_in=moment, frozen_jitter=jitter), load("navigation", fleet)
    allowed = allowance(scenario.drive, scenario.robots.tolerance, fleet["robots.max_speed"])
    assert outcome.least_distance >= 0.35 - allowed and set(outcome.holds) <= {0}
    assert jitter or outcome.blind <= allowed


def test_a_frozen_turtlebot_is_held_within_a_quarter_of_a_metre():
    outcome = drive({"rounds": 60}, freeze_in=20, source="turtlebot")
    assert outcome.holds[0][1] == Fault.FROZEN and 0.08 < outcome.blind < 0.25


def test_a_hit_is_remembered_until_the_laser_sees_past_it_on_both_sides_too():
    scan_memory, remembered = ScanMemory(None, 0.2), []
    for sectors_hit in ([0], [1], []):
        ranges = np.where(np.isin(range(SECTORS), sectors_hit), 1.5, 2.0)
        scan_memory.look(0j, ranges)
        scan_memory.remember(0j, ranges, np.zeros((0, SIDES)))
        remembered.append(len(scan_memory.unmapped.dots) if scan_memory.unmapped else 0)
    assert remembered == [1, 2, 0]


def test_a_robot_gets_past_a_box_that_leaves_a_gap_which_it_barely_fits():
    box = 3.5 + 2.6j
    floor, noise = load("warehouse").map, np.random.default_rng(0)

    def scan(position):
        """Of the walls and a box of 0.5 m, with a heading that is off by a few degrees, as in a turn."""
        beams = np.exp(1j * np.radians(np.arange(0, 360, 2)))[:, None] * np.arange(0.02, 2.3, 0.02)
        at = position + beams
        row, column = (
            np.clip(part / floor.resolution, 0, size - 1).astype(int)
            for part, size in zip((at.imag, at.real), floor.blocked.shape)
        )
        solid = floor.blocked[row, column] | (np.maximum(np.abs((at - box).real), np.abs((at - box).imag)) < 0.25)
        ends = beams[np.arange(len(beams)), solid.argmax(axis=1)] * np.exp(1j * noise.normal(0, 0.05))
        return in_sectors(ends, solid.any(axis=1), 0.21)

    journey = {"task.starts": [[0.7, 2.6]], "task.goals": [[6.3, 2.6]], "failures": [], "rounds": 800}
    assert drive({**journey, "robots.scan": True, "law": "alone"}, source="warehouse", scan=scan).misses[0] < 0.1


def test_simulated_wheels_take_longer_than_points_arrive_and_replay(tmp_path):
    limits = {"task.agents": 4, "robots.latency": 0.3, "robots.max_accel": 0.5}
    wheels = dolo_ros.simulate("navigation", limits, out=tmp_path)
    points = scores_of("navigation", {"task.agents": 4})
    assert wheels.summary["verdict"] == "ok" and wheels.metrics["arrived"].argmax() > points["arrived"].argmax()
    speeds = np.linalg.norm(np.diff(wheels.positions, axis=0), axis=-1) * 10
    assert not speeds[:3].any() and np.abs(np.diff(speeds, axis=0)).max() * 10 <= 0.5 + 0.02
    assert dolo_ros.replay(tmp_path).matches


@pytest.mark.parametrize(
    ("name", "overrides", "moves"),
    [
        ("navigation", {}, True),
        ("intersection", {}, True),
        ("follow", {"robots.latency": 0}, True),
        ("field", {}, False),
    ],
)
def test_every_task_that_moves_robots_saves_their_positions(name, overrides, moves, tmp_path):
    run = dolo_ros.simulate(name, {**overrides, "rounds": 20, "record": {"every": 2, "regret": "none"}}, out=tmp_path)
    assert (run.positions is not None) == moves
    if moves:
        assert run.positions.shape == (10, run.summary["agents"], 2)
        np.testing.assert_array_equal(run.positions[-1], run.scene["robots"][-1])


class Shuttles(Task):
    """A decision is how far east to go, of 3 m for all together. Each robot wants 2 m more than it has gone."""

    kind, agents, dim, columns = "coupled", 2, 1, Columns(lane=(1,), east=(1,))
    body = Robots([[0, 0], [0, 1]], step=0.05, separation=0.5)

    def sense(self, rounds, agents):
        return self.columns.pack((len(rounds), len(agents)), lane=agents[:, None])

    def locate(self, data, positions):
        self.columns.get(data, "east")[...] = positions[:, :1]

    def cost(self, data):
        return squared_distance(self.columns.get(data, "east") + 2)

    def coupling(self, data):
        return Affine(np.ones((*data.shape[:-1], 1, 1)), np.full((*data.shape[:-1], 1), 1.5))

    def destination(self, data, x):
        return np.concatenate([x, self.columns.get(data, "lane")], axis=-1)


def test_a_task_can_read_its_robots_positions_and_is_told_when_they_have_not_got_there(tmp_path):
    scenario = {"task": "test_motion:Shuttles"}
    run = dolo_ros.simulate(scenario, {"rounds": 200}, out=tmp_path / "long")
    np.testing.assert_allclose(run.positions[-1], run.decisions[-1] * [1, 0] + [[0, 0], [0, 1]], atol=1e-3)
    assert run.positions[-1, :, 0].sum() == pytest.approx(3, abs=1e-3)
    assert run.summary["verdict"] == "ok" and run.summary["static_regret"] is None
    short = dolo_ros.simulate(scenario, {"rounds": 15}, out=tmp_path / "short")
    assert "off_course" in [each["kind"] for each in short.summary["findings"]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([0, 0],), "a row of"), (([[0, 0], [0, 0.1]],), "nearer than"), (([[0, 0]], -1), "step must be")],
)
def test_a_bad_body_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(dolo_ros.InputError, match=cause):
        Robots(*arguments)


class WithNamesOfItsOwn(Shuttles):
    """A task from before there were bodies."""

    body = positions = drive = np.zeros((2, 2))

    def poses(self):
        return np.eye(2, 3)


def test_a_task_may_use_the_names_of_the_motion_layer_for_its_own_things(tmp_path):
    scenario = {"task": "test_motion:WithNamesOfItsOwn", "rounds": 5, "robots": {"body": "kinematic", "latency": 0.1}}
    assert dolo_ros.simulate(scenario, out=tmp_path).positions is None
    on_robots = load(scenario, under_ros=True)
    assert not on_robots.steers and on_robots.task.drive is WithNamesOfItsOwn.drive
