"""A law or a task is the same under its import path as under its short name."""

import numpy as np
import pytest

import dolo_ros
from dolo_ros.engine.scenario.catalogue import BUILT_IN
from dolo_ros.engine.scenario.identity import fingerprint
from dolo_ros.engine.scenario.loading import load

CASES = [
    ("admm", "gallery/chargers"),
    ("admm", "navigation"),
    ("saddle_point", "localization"),
    ("async_saddle_point", "field"),
    ("mirror_descent", "tracking"),
    ("push_sum", "dispatch"),
    ("relay", "self_localization"),
    ("centralised", "tracking"),
    ("chen", "tracking"),
    ("virtual_queue", "tracking"),
    ("sun", "tracking"),
]


def test_every_law_has_a_case():
    assert {law for law, _ in CASES} == set(BUILT_IN["law"])


@pytest.mark.parametrize(("law", "scenario"), CASES)
def test_a_law(law, scenario, tmp_path):
    both = [{"law.name": name, "rounds": 12, "record.regret": "none"} for name in (law, BUILT_IN["law"][law])]
    short, by_path = (dolo_ros.simulate(scenario, each, out=tmp_path / str(k)) for k, each in enumerate(both))
    np.testing.assert_array_equal(by_path.decisions, short.decisions)
    assert by_path.settings["law"] | {"name": law} == short.settings["law"]
    assert str(by_path.summary["findings"]).replace(BUILT_IN["law"][law], law) == str(short.summary["findings"])
    assert len({fingerprint(load(scenario, each)) for each in both}) == 1
    assert dolo_ros.replay(by_path.folder, allow_plugins="gallery" in scenario).matches


def test_a_law_keeps_the_scenarios_options_and_its_misfits():
    scenario = {"task": "dispatch", "law": {"name": "admm", "stiffness": 3.0}}
    assert dolo_ros.check(scenario, {"law.name": BUILT_IN["law"]["admm"]})["law"]["stiffness"] == 3
    with pytest.raises(dolo_ros.InputError, match="needs constraints that stay the same"):
        dolo_ros.check("self_localization", {"law.name": BUILT_IN["law"]["admm"]})


def test_a_model_named_by_its_import_path_still_needs_trust_to_replay(tmp_path):
    overrides = {"task.name": BUILT_IN["task"]["model"], "rounds": 3, "record.regret": "none"}
    run = dolo_ros.simulate("gallery/chargers", overrides, out=tmp_path)
    with pytest.raises(dolo_ros.InputError, match="asks to run"):
        dolo_ros.replay(run.folder)
