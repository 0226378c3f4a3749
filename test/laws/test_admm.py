import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_tasks import Banded, FarWishes, Meeting, SharedEnergy, Square
from sim_tools import cvxpy_optimum, decisions_of, fixed_problem, generators, quadratic, scores_of

from dolo_ros import InputError
from dolo_ros.common.arrays import times, transpose_times
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life
from dolo_ros.laws.admm.local_problem import PricedRows, minimise
from dolo_ros.optimization.problem.costs import Quadratic
from dolo_ros.optimization.problem.spaces import Box
from testbed import grids, problems
from testbed.random_problems import SHAPES, random_scenario

KINDS = pytest.mark.parametrize("kind", ["pairwise", "coupled"])
RING = [(i, (i + 1) % 6) for i in range(6)]
ROUGH = {"loss": 0.4, "delay": [0, 3]}


@KINDS
@pytest.mark.parametrize("l1", [0, 0.5])
def test_it_reaches_the_solvers_optimum_over_a_rough_network(kind, l1, tmp_path):
    arrays = {**fixed_problem(kind, rounds=2000), "l1": l1}
    x = decisions_of(load(quadratic(tmp_path, arrays, network=ROUGH)))
    np.testing.assert_allclose(x[-1], cvxpy_optimum(arrays, RING), atol=1e-3)


@KINDS
@pytest.mark.parametrize(("scale", "unit"), [(1000, 1), (0.001, 1), (1, 1000)])
def test_every_round_is_the_same_in_any_units(kind, scale, unit, tmp_path):
    plain, scaled = (
        decisions_of(load(quadratic(tmp_path, fixed_problem(kind, **units), network=ROUGH)))
        for units in ({}, {"scale": scale, "unit": unit})
    )
    np.testing.assert_allclose(scaled / unit, plain, atol=1e-8)


@KINDS
def test_neighbours_whose_costs_differ_a_thousandfold_still_find_the_optimum(kind, tmp_path):
    arrays = fixed_problem(kind, rounds=2000)
    weights = np.array([1, 30, 1000, 30, 1, 1.0])
    arrays |= {"A": arrays["A"] * weights[:, None, None], "b": arrays["b"] * weights[:, None]}
    x = decisions_of(load(quadratic(tmp_path, arrays, network=ROUGH)))
    np.testing.assert_allclose(x[-1], cvxpy_optimum(arrays, RING), atol=1e-3)


@KINDS
def test_the_others_let_go_of_a_neighbour_that_is_silent_for_good(kind, tmp_path):
    arrays = fixed_problem(kind, rounds=1500)
    lives = [*(Life(agent, 1, 1500) for agent in range(5)), Life(5, 1, 100)]
    x = decisions_of(load(quadratic(tmp_path, arrays, network=ROUGH)), lives=lives)
    without = cvxpy_optimum(arrays, RING[:4], agents=range(5))
    assert np.abs(without - cvxpy_optimum(arrays, RING)[:5]).max() > 0.02
    np.testing.assert_allclose(x[-1, :5], without, atol=1e-3)


def test_a_linear_cost_needs_no_tuning_either(tmp_path):
    arrays = fixed_problem("coupled", rounds=3000)
    arrays["A"] = 0 * arrays["A"]
    x = decisions_of(load(quadratic(tmp_path, arrays, network=ROUGH)))
    np.testing.assert_allclose(x[-1], cvxpy_optimum(arrays), atol=1e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"graph": {"name": "ring", "directed": True}}, "two-way links.*Laws that fit: mirror_descent, push_sum"),
        ({"law.feedback": "bandit"}, "needs gradients.*Laws that fit: mirror_descent, push_sum"),
    ],
)
def test_where_it_cannot_apply_it_names_a_law_that_can(overrides, message):
    with pytest.raises(InputError, match=message):
        load("dispatch", {"law.name": "admm", **overrides})
    assert load("dispatch", overrides).law.name == "mirror_descent"


@pytest.mark.parametrize(
    ("task", "rival"),
    [
        ("dispatch", {"name": "push_sum", "step": 5, "damping": 0.1}),
        ("follow", {"name": "mirror_descent", "prediction": True}),
    ],
)
def test_it_tracks_closer_than_the_best_published_law_with_a_fifth_of_the_violation(task, rival):
    def second_half(law):
        scores = scores_of(task, {"law": law, "network.delay": [0, 10]}, "dynamic")
        half = len(scores["distance"]) // 2
        return scores["distance"][half:].mean(), scores["hard_violation"][-1] - scores["hard_violation"][half - 1]

    ours, theirs = second_half("admm"), second_half(rival)
    assert ours[0] < theirs[0] and ours[1] < theirs[1] / 5


def test_a_taut_ring_converges_too(tmp_path):
    arrays = fixed_problem("pairwise", seed=3, rounds=2000)  # its optimum stretches the ring almost into a line
    x = decisions_of(load(quadratic(tmp_path, arrays, seed=3, network=ROUGH)))
    np.testing.assert_allclose(x[-1], cvxpy_optimum(arrays, RING), atol=1e-3)


