import numpy as np
import pytest
from sim_tools import decisions_of, fixed_problem, quadratic

import dolo_ros
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life

WIDTHS = np.geomspace(0.1, 3, 18).reshape(6, 3)


def with_own_bounds(kind):
    arrays = {**fixed_problem(kind, rounds=1), "lower": -WIDTHS, "upper": WIDTHS[::-1]}
    arrays["b"] = arrays["b"] * np.linspace(1, 1.1, 40)[:, None, None]
    return arrays


@pytest.mark.parametrize("kind", ["pairwise", "coupled"])
def test_a_time_axis_of_length_one_holds_in_every_round(kind, tmp_path):
    once, repeated = (
        decisions_of(load(quadratic(tmp_path, fixed_problem(kind, rounds=rounds), rounds=60))) for rounds in (1, 60)
    )
    np.testing.assert_array_equal(once, repeated)


@pytest.mark.parametrize("kind", ["pairwise", "coupled"])
@pytest.mark.parametrize("feedback", ["gradient", "bandit"])
def test_every_law_keeps_each_agent_within_its_own_bounds(kind, feedback, tmp_path):
    source, tried = quadratic(tmp_path, with_own_bounds(kind)), 0
    for name in catalogue.BUILT_IN["law"]:
        try:
            scenario = load({**source, "law": {"name": name, "feedback": feedback}})
        except dolo_ros.InputError as error:
            assert "does not fit" in str(error)
            continue
        x, tried = decisions_of(scenario), tried + 1
        assert x.shape == (40, 6, 3) and np.all((x >= -WIDTHS) & (x <= WIDTHS[::-1]))
        if not scenario.law.kind.centralised:
            apart = [Life(agent, 1, 40 + agent) for agent in range(6)]
            np.testing.assert_allclose(decisions_of(scenario, lives=apart), x, atol=1e-9, err_msg=name)
    assert tried >= 3


@pytest.mark.parametrize("kind", ["pairwise", "coupled"])
def test_regret_is_measured_within_each_agents_own_bounds(kind, tmp_path):
    arrays = {**fixed_problem(kind, rounds=1), "lower": -WIDTHS, "upper": WIDTHS[::-1]}
    run = dolo_ros.simulate(quadratic(tmp_path, arrays), out=tmp_path / "run")
    assert run.summary["rounds"] == 500 and run.summary["distance"] < 1e-3
    assert run.summary["static_regret"] == pytest.approx(run.summary["dynamic_regret"], rel=1e-3)
    drifting = dolo_ros.simulate(quadratic(tmp_path, with_own_bounds(kind)), out=tmp_path / "drifting")
    assert drifting.summary["distance"] < 0.2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": np.zeros((5, 3))}, r"lower has shape \(5, 3\), but must have shape \(d=3\) or \(n=6, d=3\)"),
        ({"e": np.zeros((2, 6, 2))}, r"e has shape \(2, 6, 2\), but must have shape \(T=40"),
        ({"x0": np.ones((6, 3))}, "x0 must lie in the box"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(change, message, tmp_path):
    with pytest.raises(dolo_ros.InputError, match=message):
        load(quadratic(tmp_path, {**with_own_bounds("coupled"), **change}))
