import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sim_tools import fixed_problem, quadratic

from dolo_ros import InputError, check
from dolo_ros.common.errors import InputWarning
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.identity import fingerprint
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.yaml_text import dump_yaml


@pytest.mark.parametrize("name", catalogue.bundled())
@pytest.mark.jazzy
def test_every_bundled_scenario_loads_again_from_its_printed_settings(name, tmp_path):
    (tmp_path / "again.yaml").write_text(dump_yaml(check(name)))
    assert check(tmp_path / "again.yaml") == check(name)
    assert fingerprint(load(tmp_path / "again.yaml")) == fingerprint(load(name))


@pytest.mark.parametrize("task", sorted(catalogue.BUILT_IN["task"].keys() - {"quadratic", "model"}))
def test_only_the_tasks_name_is_required(task):
    assert check({"task": {"name": task}})["rounds"] > 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"netwrok.loss": 0.1}, "unknown key 'netwrok': did you mean 'network'"),
        ({"network.los": 0.1}, "unknown key 'network.los': did you mean 'loss'"),
        ({"loss": 0.1}, "unknown key 'loss': it belongs under network, as network.loss$"),
        ({"task.law": "admm"}, "unknown key 'task.law': it belongs at the top level$"),
        ({"law.agents": 3}, "it belongs under task, as task.agents"),
        ({"graph.zzz": 1}, "unknown key 'graph.zzz': choose from "),
        ({"law.name": "nowhere.at_all:Law"}, "No module named 'nowhere'; install it .* PYTHONPATH"),
        ({"law.name": "sadle_point"}, "did you mean 'saddle_point'"),
        ({"law.step": 0.1}, r"unknown key 'law.step'.*\(the law is admm\)"),
        ({"network.loss": 30}, r"network.loss must be a number \(at least 0 and at most 1\)"),
        ({"network.delay": [3, 1]}, "lower first"),
        ({"network.delay": 0.5}, "network.delay must be a whole number"),
        ({"network.outages": [{"round": [1, 2]}]}, "did you mean 'rounds'"),
        ({"rounds": True}, "rounds must be a whole number"),
        ({"rate": float("nan")}, "rate must be a number"),
        ({"rounds": 10**10}, "at most 1,000,000,000"),
        ({"task.agents": 10**7}, "at most 1,000,000"),
        ({"task.agents": 10**5, "graph.name": "complete"}, "past the limit"),
        ({"task.sightings": "nowhere.csv"}, "task.sightings: there is no file .*nowhere.csv"),
        ({"network.trace": __file__}, "replaces the drawn .*: remove network.loss, network.delay, or .*--set"),
        ({"names": ["a", "b b"]}, "not a relative ROS name"),
        ({"names": ["a", "/b"]}, "'/b' is not a relative ROS name"),
        ({"names": ["a", "b<c"]}, "'b<c' is not a relative ROS name"),
        ({"names": ["a", "a"]}, "must all differ"),
        ({"namespace": "my fleet"}, "'my fleet' is not a relative ROS name"),
        ({"robots.radius": 0}, r"robots.radius must be a number \(above 0\)"),
        ({"robots.max_speed": float("inf")}, "robots.max_speed must be a number"),
        ({"robots.max_turn": float("nan")}, "robots.max_turn must be a number"),
        ({"graph": {"name": "edges", "edges": [[0, 9]]}}, "from 0 to 4"),
        ({"law.name": "os:system"}, "not a subclass"),
        ({"rate": 1, "rate.x": 2}, "rate is 1, which has no keys"),
    ],
)
def test_bad_settings_name_the_key_and_what_would_be_right(overrides, message):
    with pytest.raises(InputError, match=f"^localization: .*{message}"):
        load("localization", overrides)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"b": np.zeros((60, 6, 4))}, r"b has shape \(60, 6, 4\), but must have shape \(T=60, n=6, d=3\)"),
        ({"gama": 1}, "did you mean 'gamma'"),
        ({"e": np.zeros((60, 6, 1))}, "either gamma"),
        ({"x0": np.full((6, 3), 9)}, "x0 must lie in the box"),
        ({"gamma": np.triu(np.ones((6, 6)))}, "symmetric"),
        ({"lag": np.full((60, 6), 0.5)}, "whole numbers"),
    ],
)
def test_a_bad_problem_file_names_the_array(change, message, tmp_path):
    with pytest.raises(InputError, match=f"problem.npz: .*{message}"):
        load(quadratic(tmp_path, {**fixed_problem("pairwise"), **change}))


