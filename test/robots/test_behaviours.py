"""`formation` and `assignment`, in which the law does the work."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import dolo_ros
from testbed.floors import LOSSY

TRIANGLE = {"name": "formation", "shape": [[0, 0], [-1, 1], [-1, -1]], "starts": [[-1, 1], [0, -1], [-2, 0]]}
CORNER = {"task": {**TRIANGLE, "route": [[0, 0], [1, 0], [1, 1]], "step": 0.06}, "network": LOSSY, "rounds": 380}
SQUARE = {"name": "assignment", "starts": [[0, 0], [2, 2], [5, 5]], "goals": [[0, 2], [2, 0]], "step": 0.1}


def test_a_formation_keeps_its_shape_round_a_corner_and_does_not_without_messages(tmp_path):
    run = dolo_ros.simulate(CORNER, {"graph": "line"}, out=tmp_path / "admm")
    origins = run.positions - TRIANGLE["shape"]
    under_way = origins[np.flatnonzero(np.linalg.norm(origins[:, 0], axis=1) < 0.05)[-1] :]
    assert np.linalg.norm(under_way - under_way.mean(axis=1, keepdims=True), axis=-1).max() <= 0.15
    assert np.linalg.norm(origins[:, 2] - [1, 0], axis=1).min() < 0.1
    assert run.summary["verdict"] == "ok" and run.summary["shape_error"] <= 0.15
    alone = dolo_ros.simulate(CORNER, {"law": "alone"}, out=tmp_path / "alone").summary
    assert alone["verdict"] == "failed" and alone["shape_error"] > 1


@pytest.mark.slow
def test_a_formation_whose_leader_dies_does_not_drive_on(tmp_path):
    overrides = {
        "task.route": [[0, 0], [30, 0]],
        "rounds": 800,
        "failures": [{"agent": 1, "round": 320}],
        "task.leaders": [1],
    }
    run = dolo_ros.simulate(CORNER, overrides, out=tmp_path)
    assert (
        run.positions[-1, 0, 0] > 3 and np.ptp(run.positions[-160:, 0], axis=0).max() < 0.3
    )  # against 4.8 m at its pace


def test_a_tie_is_settled_and_a_spare_takes_the_goal_of_a_dead_robot(tmp_path):
    scenario = {"task": SQUARE, "network": LOSSY, "rounds": 150, "record": {"regret": "none"}}
    run = dolo_ros.simulate(scenario, out=tmp_path / "all")
    assert run.summary["verdict"] == "ok" and np.array_equal(run.positions[-1, 2], [5, 5])
    assert (run.decisions[..., :2] > 0.9).sum(axis=1).max() == 1 and dolo_ros.replay(run.folder).matches
    run = dolo_ros.simulate(scenario, {"failures": [{"agent": 0, "round": 3}], "rounds": 350}, out=tmp_path / "dead")
    assert run.summary["verdict"] == "ok" and cdist(run.positions[-1, 1:], SQUARE["goals"]).min(axis=0).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_twenty_robots_drive_within_five_percent_of_the_hungarian_total(seed, tmp_path):
    cells = np.random.default_rng(seed).permutation(144)[:40]
    starts, goals = np.split(np.column_stack(np.divmod(cells, 12)) * 1.5, 2)
    task = {"name": "assignment", "starts": starts, "goals": goals, "step": 0.05, "separation": 0.7}
    scenario, lengths = {"task": task, "network": LOSSY, "record": {"regret": "none"}}, cdist(starts, goals)
    run = dolo_ros.simulate(scenario, out=tmp_path / "admm")
    driven = np.linalg.norm(np.diff(run.positions, axis=0), axis=-1).sum()
    assert run.summary["verdict"] == "ok" and driven <= 1.05 * lengths[linear_sum_assignment(lengths)].sum()
    assert (
        dolo_ros.simulate(scenario, {"law": "alone", "rounds": 300}, out=tmp_path / "alone").summary["verdict"]
        == "failed"
    )


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        ({**SQUARE, "starts": [[0, 0]]}, "at most one for each robot"),
        ({**TRIANGLE, "leaders": [3]}, "task.leaders"),
        ({**TRIANGLE, "shape": [[0, 0], [0, 0.1], [1, 1]]}, "offsets are nearer than"),
    ],
)
def test_mistakes_are_refused_with_the_cause(task, cause):
    with pytest.raises(dolo_ros.InputError, match=cause):
        dolo_ros.check({"task": task})
