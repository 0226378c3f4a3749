import numpy as np
import pytest
from scipy.optimize import minimize
from sim_tools import fixed_problem, quadratic

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.simulate import planned_rows
from dolo_ros.results.scores import comparators
from dolo_ros.results.scores.scorer import Scorer


@pytest.mark.parametrize("name", ["localization", "tracking", "follow", "dispatch"])
def test_each_closed_form_costs_what_the_solvers_optimum_costs(name):
    scenario = load(name, {"task.agents": 5})
    task = scenario.task
    data = task.sense(np.array([3, 150, 300]), np.arange(5))
    exact = comparators.best_each_round(scenario, data)
    solved = comparators._solve_rounds(scenario, data)
    exact, solved = ((task.cost(data).value(x) + task.regulariser.value(x)).sum(axis=1) for x in (exact, solved))
    np.testing.assert_allclose(exact, solved, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", ["logistic", "qcqp"])
def test_the_best_fixed_decisions_match_a_general_optimiser(name):
    scenario = load(name, {"task.agents": 3, "rounds": 80, "graph.name": "line"})
    task = scenario.task
    i, j = scenario.graph.edges
    cost = task.cost(task.sense(np.arange(1, 81), np.arange(3)))
    g = task.pairwise(i, j)

    def total(flat):
        return cost.value(np.broadcast_to(flat.reshape(3, 3), (80, 3, 3))).sum()

    def slack(flat):
        x = flat.reshape(3, 3)
        return np.append(-g.value(x[i], x[j]), task.space.radius**2 - (x**2).sum(axis=1))

    general = minimize(lambda x: total(x) / 80, np.zeros(9), constraints={"type": "ineq", "fun": slack}, tol=1e-10)
    assert total(comparators.best_fixed(scenario, planned_rows(scenario, 80))) == pytest.approx(
        80 * general.fun, rel=1e-5
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"e": np.full((60, 6, 2), -100.0)}, "feasible"), ({"A": -fixed_problem("coupled")["A"]}, "not convex")],
)
def test_a_missing_comparator_is_null_with_its_reason(change, reason, tmp_path):
    source = quadratic(tmp_path, {**fixed_problem("coupled"), **change}, law="push_sum")
    summary = dolo_ros.simulate(source, out=tmp_path / "run").summary
    for score in ("static_regret", "dynamic_regret"):
        assert summary[score] is None and reason in summary[f"{score}_reason"]
    assert summary["error"] is None and "no truth" in summary["error_reason"]


def test_slack_cancels_a_breach_in_violation_but_not_in_hard_violation():
    scenario = load("follow", {"task.agents": 2, "record.regret": "none"})
    rounds = np.array([1, 2])
    x = np.array([[[1.5, 0], [1.5, 0]], [[-0.5, 0], [-0.5, 0]]])  # 1 m past the leash, then 1 m inside it
    scores = Scorer(scenario).add(rounds, scenario.task.sense(rounds, np.arange(2)), x, x[..., :0])
    assert scores["violation"].tolist() == [2, 0] and scores["hard_violation"].tolist() == [2, 2]
    assert scores["relative_violation"].tolist() == [1, 0]


def test_the_papers_measures_follow_their_definitions(tmp_path):
    arrays = {**fixed_problem("pairwise", rounds=300), "lag": np.full((300, 6), 4)}
    run = dolo_ros.simulate(quadratic(tmp_path, arrays, law="async_saddle_point"), out=tmp_path / "run")
    regret = run.metrics["static_regret"]
    assert run.summary["delayed_regret"] == pytest.approx(4 * regret[0] + regret[-5])  # round 1 is seen five times
    assert run.summary["relative_regret"] == pytest.approx(regret[-1] / (300 * regret[0]))
    stats = run.link_stats
    x = run.decisions
    apart = x[:, stats["sender"].astype(int)] - x[:, stats["receiver"].astype(int)]
    np.testing.assert_allclose(stats["violation"], (0.5 * (apart**2).sum(axis=2) - 0.1).sum(axis=0))
    assert run.summary["edge_violation"] == pytest.approx(stats["violation"].max())


def test_scarcity_makes_the_shared_limits_bind():
    scenario = load("tracking", {"task.agents": 4, "task.scarcity": 1})
    data = scenario.task.sense(np.array([200]), np.arange(4))
    free = load("tracking", {"task.agents": 4}).task.optimum(data)
    assert np.abs(comparators.best_each_round(scenario, data) - free).max() > 0.01


@pytest.mark.parametrize("law", [{"name": "admm"}, {"name": "push_sum", "step": 0.05, "feedback": "bandit"}])
def test_distant_and_infinite_bounds_score_like_any_that_do_not_bind(law, tmp_path):
    def comparators_costs(bound):
        arrays = {**fixed_problem("coupled"), "lower": np.array([-bound, -bound, -50]), "upper": np.full(3, bound)}
        summary = dolo_ros.simulate(quadratic(tmp_path, arrays, law=law), out=tmp_path / "run", overwrite=True).summary
        return [summary["cost"] - summary[name] for name in ("static_regret", "dynamic_regret")]

    assert comparators_costs(1e9) == pytest.approx(comparators_costs(100), rel=1e-6)
    assert comparators_costs(np.inf) == pytest.approx(comparators_costs(100), rel=1e-6)


@pytest.mark.parametrize(
    ("scenario", "overrides", "rate"),
    [
        ("localization", {"network": {"delay": 5}}, 1),
        ("localization", {"network": {}, "graph": {"name": "radio_range", "range": 0.01}}, 0),
        ("navigation", {"network": {}, "task.safety": False, "graph": {"name": "radio_range", "range": 2}}, 2 / 7),
    ],
)
def test_delivery_leaves_out_what_is_in_flight_and_counts_what_is_out_of_range(scenario, overrides, rate, tmp_path):
    summary = dolo_ros.simulate(scenario, {"rounds": 10, **overrides}, out=tmp_path).summary
    assert summary["delivery_rate"] == pytest.approx(rate)
