"""Users' own problems, written in CVXPY."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from fleet_tools import dolo, dolo_here, rounds_scored
from hypothesis import given, settings
from hypothesis import strategies as st

import dolo_ros
from dolo_ros import InputError
from dolo_ros.cli.decisions import last_decisions
from dolo_ros.common.errors import InputWarning
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.input_series import EVERYONE, read_series
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.program import Program, ProximalSolver
from testbed import models

PAGE = (Path(__file__).parents[2] / "docs/models.md").read_text()
WISHES = np.array([11.0, 9, 20, 7, 3, 10])
LOSSY = {"network.loss": 0.4, "network.delay": [0, 3]}


def best_powers(wishes=WISHES, price=0.3, cable=True, gap=True):
    x = cp.Variable(6)
    rules = [x >= 0, x <= 11, *[cp.sum(x) <= 40] * cable, *[cp.abs(x - x[np.roll(range(6), 1)]) <= 5] * gap]
    cp.Problem(cp.Minimize(cp.sum_squares(x - wishes) + price * cp.sum(x)), rules).solve(cp.CLARABEL)
    return x.value


@pytest.fixture
def site(tmp_path):
    dolo_here("new", tmp_path / "site")
    return tmp_path / "site.yaml"


def test_the_new_model_is_the_manuals_and_reaches_the_central_answer(site, tmp_path):
    (model, notebook), (scenario,) = (
        re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL) for kind in ("python", "yaml")
    )
    assert site.read_text() == scenario and site.with_suffix(".py").read_text().endswith(model)
    run = dolo_ros.simulate(site, LOSSY, out=tmp_path / "run")
    np.testing.assert_allclose(run.decision("power")[-1], best_powers(), atol=1e-3)
    paid = ((run.decisions[..., 0] - WISHES) ** 2 + 0.3 * run.decisions[..., 0]).sum()
    least = 300 * ((best_powers() - WISHES) ** 2 + 0.3 * best_powers()).sum()
    assert run.summary["verdict"] == "ok" and run.summary["cost"] == pytest.approx(paid)
    assert [run.summary[f"{kind}_regret"] for kind in ("static", "dynamic")] == pytest.approx(
        [paid - least] * 2, rel=1e-5
    )
    powers = run.decisions[..., 0]
    breaches = (powers.sum(axis=1) - 40).clip(0).sum() + (np.abs(powers - np.roll(powers, 1, axis=1)) - 5).clip(0).sum()
    assert run.summary["hard_violation"] == pytest.approx(breaches)
    site.with_suffix(".py").unlink()
    assert "--allow-plugins" in dolo_here("replay", run.folder, expect=2).stderr
    assert dolo_ros.replay(run.folder, allow_plugins=True).matches and "power" in dolo_ros.report(run).read_text()
    assert "exists already" in dolo_here("new", tmp_path / "site", expect=2).stderr


@pytest.mark.slow
def test_a_function_from_a_notebook_runs_and_replays_in_another_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), cell := {"__name__": "__main__"})
    np.testing.assert_allclose(cell["run"].decision("power")[-1], best_powers(), atol=1e-3)
    assert "matches" in dolo("replay", cell["run"].folder, "--allow-plugins").stdout


@pytest.mark.parametrize(
    "seed", [6, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4, 5, 13, 19, 26))]
)
def test_random_models_are_solved_and_no_wrong_answer_is_called_ok(seed):
    result = models.trial(seed)
    assert result.rounds < models.MOST_ROUNDS and (result.cut_miss <= models.RIGHT or result.cut_verdict != "ok")


def test_a_solver_that_loses_its_way_does_not_make_a_set_empty():
    model = models.RandomModel(1174)
    start = load(model.scenario(1174, 10)).task.start(np.arange(model.agents))
    np.testing.assert_allclose(start[:, :2], 0, atol=1e-3)


def test_agents_of_different_sizes_keep_their_own_names_and_shapes(tmp_path):
    wanted = np.arange(6.0).reshape(2, 3)

    def uneven(agent):
        agent.minimize(cp.sum_squares(agent.decision("v", agent.index + 1) - 1))
        if agent.index == 1:
            agent.minimize(cp.sum_squares(agent.decision("table", (2, 3)) - agent.input("wanted", (2, 3))))
        agent.share("all", cp.sum(agent.decision("v", agent.index + 1)), equals=3)

    run = dolo_ros.simulate(uneven, {"task.agents": 3, "task.inputs.wanted": wanted, "rounds": 100}, out=tmp_path)
    np.testing.assert_allclose(run.decisions[-1, 1], [0.5, 0.5, *range(6)], atol=1e-5)
    np.testing.assert_allclose(run.decision("table")[-1], [wanted * np.nan, wanted, wanted * np.nan], atol=1e-5)
    np.testing.assert_allclose(run.decision("v")[-1, 0], [0.5, np.nan, np.nan], atol=1e-5)
    assert not run.decisions[:, 0, 1:].any() and run.summary["verdict"] == "ok"


def capped(agent):
    power = agent.decision("power")
    agent.minimize(agent.input("weight", nonneg=True) * cp.square(power - agent.input("wish")))
    agent.require(power >= 1, power <= agent.input("most"))
    agent.share("cable", power, at_most=agent.input("cable"))


def changing(folder, rows):
    (folder / "day.csv").write_text("Round;Weight;Wish (kW);most;cable\n" + rows)
    return {
        "task.agents": 3,
        "task.inputs": {name: {"file": folder / "day.csv"} for name in ("weight", "wish", "most", "cable")},
    }


@pytest.mark.filterwarnings("ignore:.*DPP")
def test_inputs_from_a_spreadsheet_change_the_answer_and_own_constraints_hold_at_once(tmp_path):
    overrides = changing(tmp_path, "1;1;9,5;8;30\n60;2;9,5;4;30\n70;2;9,5;8;15\n")
    run = dolo_ros.simulate(capped, {**overrides, "rounds": 200}, out=tmp_path / "run")
    np.testing.assert_allclose(run.decision("power")[[58, 59, 68, 199], 0], [8, 4, 4, 5], atol=1e-4)
    assert run.summary["verdict"] == "ok" and dolo_ros.replay(run.folder, allow_plugins=True).matches
    fixed = 3 * (59 + 2 * 141) * 5.5**2  # 4 is the most that is feasible in every round
    assert run.summary["static_regret"] == pytest.approx(run.summary["cost"] - fixed, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*DPP")
def test_a_solver_failure_keeps_the_last_decision_and_is_in_the_verdict(tmp_path):
    overrides = changing(tmp_path, "1;1;5;8;30\n40;1;5;0;30\n50;1;5;8;30\n")
    run = dolo_ros.simulate(capped, {**overrides, "rounds": 120}, out=tmp_path / "run")
    np.testing.assert_allclose(run.decisions[38:], 5, atol=1e-3)
    (finding,) = run.summary["findings"]
    assert finding["kind"] == "solver" and "from round 40" in finding["text"]


@pytest.mark.parametrize(
    ("overrides", "kind", "words"),
    [({"rounds": 1}, "constraints", "the share 'cable'"), ({"law.name": "alone"}, "optimum", "costs")],
)
def test_the_verdict_uses_the_models_names(overrides, kind, words, tmp_path):
    def cable(agent):
        agent.minimize(cp.square(agent.decision("power") - WISHES[agent.index]))
        agent.share("cable", agent.decision("power"), equals=40)

    (finding,) = dolo_ros.simulate(cable, {"task.agents": 6, **overrides}, out=tmp_path).summary["findings"]
    assert finding["kind"] == kind and words in finding["text"]


def test_a_far_origin_hides_no_broken_constraint(tmp_path):
    def far(agent):
        agent.minimize(cp.square(agent.decision("x") - 500_000 - 10 * agent.index))
        agent.require(*(cp.abs(agent.decision("x") - other.decision("x")) <= 1 for other in agent.neighbours))

    run = dolo_ros.simulate(far, {"task.agents": 4, "law.name": "alone", "rounds": 45}, out=tmp_path)
    assert run.summary["verdict"] != "ok"


@pytest.mark.parametrize("per_metre", [1, 1000, 0.001])
def test_a_robots_tolerance_hides_no_constraint_that_is_broken_by_a_millimetre(per_metre, tmp_path):
    def pair(agent):
        place = agent.decision("place", 2)
        agent.go_to(place / per_metre)
        agent.minimize(cp.sum_squares(place / per_metre - np.array([50 + 2.001 * agent.index, 1])))
        agent.require(cp.norm(place - other.decision("place", 2)) <= 2 * per_metre for other in agent.neighbours)

    settings = {"task.starts": [[49, 0], [53, 0]], "law.name": "alone", "rounds": 150, "record.regret": "none"}
    findings = dolo_ros.simulate(pair, settings, out=tmp_path).summary["findings"]
    assert "constraints" in [each["kind"] for each in findings]


@pytest.mark.parametrize(("wish", "least", "most"), [(0, 0, 5), (0, 0, 0), (1000, 0, 0), (0, -np.inf, 0)])
def test_an_optimum_of_zero_is_ok(wish, least, most, tmp_path):
    def idle(agent):
        x = agent.decision("x")
        agent.minimize(cp.square(x - wish * (agent.index + 1)))
        agent.require(x >= least for _ in range(least == 0))
        agent.share("all", x, at_most=most)

    run = dolo_ros.simulate(idle, {"task.agents": 5, "rounds": 150, "record.regret": "none"}, out=tmp_path)
    assert run.summary["findings"] == [] and np.abs(run.decisions[-1]).max() < 1e-4


@pytest.mark.parametrize(("lower", "room"), [(0, 1), (-10, 0)])
def test_an_optimum_of_zero_is_ok_in_the_quadratic_task_too(lower, room, tmp_path):
    ones = np.ones((1, 5, 1, 1))
    box = {name: np.full((5, 1), value) for name, value in {"x0": 0.0, "lower": lower, "upper": 10}.items()}
    np.savez(tmp_path / "q.npz", A=ones, b=0 * ones[..., 0], D=ones, e=room * ones[..., 0], **box)
    scenario = {"rounds": 45, "task": {"name": "quadratic", "file": str(tmp_path / "q.npz")}}
    assert dolo_ros.simulate(scenario, out=tmp_path / "run").summary["findings"] == []


def test_a_tie_that_barely_binds_asks_for_no_more_digits_than_the_solver_has(tmp_path):
    def spaced(agent):
        place = agent.decision("place", 2)
        agent.minimize(cp.sum_squares(place - np.array([2.00003 * agent.index, 1])))
        agent.require(cp.norm(place - other.decision("place", 2)) <= 2 for other in agent.neighbours)

    run = dolo_ros.simulate(spaced, {"task.agents": 4, "graph": "line", "rounds": 150}, out=tmp_path)
    assert run.summary["findings"] == []


def test_a_small_optimum_is_not_taken_for_zero(tmp_path):
    def small(agent):
        agent.minimize(cp.square(agent.decision("x") - 1e-5 * (agent.index + 1)))
        agent.require(agent.decision("x") >= 0)
        agent.share("all", agent.decision("x"), at_most=9e-5)

    assert dolo_ros.simulate(small, {"task.agents": 5, "rounds": 3}, out=tmp_path).summary["verdict"] == "doubtful"


def test_large_numbers_keep_their_digits(tmp_path):
    def far(agent):
        agent.require(agent.decision("x") >= 4_500_010.25, agent.decision("x") <= 4_500_010.25)
        agent.share("all", agent.decision("x"), at_most=3)

    run = dolo_ros.simulate(far, {"task.agents": 3, "rounds": 2}, out=tmp_path)
    assert last_decisions(run)[2].split() == ["robot_0", "4500010.25"]
    assert any("broken by 13,500,028" in each["text"] for each in run.summary["findings"])


def test_a_finding_names_the_users_file_when_the_run_folders_copy_runs(site, tmp_path):
    model = site.with_suffix(".py")
    model.write_text(model.read_text().replace("at_most=40", "at_most=400"))
    first = dolo_ros.simulate(site, {"law.name": "alone", "rounds": 45}, out=tmp_path / "first")
    (finding,) = dolo_ros.simulate(first.folder / "scenario.yaml", out=tmp_path / "again").summary["findings"]
    assert " (site.py, line 12) " in finding["text"] and [finding] == first.summary["findings"]


def test_shares_that_nobody_can_keep_fail_the_run(tmp_path):
    def short(agent):
        agent.require(agent.decision("power") <= 1)
        agent.share("demand", agent.decision("power"), at_least=10)

    (finding,) = dolo_ros.simulate(short, {"task.agents": 3, "rounds": 60}, out=tmp_path).summary["findings"]
    assert finding["kind"] == "infeasible" and "'demand'" in finding["text"]


@pytest.mark.parametrize(
    ("law", "cut", "answer"),
    [("push_sum", "for other", {"gap": False}), ("saddle_point", "agent.share", {"cable": False})],
)
def test_the_papers_laws_run_where_they_fit_and_say_why_elsewhere(law, cut, answer, site, tmp_path):
    with pytest.raises(InputError, match="the model has both.*Laws that fit: admm$"):
        load(site, {"law.name": law})
    model = site.with_suffix(".py")
    model.write_text(re.sub(rf"    {cut}.*\n(        .*\n)?", "", model.read_text()))
    run = dolo_ros.simulate(site, {"law.name": law, "network": {}, "rounds": 200}, out=tmp_path / "run")
    np.testing.assert_allclose(run.decisions[-50:, :, 0].mean(axis=0), best_powers(**answer), atol=1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("agent.minimize(-cp.square(x))", "not convex"),
        ("agent.minimize(agent.input('live') * cp.square(x))", "ask for it with nonneg=True"),
        ("agent.require(cp.square(x) >= 1)", "not convex"),
        ("agent.share('s', cp.square(x), equals=1)", "must be affine"),
        ("agent.input('wihs')", "did you mean 'wish'"),
        ("agent.input('wish', 2)", r"has the shape \(\), and the model asks for \(2,\)"),
        ("agent.minimize(agent.decision('v', 2))", "add it up with cp.sum"),
        ("agent.share('s', x, at_most=agent.index)", "robot_0 says at_most 0, and robot_1 says at_most 1"),
        ("agent.require(x >= 2 * agent.index, x <= 3)", "no decisions of robot_2 keep"),
        ("agent.require(cp.norm(cp.hstack([x, 2])) <= 1)", "no decisions of robot_0 keep"),
        ("1 / (agent.index - 1)", r"ZeroDivisionError: division by zero \(for robot_1\)"),
        ("agent.require(x <= agent.neighbours[0].decision('y'))", "has no decision 'y'"),
        ("agent.minimize(cp.square(agent.neighbours[0].decision('x')))", "only the agent's own decisions"),
        ("agent.require(x <= cp.Variable())", "declare each variable with agent.decision"),
        ("agent.require(x <= float('inf'))", "NaN or infinite"),
        ("agent.go_to(x)", "give task.starts"),
        ("x +", "SyntaxError"),
        ("agent.minimize(np.square(x))", "NumPy and math work on numbers"),
        ("agent.minimize(np.sum(agent.decision('v', 2)))", "NumPy and math work on numbers"),
        ("agent.minimize(math.cos(agent.input('live')) * x)", "NumPy and math work on numbers"),
        ("agent.minimize(cp.sum_squares(np.array([x, x])))", "cp.hstack"),
        ("agent.minimize(cp.sum(np.ones(2) * agent.decision('v', 2)))", "cp.multiply"),
        ("agent.minimize(abs(x))", "cp.abs"),
        ("agent.minimize(max(x, 0))", "cp.maximum and cp.minimum in place of"),
        ("agent.minimize(x if x >= 0 else -x)", "`if` cannot test"),
        ("if agent.input('live') - 1: agent.minimize(x)", "`if` cannot test"),
        ("agent.require(0 <= x <= 1)", "give each comparison by itself"),
        ("agent.require(x < 1)", "write <= or >="),
        ("agent.require(x != 1)", "!= is not convex"),
        ("agent.require(agent.input('wish') <= 0)", "only constants, and is false"),
        ("agent.minimize(x ** agent.input('live'))", "'live' changes, so it cannot be an exponent"),
        ("agent.minimize(cp.huber(x, agent.input('live', nonneg=True)))", "'live' changes"),
        ("agent.minimize(agent.input('live') ** x)", "write cp.exp"),
        ("agent.minimize(x ^ 2)", r"x\*\*2"),
        ("agent.minimize(x * x)", "Decisions cannot multiply each other"),
        ("agent.minimize(cp.sqrt(x**2 + 1))", "write cp.norm"),
        ("agent.decision('y', nonneg=True)", "State its bounds with agent.require"),
        ("agent.neighbors", "did you mean 'neighbours'"),
        ("agent.share('s', x, at_most=12_345_678 + agent.index)", "at_most 12345678, and robot_1 says .* 12345679"),
        ("[agent.share('s', agent.decision('v', 2), equals=[1, b]) for b in (1.001, 1.002)]", "other bounds"),
    ],
)
def test_a_mistake_gets_one_message_with_the_file_and_line(line, cause, tmp_path):
    lines = ["import cvxpy as cp, math, numpy as np", "def mine(agent):", "    x = agent.decision('x')", f"    {line}"]
    (tmp_path / "mine.py").write_text("\n".join([*lines, "    agent.input('wish'), agent.input('live')"]))
    inputs = {"wish": 1, "live": {"topic": "live", "start": 1}}
    with pytest.raises(InputError, match=rf"mine\.py, line 4: .*{cause}"):
        dolo_ros.check({"task": {"name": "model", "model": f"{tmp_path}/mine.py:mine", "agents": 3, "inputs": inputs}})
    assert cp.Variable()  # outside a model, CVXPY is as it was


def test_a_model_named_without_its_py_gets_a_hint():
    with pytest.raises(InputError, match=r"no such module.* as in my_site\.py:function"):
        dolo_ros.check({"task": {"name": "model", "model": "my_site:charger", "agents": 2}})


@pytest.mark.filterwarnings("error:.*DPP")
def test_a_product_of_changing_inputs_gets_a_hint_that_works(tmp_path):
    def slow(agent):
        agent.minimize(agent.input("w", nonneg=True) * cp.square(agent.decision("x") - agent.input("a")))

    def quick(agent):
        x = agent.decision("x")
        agent.minimize(agent.input("w", nonneg=True) * cp.square(x) - 2 * agent.input("wa") * x)

    def simulated(model, **starts):
        inputs = {name: {"topic": name, "start": start} for name, start in starts.items()}
        settings = {"task.agents": 2, "task.inputs": inputs, "rounds": 45}
        return dolo_ros.simulate(model, settings, out=tmp_path / model.__name__)

    with pytest.warns(InputWarning, match=rf"^test_models.py, line {slow.__code__.co_firstlineno + 1}: .*DPP"):
        first = simulated(slow, w=2, a=3)
    for run in (first, simulated(quick, w=2, wa=6)):
        assert run.summary["verdict"] == "ok" and run.decisions[-1] == pytest.approx(3, abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*DPP")
def test_dividing_by_an_input_that_falls_to_zero_is_in_the_verdict(tmp_path):
    def divided(agent):
        agent.minimize(cp.square(agent.decision("x")) - agent.decision("x") / agent.input("w"))

    (tmp_path / "w.csv").write_text("round,w\n1,1\n20,0\n25,1\n")
    settings = {"task.agents": 2, "task.inputs.w": {"file": tmp_path / "w.csv"}, "rounds": 70}
    run = dolo_ros.simulate(divided, settings, out=tmp_path / "run")
    assert [each["kind"] for each in run.summary["findings"]] == ["solver"]
    np.testing.assert_allclose(run.decisions[18:], 0.5, atol=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("round,w\n2,1\n", "line 2: .*add one for round 1"),
        ("round,w\n1,1\n1,2\n", "line 3: line 2 gives another value"),
        ("round,w\n1.5,1\n", "whole number"),
        ("round,agent,w\n1,2,1\n", "an index from 0 to 1"),
        ("round,robot,w\n1,0,1\n", "rename the column robot"),
        ("round,v\n1,1\n", "lacks w"),
        ("hour,agent,w\n1,0,1\n2,0,2\n", "line 3: .*add the column round$"),
    ],
)
def test_a_doubtful_input_file_is_refused_with_its_line(text, cause, tmp_path):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_series(tmp_path / "w.csv", "w", None, ["a", "b"])


def test_a_file_with_no_rounds_gives_each_agent_a_constant(tmp_path):
    def sized(agent):
        size = int(agent.input("size"))  # which an input that changes would refuse
        agent.minimize(cp.sum_squares(agent.decision("x", size) - agent.input("wish", 2)[:size]))

    (tmp_path / "a.csv").write_text("agent,size,wish_0,wish_1\nrobot_1,2,3,4\n0,1,5,6\n")
    inputs = {name: {"file": tmp_path / "a.csv"} for name in ("size", "wish")}
    run = dolo_ros.simulate(sized, {"task.agents": 2, "task.inputs": inputs, "rounds": 3}, out=tmp_path / "run")
    np.testing.assert_allclose(run.decisions[-1], [[5, 0], [3, 4]], atol=1e-6)


@given(st.dictionaries(st.integers(2, 50), st.integers(-99, 99)), st.randoms())
def test_a_value_holds_until_the_next_row_in_any_order(tmp_path_factory, changes, random):
    changes, file = {1: 0, **changes}, tmp_path_factory.mktemp("series") / "w.csv"
    rows = [f"{t},{value},{-value}\n" for t, value in changes.items()]
    file.write_text("round,w_0,w_1\n" + "".join(random.sample(rows, len(rows))))
    held = [changes[max(t for t in changes if t <= now)] for now in range(1, 60)]
    assert read_series(file, "w", 2, ["a"])[EVERYONE].at(np.arange(1, 60)).tolist() == [[v, -v] for v in held]


X, M, P = cp.Variable(3), cp.Variable((2, 3)), cp.Parameter(3, nonneg=True)
EXPRESSIONS = [
    *(cp.huber(X - P, 0.5), cp.entr(X), cp.kl_div(X, P), cp.logistic(M), cp.maximum(X, 1, P), cp.power(X, 1.5)),
    *(M @ P, X[::-1], M.T, cp.sum(M, axis=0) / 2, cp.norm(M, "nuc"), cp.diff(X), M + X[0]),
    *(cp.quad_form(X, np.eye(3)), cp.multiply(P, cp.inv_pos(X)), cp.log_sum_exp(X), cp.cumsum(X), cp.Constant(2.0)),
]


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(1, 4))
def test_a_formula_gives_cvxpys_own_values(seed, count):
    points = np.random.default_rng(seed).uniform(0.1, 2, (count, 12))
    for point, values in zip(points, Formula(EXPRESSIONS, [X, M, P])(points)):
        X.value, M.value, P.value = point[:3], point[3:9].reshape(2, 3), point[9:]
        np.testing.assert_allclose(values, np.concatenate([np.ravel(each.value) for each in EXPRESSIONS]))


@pytest.mark.parametrize("keeps_dpp", [True, False])
def test_a_program_with_parameters_everywhere_gives_cvxpys_answer(keeps_dpp):
    gain, floor = cp.Parameter((2, 3)), cp.Parameter(nonpos=True)
    cost = P[0] * cp.sum_squares(X - (1 if keeps_dpp else P)) + cp.sum_squares(M - gain) + P @ X
    rules = [gain @ X <= 1, floor <= M, cp.norm(X) <= 2]
    program, springs = Program(cost, rules, [X, M], [P, gain, floor]), ProximalSolver()
    for values in np.random.default_rng(0).uniform(0.1, 2, (3, 10)) * [1, 1, 1, 1, -1, 1, 1, 1, -1, -1]:
        found, y = springs.solve(program.at(values), np.zeros(9), np.zeros(9))
        P.value, gain.value, floor.value = values[:3], values[3:9].reshape(2, 3), values[9]
        cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)
        assert found == "solved" and y == pytest.approx(np.r_[X.value, M.value.ravel()], abs=1e-4)


def test_a_model_reads_its_robots_position_and_drives_it(tmp_path):
    def gather(agent):
        place = agent.decision("place", 2)
        agent.minimize(cp.sum_squares(place - agent.position))
        agent.share("centre", place, equals=[3, 3])
        agent.go_to(place)

    run = dolo_ros.simulate(gather, {"task.starts": [[0, 0], [1, 0], [0, 1]], "robots.latency": 0.15}, out=tmp_path)
    np.testing.assert_allclose(run.positions[-1].sum(axis=0), [3, 3], atol=0.05)
    np.testing.assert_allclose(run.decision("place")[0], run.positions[0], atol=1e-6)
    assert run.summary["verdict"] == "ok" and run.summary["min_separation"] >= 0.35


@pytest.mark.slow
def test_a_sweep_varies_an_input(site, tmp_path):
    dolo("sweep", site, "--vary", "task.inputs.most=5,11", "--workers=1", "--strict", "--out", tmp_path / "sweep")
    lasts = sorted(dolo_ros.Run(each.parent).decisions[-1].max() for each in tmp_path.glob("sweep/**/summary.json"))
    assert lasts == pytest.approx([5, best_powers().max()], abs=1e-3)


@pytest.mark.ros
@pytest.mark.slow
def test_real_nodes_follow_a_live_price_and_replay(site, fleet, tmp_path):
    from std_msgs.msg import Float64

    folder = tmp_path / "run"
    run = fleet.start("run", site, "--set=rounds=endless", "--set=rate=20", "--processes=2", "--out", folder)
    prices = [fleet.node.create_publisher(Float64, f"robot_{k}/price", 10) for k in range(6)]
    fleet.until(lambda: rounds_scored(folder) > 10 and all(each.get_subscription_count() for each in prices), "nodes")
    fleet.node.create_timer(0.1, lambda: [each.publish(Float64(data=12.0)) for each in prices])
    changed = rounds_scored(folder)
    fleet.until(lambda: rounds_scored(folder) > 2 * changed + 300, "the fleet to settle")
    fleet.end(run)
    saved = dolo_ros.Run(folder)
    np.testing.assert_allclose(saved.decision("power")[-1], best_powers(price=12), atol=1e-3)
    assert saved.summary["verdict"] == "ok" and dolo_ros.replay(folder, allow_plugins=True).matches
