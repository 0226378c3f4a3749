import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sim_tools import decisions_of, fixed_problem, quadratic, scores_of

from dolo_ros import InputError
from dolo_ros.engine.observer import Observer
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.plugin import Box, Cost, Coupling, Proximity, Settings, Task, option

PAIRWISE = ["admm", "saddle_point", "async_saddle_point", "centralised", "alone"]
COUPLED = ["admm", "mirror_descent", "push_sum", "centralised", "chen", "virtual_queue", "sun", "alone"]
FITS = {
    **dict.fromkeys(["localization", "navigation", "formation", "field", "qcqp", "logistic", "quadratic"], PAIRWISE),
    **dict.fromkeys(["tracking", "follow", "intersection", "dispatch", "assignment"], COUPLED),
    "pursuit": [*PAIRWISE, "relay"],
    "self_localization": ["relay", "saddle_point", "async_saddle_point", "alone"],
}
LONG_TASKS = ["intersection", "self_localization"]
PUBLISHED = {
    "saddle_point": "field",
    "async_saddle_point": "field",
    "mirror_descent": "dispatch",
    "push_sum": "dispatch",
}


def assert_finite(task, overrides):
    scores = scores_of(task, overrides)
    assert np.isfinite([scores[name] for name in ("cost", "violation", "hard_violation")]).all()


@pytest.mark.parametrize("law", [*catalogue.BUILT_IN["law"], "alone"])
@pytest.mark.parametrize("task", [each for each in catalogue.BUILT_IN["task"] if each != "model"])
def test_every_law_stays_finite_on_every_task_that_it_fits_and_is_refused_on_the_rest(task, law):
    if law not in FITS[task]:
        with pytest.raises(InputError, match=f"{law} does not fit.*Laws that fit: (admm|saddle_point)"):
            load(task, {"law.name": law})
        return
    brief = law == "centralised" or load(task).body or task in LONG_TASKS
    assert_finite(task, {"law.name": law, **({"rounds": 40, "failures": []} if brief else {})})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "law"), [(task, law) for task in LONG_TASKS for law in FITS[task] if law != "centralised"]
)
def test_every_law_stays_finite_to_the_end_of_a_long_task(task, law):
    assert_finite(task, {"law.name": law})


@pytest.mark.parametrize("task", FITS)
def test_bandit_feedback_picks_a_law_that_can_use_it_and_stays_finite(task):
    assert load(task, {"law.feedback": "bandit"}).law.name in PUBLISHED
    assert np.isfinite(scores_of(task, {"law.feedback": "bandit", "rounds": 200})["cost"]).all()


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(FITS)),
    st.integers(0, 2),
    st.integers(0, 1000),
    st.booleans(),
    st.sampled_from(["", "redrawn"]),
)
def test_an_agent_in_a_team_of_its_own_plays_as_in_the_whole_fleet(task, which, seed, bandit, graph):
    law = FITS[task][which]
    overrides = {"law.name": law, "seed": seed, "rounds": 25, "network.bursts": {}}
    overrides |= {} if task in ("quadratic", "assignment") else {"task.agents": 5}
    overrides |= {"failures": []}
    overrides |= {"law.feedback": "bandit"} if bandit and law not in ("admm", "relay") else {}
    overrides |= {"task.lag": 3} if task in ("field", "localization") else {}
    scenario = load(task, overrides | ({"graph.name": graph} if graph else {}))
    apart = [Life(agent, 1, 25 + agent) for agent in range(scenario.agents)]  # different ends, so different teams
    np.testing.assert_allclose(decisions_of(scenario, lives=apart), decisions_of(scenario), rtol=0, atol=1e-9)


@pytest.mark.parametrize("law", ["saddle_point", "async_saddle_point", "admm"])
def test_a_lost_message_is_never_read_as_zero(law, tmp_path):
    ones = {"A": np.ones((600, 4, 1, 1)), "b": -np.ones((600, 4, 1)), "x0": np.zeros((4, 1)), "gamma": np.zeros((4, 4))}
    source = quadratic(tmp_path, {**ones, "lower": [-5], "upper": [5]}, law=law, network={"loss": 0.5})
    np.testing.assert_allclose(decisions_of(load(source))[-1], 1, atol=1e-6)


def test_doubling_shrinks_the_step_and_resets_the_multipliers_at_each_epoch(tmp_path):
    arrays = {**fixed_problem("pairwise", agents=2, dim=1, rounds=20), "gamma": np.zeros((2, 2))}
    A, b = arrays["A"][0, :, 0, 0], arrays["b"][0, :, 0]
    x, lam, expected = np.zeros(2), 0.0, []
    for epoch in range(4):
        eta, lam = 0.3 / np.sqrt(2**epoch), 0.0
        for _ in range(2**epoch):
            expected.append(x)
            apart = x - x[::-1]
            x, lam = (x - eta * (A * x + b + 2 * lam * apart)).clip(-2, 2), lam + eta * (apart**2 / 2 - eta * lam)
    source = quadratic(tmp_path, arrays, rounds=15, law={"name": "saddle_point", "step": 0.3, "doubling": True})
    np.testing.assert_allclose(decisions_of(load(source))[..., 0], expected, atol=1e-12)