def test_a_pinned_coordinate_does_not_freeze_the_others_under_a_linear_cost(tmp_path):
    arrays = {
        **fixed_problem("pairwise", rounds=2000),
        "lower": np.array([0, -2, -2.0]),
        "upper": np.array([0, 2, 2.0]),
    }
    arrays["A"] = 0 * arrays["A"]
    np.testing.assert_allclose(
        decisions_of(load(quadratic(tmp_path, arrays)))[-1], cvxpy_optimum(arrays, RING), atol=1e-2
    )


def test_three_generators_with_prices_far_apart_meet_the_demand(tmp_path):
    x = decisions_of(load(quadratic(tmp_path, generators(), rounds=400)))
    np.testing.assert_allclose(x[-50:, :, 0], [[1, 1, 0.5]] * 50, atol=1e-6)


@pytest.mark.parametrize("task", [Square, Banded, Meeting, FarWishes, SharedEnergy])
def test_a_users_own_costs_and_constraints_need_no_tuning(task):
    x = decisions_of(load({"task": f"own_tasks:{task.__name__}", "rounds": 800, "network": ROUGH}))
    np.testing.assert_allclose(x[-1], task.answer, atol=1e-3)


@pytest.mark.parametrize("kind", ["pairwise", "coupled"])
def test_linear_costs_that_drift_do_not_leave_the_fleet_at_an_old_corner(kind, tmp_path):
    t, agent = np.arange(2200)[:, None, None], np.arange(4.0)[:, None]
    arrays = {"A": np.zeros((1, 4, 1, 1)), "x0": np.zeros((4, 1)), "lower": np.zeros(1), "upper": np.full(1, 6.0)}
    if kind == "pairwise":
        arrays |= {"b": np.sin(t / 500) + agent - 1.5, "gamma": np.full((4, 4), 0.5)}
    else:
        arrays |= {"b": 2 + np.sin(t / 500 + 1.5 * agent), "D": -np.ones((1, 4, 1, 1)), "e": np.full((1, 4, 1), -2.5)}
    x = decisions_of(load(quadratic(tmp_path, arrays, network={"loss": 0.3})))
    np.testing.assert_allclose(x[-1], cvxpy_optimum({**arrays, "b": arrays["b"][-1:]}, [*RING[:3], (3, 0)]), atol=0.1)


def test_bursts_do_not_keep_the_fleet_off_the_answer(tmp_path):
    arrays, bursts = fixed_problem("coupled", rounds=3000), {"share": 0.2, "length": 30, "loss": 1}
    x = decisions_of(load(quadratic(tmp_path, arrays, network={"bursts": bursts})))
    assert np.abs(x[2000:] - cvxpy_optimum(arrays)).max() < 1e-3


@settings(max_examples=8)
@given(st.integers(10_000, 2**32))
def test_random_convex_problems_are_solved_and_no_wrong_answer_is_called_ok(seed):
    result = problems.trial(seed)
    assert result.messages < problems.MOST_MESSAGES
    assert result.cut_verdict != "ok" or result.cut_miss <= problems.RIGHT


@pytest.mark.slow
@pytest.mark.parametrize("seed", [352, 397, 579, 586, 648, 746, 1271, 5042])
def test_problems_on_which_a_penalty_can_run_away(seed):
    assert problems.trial(seed).messages < problems.MOST_MESSAGES


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_an_agent_alone_in_its_batch_decides_as_it_does_in_the_fleets(seed):
    scenario = load({**random_scenario(seed, 1), "rounds": 45, "network": ROUGH})
    apart = [Life(agent, 1, 45 + agent) for agent in range(scenario.agents)]
    np.testing.assert_array_equal(decisions_of(scenario, lives=apart), decisions_of(scenario))


@pytest.mark.slow
@pytest.mark.skipif(not grids.FOLDER.is_dir(), reason="the grids are not in ../shared/data/grids")
@pytest.mark.parametrize("in_shares", [False, True])
@pytest.mark.parametrize("name", grids.GRIDS)
def test_every_grid_is_dispatched_at_least_cost(name, in_shares):
    assert grids.right_from(name, grids.DEGREE_4, in_shares, seed=7, rounds=3000) <= 2000


@given(st.integers(0, 2**32), st.integers(2, 4), st.integers(0, 3), st.sampled_from([0, 1]))
def test_the_local_problem_on_a_box_is_solved_in_one_go(seed, dim, rows, curved):
    """Rounded draws give rows that are empty or repeated, and ties."""
    random = np.random.default_rng(seed)
    root, (b, x) = random.normal(size=(20, 1, dim, dim + 1)), random.normal(size=(2, 20, dim)).round().clip(-2, 2)
    cost = Quadratic(curved * root @ root.swapaxes(2, 3) / 1e3, b)
    J, g, w = random.normal(size=(20, rows, dim)).round(), *random.uniform(-2, 2, (2, 20, rows))
    w = 10**w / 100
    y, multipliers = minimise(cost, 0.0, Box(-2.0, 2.0), x, PricedRows(J, g, w, 0 * g), 0 * g)
    np.testing.assert_allclose(multipliers * w, np.maximum(g + times(J, y - x), 0), atol=1e-7)
    np.testing.assert_allclose((y - cost.gradient(y) - transpose_times(J, multipliers)).clip(-2, 2), y, atol=1e-4)
