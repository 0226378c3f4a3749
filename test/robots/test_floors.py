"""Robots among walls, in crowds, past dead robots and on any graph, in the simulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import MAPS, WIFI, needs_maps

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.files.floor_map import FloorMap
from dolo_ros.robots.floor.lattice import MappedFloor
from dolo_ros.robots.floor.walls import MapWalls
from dolo_ros.robots.plane import as_points
from dolo_ros.robots.safety import bulletin
from testbed import schedules
from testbed.floors import (
    MOVINGAI,
    SEPARATION,
    STEP,
    journeys,
    least_distance_on_the_way,
    on_map,
    outcome,
    over_wifi,
    shuffle,
    with_deaths,
)


def drawn(folder, *rows):
    path = folder / "floor.map"
    path.write_text(f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n" + "\n".join(rows) + "\n")
    return path


def arrives(document, **overrides):
    scenario = load(document, {"law": "alone", **overrides})
    result = outcome(scenario)
    assert result.makespan and result.least_distance >= SEPARATION
    assert np.linalg.norm(np.diff(result.positions, axis=0), axis=-1).max() <= scenario.body.step * (1 + 1e-9)
    if walls := scenario.body.floor.walls:
        halfway = (result.positions[1:] + result.positions[:-1]) / 2
        assert walls.distance(as_points(np.concatenate([result.positions, halfway]))).min() >= SEPARATION / 2
    return result


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_robots_that_ram_each_other_stay_apart_under_loss_partitions_deaths_and_restarts(seed):
    assert schedules.play(seed)[0] >= 1


def test_those_schedules_catch_a_rule_for_which_half_of_the_fleet_is_enough(monkeypatch):
    assert schedules.play(14)[0] >= 1
    monkeypatch.setattr(bulletin, "is_majority", lambda robots: 2 * robots.sum(axis=1) >= robots.shape[1])
    assert schedules.play(14)[0] < 1


def test_a_restarted_robot_does_not_vouch_for_floor_that_it_has_forgotten_granting(monkeypatch):
    """Robot 1 lets robot 0 drive out, restarts, and then hears only robot 2, whose way leads through robot 0."""
    outages = [{"rounds": [1, 90], "agents": [2]}, {"rounds": [80, 200], "agents": [0]}]
    document = journeys([[0, 0], [0, 5], [4, 0]], [[2, 0], [0, 5], [1, 0]], 0, 200, network={"outages": outages})
    lives, begin = [Life(0, 1, 200), Life(1, 1, 84), Life(1, 85, 200), Life(2, 1, 200)], bulletin.Bulletin.begin

    def least_distance():
        blocks = Simulator(load(document, {"law": "alone"}), lives=lives)
        return least_distance_on_the_way(np.concatenate([block.record["place"] for block in blocks]))

    def trusting(self, t):
        begin(self, t)
        self.table[..., bulletin.WITNESS] = 1

    assert least_distance() >= SEPARATION
    monkeypatch.setattr(bulletin.Bulletin, "begin", trusting)
    assert least_distance() < SEPARATION / 2


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0.03, 1), st.floats(-3, 3))
def test_distances_to_walls_are_those_to_the_nearest_blocked_cell(seed, resolution, yaw):
    rng = np.random.default_rng(seed)
    floor = FloorMap(np.pad(rng.random((6, 8)) < 0.3, ((1, 0), (0, 0))), resolution, 2 - 1j, yaw)
    walls, cells = MapWalls(floor, 0.3, 0.3), rng.uniform(0, [8, 7], (50, 2))
    blocked = np.argwhere(np.pad(floor.blocked, 1, constant_values=True))[:, ::-1] - 0.5
    true = np.linalg.norm(np.maximum(np.abs(cells[:, None] - blocked) - 0.5, 0), axis=-1).min(axis=1) * resolution
    points = floor.place(as_points(cells))
    np.testing.assert_allclose(walls.distance(points), true, atol=1e-3)
    assert np.all(walls.clearance(points, 9)[true > 0] <= true[true > 0] + 1e-12)


@pytest.mark.parametrize("offset", range(4))
def test_a_door_that_a_robot_only_just_fits_is_found_wherever_the_lattice_falls(offset):
    blocked = np.zeros((60, 60), dtype=bool)
    blocked[:, 28:32] = True
    for width, fits in ((15, True), (13, False)):
        blocked[20:40, 28:32], blocked[20 + offset : 20 + offset + width, 28:32] = True, False
        floor = MappedFloor(0.7, MapWalls(FloorMap(blocked.copy(), 0.05, 0j, 0.0), 0.35, 0.35))
        assert floor.connects(0.5 + 0.5j, 2.5 + 0.5j) == fits


@pytest.mark.parametrize(
    ("starts", "goals"),
    [
        ([[0.5, 1.5], [5.5, 1.5]], [[5.5, 1.5], [0.5, 1.5]]),  # one is at the dead end, and both want the other's place
        ([[0.5, 1.5], [3.5, 1.5]], [[4.5, 1.5], [3.5, 1.5]]),  # a parked robot must come out, and go back in second
    ],
)
def test_two_robots_change_places_in_a_dead_end(starts, goals, tmp_path):
    arrives(journeys(starts, goals, 0, 900, map=drawn(tmp_path, "..@@@@", "......", "..@@@@")))


def test_a_robot_does_not_dither_between_a_parked_robot_and_the_long_way_round(tmp_path):
    floor = drawn(tmp_path, "." * 12, "." + "@" * 10 + ".", "." + "@" * 10 + ".", "." * 12)
    arrives(journeys([[0.5, 3.5], [5.5, 3.5]], [[11.5, 0.5], [5.5, 3.5]], 0, 700, map=floor))


@pytest.mark.parametrize("rounds_to_change", [1, 20])
def test_a_robot_turns_back_as_soon_as_its_destination_has_changed(rounds_to_change, tmp_path):
    floor = drawn(tmp_path, "." * 12, "." + "@" * 10 + ".", "." * 12)
    scenario = load(journeys([[3.5, 0.5]], [[9.5, 2.5]], 0, 140, map=floor), {"law": "alone"})
    rows = scenario.task.sense(np.arange(1, 141), np.arange(1))
    rows[..., :2] += np.clip((np.arange(140) - 20) / rounds_to_change, 0, 1)[:, None, None] * [-8, -2]
    (block,) = Simulator(scenario, measured=rows)
    assert block.record["place"][:, 0, 0].max() < 5.5 and np.allclose(block.record["place"][-1, 0], [1.5, 0.5])


def test_two_robots_that_swap_places_do_not_first_wait_for_each_other(tmp_path):
    assert dolo_ros.simulate("turtlebot", out=tmp_path).summary["makespan"] < 250


def test_a_small_tight_crowd_changes_places():
    arrives(shuffle(1, 7, 1.1)[0])


@pytest.mark.parametrize("graph", ["complete", "line", {"name": "ring", "directed": True}])
def test_the_rest_drive_round_a_dead_robot_on_any_connected_graph(graph):
    document = journeys([[0, 0], [3, 0], [3, 2]], [[5, 0], [-3, 0], [0, -2]], 0, 700, graph=graph)
    document["failures"] = [
        {"agent": 2 if graph == "line" else 1, "round": 25, "until": 200 if isinstance(graph, dict) else None}
    ]
    arrives(document)


def test_an_even_split_stops_both_halves_and_all_carry_on_after_it():
    document = with_deaths(0, 4, 0)[0]
    result = arrives(document, **{"network.outages": [{"rounds": [30, 130], "agents": [0, 1]}]})
    assert np.array_equal(result.positions[80], result.positions[130])


def test_a_run_on_a_map_is_scored_replays_and_says_who_is_missing(tmp_path):
    floor = drawn(tmp_path, "....", ".@..", "....")
    (tmp_path / "a.scen").write_text("version 1\n" + "".join(f"0 floor.map 4 3 0 {y} 3 {y} 3\n" for y in range(3)))
    task = {"name": "navigation", "journeys": tmp_path / "a.scen", "agents": 3, "separation": 0.7, "step": 0.1}
    scenario = {"map": floor, "task": task, "rounds": 120, "failures": [{"agent": 0, "round": 9, "until": 30}]}
    run = dolo_ros.simulate(scenario, out=tmp_path / "run")
    assert run.summary["verdict"] == "ok" and run.summary["makespan"] == run.metrics["arrived"].argmax() + 1
    assert 0.35 <= run.summary["min_clearance"] <= 0.5 and np.ptp(run.positions[7:29, 0], axis=0).max() == 0
    assert dolo_ros.replay(run.folder).matches
    dead = [{"agent": agent, "round": 5} for agent in (0, 1)]
    (finding,) = dolo_ros.simulate(scenario, {"failures": dead}, out=tmp_path / "dead").summary["findings"]
    assert "robot_2 is still" in finding["text"] and "more than half of the fleet" in finding["text"]


@pytest.mark.parametrize(
    ("start", "goal", "cause"),
    [
        ([1.5, 0.5], [0.5, 0.5], r"the start of robot_0, \(1.5, 0.5\), is in a wall"),
        ([0.5, 0.5], [0.8, 0.5], r"the goal of robot_0, \(0.8, 0.5\), is 0.2 m from a wall"),
        ([0.5, 0.5], [2.5, 0.5], "the goal of robot_0, .* is out of reach"),
        ([0.5, 0.5], [-9, 0.5], "outside the map"),
    ],
)
def test_a_place_that_cannot_be_used_is_refused_by_name(start, goal, cause, tmp_path):
    with pytest.raises(dolo_ros.InputError, match=cause):
        load(journeys([start], [goal], 0, 10, map=drawn(tmp_path, ".@.")))


def test_a_floor_too_large_to_plan_on_is_refused(tmp_path):
    with pytest.raises(dolo_ros.InputError, match=r"spans 400 m by 400 m.*Crop the map"):
        load(journeys([[1, 1]], [[2, 2]], 0, 10, map=drawn(tmp_path, *["." * 400] * 400)))


def test_a_failed_agent_without_a_robot_keeps_its_decision_and_the_verdict_says_so(tmp_path):
    overrides = {"rounds": 30, "failures": [{"agent": 1, "round": 10}], "record.regret": "none"}
    run = dolo_ros.simulate("tracking", overrides, out=tmp_path)
    assert np.ptp(run.decisions[8:, 1], axis=0).max() == 0 < np.ptp(run.decisions[8:, 0], axis=0).max()
    assert [finding["kind"] for finding in run.summary["findings"]] == ["absent"]


@pytest.mark.slow
@needs_maps
@pytest.mark.parametrize("name", MOVINGAI)
def test_thirty_robots_arrive_within_one_and_a_half_times_the_longest_path(name):
    document, longest = on_map(MAPS / f"{name}.map", 6)
    assert arrives(document).makespan <= 1.5 * longest


@pytest.mark.slow
@needs_maps
def test_twelve_robots_arrive_over_real_wifi(tmp_path):
    document, longest = over_wifi(0, WIFI, tmp_path)
    assert arrives(document).makespan <= 2 * longest and longest * STEP > 10


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_thirty_robots_shuffle(seed):
    arrives(shuffle(seed, spacing=1.05)[0])