@pytest.mark.parametrize("law", ["saddle_point", "async_saddle_point"])
def test_tightening_removes_the_violation(law):
    source = {
        "task": {"name": "field", "variance": 1},
        "rounds": 3000,
        "law": {"name": law, "step": 0.03, "damping": 0},
    }
    plain, tight = (scores_of(source, {"law.tighten": margin})["violation"][-1] for margin in (0, 0.2))
    assert tight < plain / 10


def test_kl_geometry_takes_the_exponentiated_gradient_step(tmp_path):
    arrays = {**fixed_problem("coupled"), "simplex": True, "x0": np.full((6, 3), 1 / 3)}
    x = decisions_of(load(quadratic(tmp_path, arrays, law={"name": "mirror_descent", "geometry": "kl"})))
    weights = np.exp(-(2**-0.5) * (arrays["A"][0].sum(axis=2) / 3 + arrays["b"][0]))
    np.testing.assert_allclose(x[1], weights / weights.sum(axis=1, keepdims=True), atol=1e-12)
    np.testing.assert_allclose(x.sum(axis=2), 1, atol=1e-12)


def test_step_sizes_can_be_set_per_agent():
    def first_step(**options):
        overrides = {"task.agents": 3, "rounds": 2, **{f"law.{key}": value for key, value in options.items()}}
        return decisions_of(load("tracking", {**overrides, "law.sigma": 500}))[1]

    mixed = first_step(kappa=[0.1, 0.5, 0.7], c="slater")
    for agent, exponent in enumerate([0.9, 0.5, 0.3]):
        np.testing.assert_allclose(mixed[agent], first_step(c=exponent)[agent], atol=1e-12)
    with pytest.raises(InputError, match="law.kappa lists 2 entries, but the task has 3"):
        first_step(kappa=[0.1, 0.5])


def test_prediction_lowers_regret_on_tracking():
    plain, predicted = (
        scores_of("tracking", {"law.prediction": on}, "dynamic")["dynamic_regret"][-1] for on in (False, True)
    )
    assert 0 < predicted < plain


def test_alone_hears_nothing():
    lossless, silent = (decisions_of(load("field", {"law.name": "alone", "network.loss": loss})) for loss in (0, 1))
    np.testing.assert_array_equal(lossless, silent)
    assert np.abs(lossless - decisions_of(load("field"))).max() > 0.1


class OnlyValues(Cost):
    def __init__(self, centre):
        self.centre = centre

    def value(self, x):
        assert np.all((x >= 50 - 1e-12) & (x <= 80 + 1e-12)), "a probe left the set"
        return ((x - self.centre) ** 2).sum(axis=-1)


class OnlyTermValues(Coupling):
    def value(self, x):
        return x[..., :1] - 79


class Blind(Task):
    """Its optimum is (60, 50), on the edge of a set that does not hold the origin."""

    class Options(Settings):
        kind: str = option("pairwise", "of constraint")

    agents, dim, space, gradients = 4, 2, Box(50.0, 80.0), False

    def __init__(self, options, seed, on_robots=False):
        super().__init__(options, seed, on_robots)
        self.kind = options.kind

    def sense(self, rounds, agents):
        return np.tile([60.0, 49.9], (len(rounds), len(agents), 1))

    def cost(self, data):
        return OnlyValues(data)

    def coupling(self, data):
        return OnlyTermValues()

    def pairwise(self, i, j):
        return Proximity(np.full(len(i), 100.0))


@pytest.mark.parametrize("law", PUBLISHED)
def test_a_task_that_offers_only_values_is_solved_with_feasible_probes(law):
    task = {"name": "test_laws:Blind", "kind": "pairwise" if "saddle" in law else "coupled"}
    x = decisions_of(load({"task": task, "law": law, "rounds": 1500, "network": {"loss": 0.3}}))
    np.testing.assert_allclose(x[-1], np.tile([60, 50], (4, 1)), atol=0.1)


def test_a_task_that_offers_only_values_refuses_gradient_laws():
    for law in ({"name": "admm"}, {"name": "saddle_point", "feedback": "gradient"}):
        with pytest.raises(InputError, match="does not fit"):
            load({"task": "test_laws:Blind", "law": law})


def test_the_bandit_estimate_is_unbiased():
    scenario = load("tracking", {"task.agents": 1, "law.feedback": "bandit"})
    observer = Observer(scenario, np.arange(1), first_round=1)
    data = scenario.sample
    x = scenario.some_decision
    seen = [observer.observe(t, data, x, None) for t in range(1, 6001)]
    for estimate, exact in (
        (np.mean([each.gradient(x) for each in seen], axis=0), scenario.task.cost(data).gradient(x)),
        (np.mean([each.constraint(x)[1] for each in seen], axis=0), scenario.task.coupling(data).jacobian(x)),
    ):
        assert np.linalg.norm(estimate - exact) < 0.06 * np.linalg.norm(exact)


def test_a_runaway_is_caught_before_any_nan():
    simulator = Simulator(load("localization", {"law.name": "saddle_point", "law.step": 5}))
    decisions = np.concatenate([block.decisions for block in simulator])
    assert simulator.diverged_in == len(decisions) + 1 and np.isfinite(decisions).all()
