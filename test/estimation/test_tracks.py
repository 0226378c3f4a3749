"""Moving targets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import needs_walkers

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.estimation.paths import Paths
from dolo_ros.estimation.relay import Relay, named
from dolo_ros.files.truth import read_truth
from testbed import estimation, walkers
from testbed.floors import LOSSY

MOVING = {"task.moving": True, "task.dimensions": 2, "rounds": 120, "rate": 10, "record.regret": "none"}


def kinds_of(run):
    return {finding["kind"] for finding in run.summary["findings"]}


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.integers(0, 9)), max_size=60), st.integers(1, 6))
def test_a_reading_is_fresh_at_most_once_however_it_is_passed_round(deliveries, count):
    relay, everyone, messages, fresh = Relay(3, 3, np.array([count]), 1, 6), np.arange(3), [], []
    for t, (receiver, sender, delay) in enumerate(deliveries, 1):
        messages.append(relay.newest())
        own = named(everyone, np.full(3, t), 0 * everyone, 10.0 * t + everyone)
        relay.hear(t, everyone, own, np.array([receiver]), messages[max(t - 1 - delay, 0)][[sender]])
        fresh += zip(relay.track[relay.fresh], relay.values[relay.fresh, 0])
        assert (
            np.array_equal(relay.values[:, 0], 10 * relay.rows[:, 1] + relay.source)
            and messages[-1].shape[1] == 4 * count
        )
    assert len(set(fresh)) == len(fresh) >= 3 * len(deliveries)


def test_a_path_is_the_least_squares_one_and_loses_nothing_as_its_window_moves_on(monkeypatch):
    monkeypatch.setattr(Paths, "_adapt", lambda *_: None)
    rng, rounds = np.random.default_rng(0), 12
    time, seen, weight = rng.uniform(0, rounds, 30), rng.normal(size=(30, 2)), rng.uniform(1, 9, 30)
    paths = Paths(np.zeros((1, 2)), 4, spread=3.0, speed=0.5, agility=0.2)
    for end in range(4, rounds + 1):
        own = (end - 4 <= time) & (time < end)
        paths.fit(np.zeros(own.sum(), dtype=int), time[own] - (end - 4), seen[own], weight[own, None, None] * np.eye(2))
    knots = np.eye(rounds + 1)
    between = np.column_stack([np.interp(time, range(rounds + 1), each) for each in knots]) * weight[:, None] ** 0.5
    system = np.vstack([between, knots[0] / 3, (knots[1] - knots[0]) / 0.5, np.diff(knots, 2, axis=0) / 0.2**0.5])
    covariance = np.linalg.inv(system.T @ system)
    best = covariance @ between.T @ (seen * weight[:, None] ** 0.5)
    np.testing.assert_allclose(paths.state[0, -1], [best[-1], best[-1] - best[-2]], atol=1e-9)
    np.testing.assert_allclose(paths.covariance[0, -1, :2, :2], covariance[-1, -1] * np.eye(2), atol=1e-9)


@needs_walkers
@pytest.mark.parametrize("graph", ["ring", "complete"])
@pytest.mark.slow
def test_real_pedestrians_are_tracked_nearly_as_well_as_the_network_allows_with_honest_ellipses(graph):
    error, inside, verdict = estimation.tracked({**estimation.eth_walkers(graph), "record": {"regret": "none"}})
    assert error <= 1.3 * 0.241 and 0.85 <= inside <= 0.99 and verdict == "ok"


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "more", "limit"), [(1, {}, 1.3), (3, {"wrong": 0.05}, 1.5), (7, {"ranges": True}, 1)])
def test_other_scales_wrong_bearings_and_ranges(seed, more, limit, tmp_path):
    error, inside, verdict = estimation.tracked(walkers.generated(seed, tmp_path, **more)[0])
    clean, noise = walkers.generated(seed, tmp_path)
    assert error <= limit * walkers.best_error(load(clean), noise) and inside >= 0.85 and verdict == "ok"


@pytest.mark.parametrize("dims", [2, 3])
def test_a_run_keeps_velocities_and_covariances_and_replays(dims, tmp_path):
    overrides = {**MOVING, "task.dimensions": dims, "task.targets": 2, "task.agents": 3, "rounds": 90}
    run, task = dolo_ros.simulate("localization", overrides, out=tmp_path), load("localization", overrides).task
    assert run.velocities.shape == (90, 3, 2, dims) and run.covariances.shape == (90, 3, 2, dims, dims)
    true_velocity = 10 * (task.true_targets(90.5) - task.true_targets(89.5))
    assert np.abs(run.velocities[-1] - true_velocity).max() < 0.25 < np.linalg.norm(true_velocity, axis=1).max()
    assert run.summary["dynamic_regret"] is None and run.summary["violation"] > 0 and dolo_ros.replay(tmp_path).matches


def test_a_late_sighting_counts_at_its_own_time(tmp_path):
    """Counted when they arrive, a second late, they would leave the estimate half a metre behind."""
    network = {"delay": 10, "loss": 0}
    summary = dolo_ros.simulate(
        "localization", {**MOVING, "task.noise": 0.005, "network": network}, out=tmp_path
    ).summary
    assert summary["rms_error"] < 0.12 and summary["coverage"] > 0.8


def test_a_target_that_leaves_comes_to_rest_and_is_found_again_elsewhere(tmp_path):
    rows = [(t / 2, t / 4 - 1, 0) for t in range(9)] + [(70 + t / 2, -2, t / 4) for t in range(9)]
    np.savetxt(truth := tmp_path / "truth.csv", rows, "%g,target_0,%g,%g", header="time,target,x,y", comments="")
    overrides = {**MOVING, "task.truth": truth, "task.targets": 1, "task.agents": 3, "rate": 4, "rounds": 296}
    run = dolo_ros.simulate("localization", overrides, out=tmp_path / "run")
    assert np.isnan(run.metrics["error"][18:279]).all() and run.metrics["error"][[15, -1]].max() < 0.3
    assert not run.velocities[275].any() and run.covariances[275, :, 0, 0, 0].min() > 25


def test_without_moving_a_target_that_moves_is_a_finding(tmp_path):
    document = walkers.generated(0, tmp_path, rounds=150, noise=0.03)[0]
    run = dolo_ros.simulate(document, {"task.moving": False, "task.truth": None}, out=tmp_path / "run")
    assert run.summary["verdict"] == "failed" and "Set task.moving to true" in run.summary["findings"][0]["text"]


def test_one_camera_alone_says_that_it_cannot_tell_the_range(tmp_path):
    assert "vague" in kinds_of(dolo_ros.simulate("localization", {**MOVING, "law": "alone"}, out=tmp_path))


def test_truth_is_interpolated_but_not_across_an_absence_and_must_share_the_sightings_clock(tmp_path):
    (file := tmp_path / "t.csv").write_text("time,target,x,y\n" + "".join(f"{t},a,{t},0\n" for t in (3, 1, 2, 20)))
    at = read_truth(file, ["a"], 2).at(np.array([0.5, 1, 2.5, 10, 20, 21]))[:, 0, 0]
    np.testing.assert_array_equal(at, [np.nan, 1, 2.5, np.nan, 20, np.nan])
    (other := tmp_path / "u.csv").write_text("time;target;x;y\n0.5;a;1.250;0\n1.5;a;2.250;0\n")
    assert read_truth(other, ["a"], 2).at(np.array(1.0)).tolist() == [[1.75, 0]]
    (seen := tmp_path / "s.csv").write_text("time,robot,target,x,y,yaw,bearing\n500,0,a,0,0,0,0\n501,1,a,1,1,0,1\n")
    with pytest.raises(dolo_ros.InputError, match=r"none of its times falls among those of the sightings, 500\.000"):
        load({"task": {"name": "localization", "sightings": seen, "truth": file}})


def test_robots_keep_their_ring_round_a_target_that_they_know_only_by_bearings(tmp_path):
    run, task = dolo_ros.simulate("pursuit", {"rounds": 200, "network": LOSSY}, out=tmp_path), load("pursuit").task
    target = task.true_targets(np.arange(100, 201))
    assert np.abs(np.linalg.norm(run.positions[99:] - target, axis=-1) - 1).max() < 0.15 < np.ptp(target, axis=0).min()
    assert run.summary["verdict"] == "ok" and dolo_ros.replay(tmp_path).matches