def test_a_new_name_drops_the_old_options_and_keeps_the_common_ones():
    source = {
        "task": {"name": "field", "agents": 7, "variance": 1},
        "law": {"name": "saddle_point", "step": 9, "feedback": "bandit"},
    }
    changed = check(source, {"law.damping": 3, "law.name": "push_sum", "task.name": "dispatch"})
    assert (changed["law"]["step"], changed["law"]["damping"], changed["law"]["feedback"]) == (2, 3, "bandit")
    assert changed["task"]["agents"] == 7
    assert check(source, {"law.name": "saddle_point"})["law"]["step"] == 9


def test_paths_start_from_the_file_or_for_overrides_from_the_working_directory(tmp_path, monkeypatch):
    for folder, agents in (("study", 3), ("elsewhere", 4)):
        (tmp_path / folder).mkdir()
        quadratic(tmp_path / folder, fixed_problem("coupled", agents=agents))
    (tmp_path / "study/scenario.yaml").write_text("task: {name: quadratic, file: problem.npz}")
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert load("../study/scenario.yaml").agents == 3
    assert load("../study/scenario.yaml", {"task.file": "problem.npz"}).agents == 4


def test_a_newer_format_is_refused_by_its_version():
    with pytest.raises(InputError, match="version 2 needs a newer dolo_ros"):
        load({"version": 2, "problem": {}})


def test_the_fingerprint_covers_what_nodes_must_agree_on_and_no_more():
    plain = fingerprint(load("localization"))
    for overrides in ({"seed": 1}, {"law.name": "saddle_point"}, {"task.radius": 1}, {"graph.name": "line"}):
        assert fingerprint(load("localization", overrides)) != plain
    for overrides in ({"network.loss": 0}, {"record.regret": "none"}, {"robots.max_speed": 1}):
        assert fingerprint(load("localization", overrides)) == plain


def dotted_keys(name):
    settings = check(name)
    return [
        *settings,
        *(f"{key}.{inner}" for key, value in settings.items() if isinstance(value, dict) for inner in value),
    ]


KEYS = [
    (name, key)
    for name in [each for each in catalogue.BUILT_IN["task"] if each != "model"]
    for key in dotted_keys(name)
]
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-2, 9)
    | st.sampled_from([0.5, 1e300, float("nan"), "", "ring", "a:b", "\0"])
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "x"]), inner),
    max_leaves=5,
)


@settings(max_examples=600)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_for_any_key_loads_or_gets_a_plain_error(where, value):
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore")
        assert load(where[0], {where[1]: value}).agents > 0


def test_a_key_outlasts_an_override_of_its_whole_section():
    assert check("field", {"law.step": 0.7, "law": {"name": "saddle_point"}})["law"]["step"] == 0.7


def test_the_truth_counts_in_the_fingerprint_only_where_it_places_synthetic_targets(tmp_path):
    (tmp_path / "truth.csv").write_text("target,x,y,z\ntarget_0,3,3,1\n")
    truth, robots = {"task.truth": str(tmp_path / "truth.csv")}, {"robots.body": "hardware"}
    prints = [fingerprint(load("localization", each, under_ros=True)) for each in ({}, truth, robots, robots | truth)]
    assert prints[0] != prints[1] and prints[2] == prints[3]


def test_numpy_values_from_a_notebook_count_as_plain_ones():
    plain = {"seed": 3, "task.agents": 4, "task.memory": False, "network.delay": [0, 2], "network.loss": 0.25}
    from_numpy = {key: np.array(value)[()] for key, value in plain.items()}
    assert dump_yaml(check("localization", from_numpy)) == dump_yaml(check("localization", plain))


def test_a_file_named_without_its_ending_is_suggested(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swap.yaml").write_text("task: navigation")
    with pytest.raises(InputError, match="did you mean 'swap.yaml'"):
        load("swap")


def test_an_outage_after_the_end_gets_a_warning():
    with pytest.warns(InputWarning, match="begins in round 31, after the run's last"):
        load("field", {"rounds": 30, "network.outages": [{"rounds": [30, 40]}, {"rounds": [31, 40]}]})
