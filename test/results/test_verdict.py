import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleet_tools import dolo_here
from own_tasks import Banded, FarWishes, SharedEnergy, Square
from sim_tools import fixed_problem, generators, quadratic

import dolo_ros
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.verdict.findings import broken_limits

pytestmark = pytest.mark.filterwarnings("ignore::dolo_ros.common.errors.InputWarning", "error::RuntimeWarning")
MORE_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3)]
LONG_SCENARIOS = {"assignment", "formation", "intersection", "self_localization", "warehouse"}
SCENARIOS = [
    pytest.param(name, marks=pytest.mark.slow) if name in LONG_SCENARIOS else name
    for name in catalogue.bundled()
    if "/" not in name
]


@pytest.fixture
def judged(tmp_path):
    def run(source, overrides=None):
        settings = {"record.regret": "none", **(overrides or {})}
        summary = dolo_ros.simulate(source, settings, out=tmp_path / "run", overwrite=True).summary
        assert (summary["verdict"] == "ok") == (summary["findings"] == [])
        return summary["verdict"], {finding["kind"]: finding["text"] for finding in summary["findings"]}

    return run


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.jazzy), *MORE_SEEDS])
def test_every_bundled_scenario_is_ok(name, seed, judged):
    assert judged(name, {"seed": seed}) == ("ok", {})


@pytest.mark.parametrize("name", [name for name in catalogue.bundled() if not name.startswith("papers/")])
def test_agents_that_are_alone_are_told_to_use_their_links(name, judged):
    _, findings = judged(name, {"law": "alone", "rounds": 30})
    findings.pop("input", None)  # a failure that the scenario stages may lie beyond so short a run
    law = load(name, {"law": "alone"}).law.name
    for text in findings.values():
        assert f"Agents that are alone hear nobody; try law.name: {law}." in text
        assert "more rounds" not in text


@pytest.mark.parametrize("name", ["formation", "assignment"])
@pytest.mark.slow
def test_robots_that_wait_for_a_plan_never_arrive_alone(name, judged):
    verdict, findings = judged(name, {"law": "alone"})
    assert verdict == "failed"
    assert "try law.name: admm" in findings["arrival"]


@pytest.mark.slow
def test_a_longer_run_does_help_robots_that_have_their_own_goals(judged):
    _, findings = judged("navigation", {"law": "alone", "rounds": 30})
    assert "A longer run helps only if" in findings["arrival"]
    assert judged("navigation", {"law": "alone"}) == ("ok", {})


@pytest.mark.parametrize("task", [Square, Banded, FarWishes, SharedEnergy])
def test_a_task_with_no_comparator_is_checked_all_the_same(task, judged):
    scenario = {"task": f"own_tasks:{task.__name__}"}
    assert judged(scenario)[0] == "ok" and judged(scenario, {"rounds": 4})[0] == "doubtful"


@pytest.mark.parametrize(
    ("name", "overrides", "verdict", "kind", "words"),
    [
        ("navigation", {"task.safety": False}, "failed", "separation", "the limit is 0.35 m"),
        ("navigation", {"rounds": 50}, "failed", "arrival", "Only 0 of 8 robots"),
        ("rts24", {"rounds": 30}, "doubtful", "constraints", "the shared constraint is still broken"),
        ("rts24", {"law": "alone", "rounds": 100}, "failed", "constraints", "try law.name: admm"),
        ("localization", {"law": "alone", "rounds": 5}, "doubtful", "disagreement", "still disagree about target_0"),
        ("dispatch", {"task.demand": 90, "rounds": 100}, "failed", "infeasible", "row 1 of the shared constraint"),
        ("dispatch", {"network.outages": [{"rounds": [90, 1000], "agents": [3]}]}, "failed", "pieces", "robot_3"),
        ("dispatch", {"network": {"loss": 1}}, "failed", "pieces", "20 pieces"),
        ("follow", {"law": "alone"}, "doubtful", "optimum", "from the optimum"),
        ("qcqp", {"law": "saddle_point"}, "doubtful", "constraints", "On average"),
        ("localization", {"law": {"name": "saddle_point", "step": 100}}, "failed", "diverged", "smaller law.step"),
    ],
)
def test_what_went_wrong_is_named(name, overrides, verdict, kind, words, judged):
    found, findings = judged(name, overrides)
    assert found == verdict and words in findings[kind]


def test_a_demand_beyond_all_generators_is_infeasible(judged, tmp_path):
    verdict, findings = judged(quadratic(tmp_path, generators(demand=301)))
    assert verdict == "failed" and "broken by 1," in findings["infeasible"]


def test_ends_that_state_different_constraints_are_named(judged):
    verdict, findings = judged({"task": "own_tasks:AtOdds", "rounds": 50})
    assert verdict != "ok" and "different constraints" in findings["input"]


def test_a_warning_reaches_the_verdict_whatever_words_it_holds(judged, tmp_path):
    truth = tmp_path / "pieces.csv"
    truth.write_text("target,x,y,z\ntarget_0,0,0,0\n")
    _, findings = judged("localization", {"task.targets": 2, "task.truth": truth, "rounds": 20})
    assert "pieces.csv: has no position for" in findings["input"]


