"""What the papers ask of tasks, graphs, laws and scores beyond their defaults."""

import numpy as np
import pytest
from sim_tools import decisions_of, fixed_problem, quadratic, scores_of

import dolo_ros
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.results.scores.comparators import best_each_round

LATE = {"law.name": "async_saddle_point", "task.lag": 10}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_late_sightings_converge_at_the_default_step(seed):
    assert scores_of("localization", {**LATE, "seed": seed})["error"][-1] < 0.1


def test_a_step_that_is_set_is_the_papers_rule_even_if_it_diverges():
    simulator = Simulator(load("localization", {**LATE, "seed": 1, "law.step": 0.15}))
    assert sum(len(block.rounds) for block in simulator) + 1 == simulator.diverged_in


def test_growing_multipliers_do_not_make_late_gradients_swing():
    overrides = {**LATE, "task.lag": 40, "task.fixed_lag": True, "rounds": 1000}
    cautious, plain = (scores_of("field", overrides | more)["error"][-1] for more in ({}, {"law.cautious": False}))
    assert cautious < 2 and plain > 20


def test_the_default_step_follows_a_files_lag_and_curvature_and_replays(tmp_path):
    arrays = {**fixed_problem("pairwise", scale=20), "lag": np.full((60, 6), 5)}
    source = quadratic(tmp_path, arrays, law="async_saddle_point", record={"regret": "none"})
    run = dolo_ros.simulate(source, out=tmp_path / "run")
    assert run.settings["law"]["step"] == pytest.approx(1 / (6 * np.linalg.eigvalsh(arrays["A"]).max()), rel=0.05)
    assert dolo_ros.replay(run.folder).matches


def test_delayed_scores_count_the_observed_rounds_against_their_own_comparator(tmp_path):
    # Past 256 rounds, so across two blocks.
    overrides = {**LATE, "task.agents": 2, "task.spread": 20, "rounds": 300, "record.regret": "static"}
    run, task = dolo_ros.simulate("field", overrides, out=tmp_path), load("field", overrides).task
    rounds, agents = np.arange(1, 301), np.arange(2)
    observed = np.maximum.accumulate(np.maximum(rounds[:, None] - task.lag(rounds, agents), 1)) - 1
    x, readings = run.decisions[observed, agents, 0], task.sense(rounds, agents)[observed, agents, 0]
    gamma, means = np.exp(-2.2), readings.mean(axis=0)
    best = means.mean() + (means - means.mean()).clip(-np.sqrt(gamma / 2), np.sqrt(gamma / 2))
    assert run.summary["delayed_regret"] == pytest.approx(((x - readings) ** 2 - (best - readings) ** 2).sum())
    assert run.summary["delayed_violation"] == pytest.approx(((x[:, 0] - x[:, 1]) ** 2 / 2 - gamma).sum())


def test_a_fixed_lag_differs_between_sensors_and_not_between_rounds():
    lag = load("field", {"task.lag": 10, "task.fixed_lag": True}).task.lag(np.arange(1, 50), np.arange(20))
    assert (lag == lag[0]).all() and len(set(lag[0])) > 4 and lag.max() <= 10


def test_logistic_can_start_at_random_under_the_papers_own_constraint():
    task, agents = load("logistic", {"task.random_start": True, "task.halved": False}).task, np.arange(30)
    x = task.start(agents)
    assert np.linalg.norm(x, axis=1).max() <= 1 and x.std() > 0.3
    whole, half = (each.pairwise(agents, agents[::-1]) for each in (task, load("logistic").task))
    apart = x - x[::-1]
    np.testing.assert_allclose(whole.value(x, x[::-1])[:, 0], (apart**2).sum(axis=1) - half.reach[:, 0] ** 2)
    np.testing.assert_allclose(whole.jacobian(x, x[::-1])[:, 0], 2 * apart)
    np.testing.assert_allclose(whole.pull(x, x[::-1], np.ones((30, 1))), 2 * apart)


@pytest.mark.parametrize(("moves", "jumps"), [(0.5, 19), (1, 399)])
def test_path_length_is_how_far_targets_that_keep_moving_have_gone(moves, jumps):
    overrides = {"task.moves": moves, "task.agents": 5}
    task = load("tracking", overrides).task
    steps = np.linalg.norm(np.diff(task.optimum(task.sense(np.arange(1, 401), np.arange(5))), axis=0), axis=2)
    assert np.count_nonzero(steps.sum(axis=1)) == jumps
    plain, predicted = (scores_of("tracking", {**overrides, "law.prediction": on}, "dynamic") for on in (False, True))
    np.testing.assert_allclose(plain["path_length"], np.append(0, steps.sum(axis=1).cumsum()))
    assert predicted["dynamic_regret"][-1] < plain["dynamic_regret"][-1] / 5


@pytest.mark.parametrize("law", ["mirror_descent", "push_sum", "admm"])
def test_decisions_may_differ_in_size_between_agents(law):
    graph = {"name": "redrawn", "directed": True}
    scenario = load("tracking", {"task.agents": 4, "task.dimensions": [2, 5, 3], "law.name": law, "graph": graph})
    x = decisions_of(scenario, rounds=200)
    assert np.count_nonzero(x.any(axis=0), axis=1).tolist() == [2, 5, 3, 2]
    best = best_each_round(scenario, scenario.task.sense(np.array([200]), np.arange(4)))
    np.testing.assert_allclose(x[-1], best[0], atol=0.02)
    apart = [Life(agent, 1, 20 + agent) for agent in range(4)]
    np.testing.assert_allclose(decisions_of(scenario, rounds=20, lives=apart), x[:20], atol=1e-9)


def test_an_empty_list_of_sizes_is_refused():
    with pytest.raises(dolo_ros.InputError, match="at least one size"):
        load("tracking", {"task.dimensions": []})


@pytest.mark.parametrize("backbone", ["line", "ring", "none"])
def test_a_directed_redrawn_graph_is_balanced_in_every_round(backbone):
    shape = {"name": "redrawn", "directed": True, "backbone": backbone}
    graph = load("tracking", {"task.agents": 7, "graph": shape}).graph
    present = graph.present(np.arange(1, 60), np.arange(len(graph)))
    assert (present != present[:, graph.reverse]).any() and (present != present[0]).any()
    for links in present:
        np.testing.assert_array_equal(*(np.bincount(end[links], minlength=7) for end in (graph.sender, graph.receiver)))
        assert backbone == "none" or not graph.piece_of(links).any()


def test_suns_law_on_the_mean_is_its_law_on_terms_that_are_n_times_smaller(tmp_path):
    arrays, law = fixed_problem("coupled"), {"name": "sun", "sigma": 1}
    averaged = decisions_of(load(quadratic(tmp_path, arrays, law={**law, "averaged": True})))
    scaled = {**arrays, "D": arrays["D"] / 6, "e": arrays["e"] / 6}
    np.testing.assert_allclose(averaged, decisions_of(load(quadratic(tmp_path, scaled, law=law))), atol=1e-12)
    assert np.abs(averaged - decisions_of(load(quadratic(tmp_path, arrays, law=law)))).max() > 0.01
