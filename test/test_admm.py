import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sim_tools import cvxpy_optimum, decisions_of, fixed_problem, quadratic, scores_of

from dolo_ros import InputError
from dolo_ros.engine.simulator import Life
from dolo_ros.laws.local_problem import Hinge, minimise
from dolo_ros.problem.costs import Separable
from dolo_ros.problem.spaces import Box
from dolo_ros.scenario.scenario import load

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


@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from([(1, 1), (0, 1), (0, 0)]))
def test_the_local_problem_of_one_number_is_solved_in_one_go(seed, rows, curved_and_sloped):
    """Rounded draws give rows that are empty, and kinks that coincide."""
    random, grid = np.random.default_rng(seed), np.linspace(-2, 2, 401)[:, None, None]
    a, b, x = random.uniform(0, 3, (20, 1)), random.normal(size=(20, 1)), random.uniform(-2, 2, (20, 1))
    cost = Separable(a * curved_and_sloped[0], b * curved_and_sloped[1])
    D, offset = random.normal(size=(20, rows, 1)).round(), random.normal(size=(20, rows)).round()
    D[:, 0] += D[:, 0] == 0
    hinge = Hinge(D, offset, random.uniform(0.1, 100, (20, rows)))

    def value(y):
        return cost.value(y) + (hinge.multiplier(y) ** 2 / hinge.weight).sum(axis=-1) / 2

    best = minimise(cost, x, Box(-2.0, 2.0), 0.0, 1, hinge)
    assert np.all(np.abs(best) <= 2) and np.all(value(best) <= value(grid).min(axis=0) + 1e-6)