@pytest.mark.parametrize("upper", [1e6, np.inf])
def test_a_gentle_slope_that_runs_a_long_way_is_not_overlooked(upper, judged, tmp_path):
    arrays = fixed_problem("coupled", rounds=1)
    arrays = {name: np.array(array) for name, array in arrays.items()}
    arrays["A"][..., 2, :] = arrays["A"][..., 2] = arrays["D"][..., 2] = 0
    arrays["b"][..., 2] = -1e-6
    arrays["upper"][2] = upper
    scenario = quadratic(tmp_path, arrays)
    assert (judged(scenario)[0] == "ok") == (upper < np.inf)
    assert list(judged(scenario, {"law": "centralised"})[1]) == ["optimum" if upper < np.inf else "unchecked"]


def test_a_far_start_does_not_hide_a_broken_constraint(judged, tmp_path):
    wishes = 1e6 + 10 * np.arange(4.0).reshape(1, 4, 1)
    arrays = {"A": np.ones((1, 4, 1, 1)), "b": -wishes, "gamma": np.full((4, 4), 0.5), "x0": np.zeros((4, 1))}
    scenario = quadratic(tmp_path, {**arrays, "lower": [-np.inf], "upper": [np.inf]}, network={"loss": 0.3})
    assert "constraints" in judged(scenario, {"rounds": 40})[1] and judged(scenario, {"rounds": 1000})[0] == "ok"


def test_any_of_several_optima_is_ok(judged, tmp_path):
    assert judged(quadratic(tmp_path, {**generators(), "b": np.ones((1, 3, 1))}))[0] == "ok"


@pytest.mark.parametrize("kind", ["pairwise", "coupled"])
@pytest.mark.parametrize(("scale", "unit"), [(1e6, 1), (1e-6, 1), (1, 1e4), (1, 1e-4)])
def test_units_do_not_change_the_verdict(kind, scale, unit, judged, tmp_path):
    scenario = quadratic(tmp_path, fixed_problem(kind, rounds=1, scale=scale, unit=unit))
    assert [judged(scenario, {"rounds": rounds})[0] for rounds in (10, 400)] == ["doubtful", "ok"]


@pytest.mark.parametrize("wish", [0.0, 1e6])
def test_an_optimum_at_the_origin_or_far_from_it_is_ok(wish, judged, tmp_path):
    arrays = fixed_problem("pairwise", rounds=1)
    arrays |= {"b": -wish * arrays["A"].sum(axis=-1), "x0": arrays["x0"] + wish + 1}
    arrays |= {"lower": np.full(3, -np.inf), "upper": np.full(3, np.inf)}
    assert [judged(quadratic(tmp_path, arrays, rounds=rounds))[0] for rounds in (5, 600)] == ["doubtful", "ok"]


@pytest.mark.parametrize(
    ("scores", "kinds"),
    [
        ({"min_separation": 0.5, "separation": 0.5, "arrived": 5, "max_jerk": 10, "jerk_limit": 10}, []),
        ({"max_jerk": 11, "jerk_limit": None, "speed_error": 0.01}, []),
        ({"max_jerk": 11, "jerk_limit": 10, "arrived": 4, "speed_error": 0.03}, ["jerk", "arrival", "speed"]),
        ({"arrived": 4, "status": "interrupted"}, []),
    ],
)
def test_the_scenarios_own_limits(scores, kinds):
    assert [finding.kind for finding in broken_limits({"status": "complete", "agents": 5, **scores})] == kinds


def test_a_narrow_breach_is_not_rounded_to_its_limit():
    (finding,) = broken_limits({"min_separation": 0.49996, "separation": 0.5})
    assert "0.49996 m" in finding.text


def test_the_verdict_ends_the_output_and_strict_makes_it_the_exit_code(tmp_path):
    command = ["sim", "rts24", "--no-regret", "--no-report", "--overwrite", "--out", tmp_path]
    assert dolo_here(*command, "--strict").stdout.endswith("Verdict: ok\n")
    dolo_here(*command, "--set=rounds=30", "--strict", expect=3)
    *_, verdict, finding = dolo_here(*command, "--set=rounds=30").stdout.splitlines()
    assert verdict == "Verdict: doubtful" and finding.strip() == dolo_ros.Run(tmp_path).summary["findings"][0]["text"]
    page = dolo_ros.report(tmp_path).read_text("utf-8")
    assert page.index("Verdict: doubtful") < page.index(finding.strip()) < page.index("<figure")


@pytest.mark.slow
def test_a_sweep_has_each_cells_verdict(tmp_path):
    options = ["--vary=rounds=30,1500", "--no-regret", "--no-report", "--workers=1", "--strict", "--out", tmp_path]
    assert "Verdicts: 1 doubtful, 1 ok" in dolo_here("sweep", "rts24", *options, expect=3).stdout
    table = pd.read_csv(tmp_path / "results.csv")
    assert table["verdict"].tolist() == ["doubtful", "ok"] and "still broken" in table["findings"][0]


def test_a_folder_from_before_verdicts_is_not_called_ok(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "saved_runs/format1_admm_linear", tmp_path / "old")
    assert "saved without a verdict" in dolo_ros.report(tmp_path / "old").read_text("utf-8")


def test_a_folder_from_a_later_revision_of_its_law_is_refused(tmp_path):
    run = dolo_ros.simulate("field", {"rounds": 5, "record.regret": "none"}, out=tmp_path)
    assert run.summary["law_revision"] == 2
    (tmp_path / "summary.json").write_text(json.dumps({**run.summary, "law_revision": 3}))
    with pytest.raises(dolo_ros.InputError, match="its law was at revision 3"):
        dolo_ros.replay(tmp_path)
