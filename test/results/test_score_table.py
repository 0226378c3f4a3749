"""The one table of scores, against what runs write and what the manual says."""

import re

import pytest
from test_docs import ROOT

from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.parts.scores import MAIN_SCORES, SCORES, TABLE, Shown, limit_of, names_shown, score_named
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.results.scores.scorer import Scorer

pytestmark = pytest.mark.filterwarnings("ignore::dolo_ros.common.errors.InputWarning")


@pytest.mark.parametrize("name", catalogue.bundled())
def test_every_score_of_a_bundled_scenario_is_declared(name):
    scenario = load(name)
    written = {*Scorer(scenario).columns, *Delivery(scenario.link_model).summary()}
    assert written <= set(SCORES)


def test_the_manual_explains_every_declared_score():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    first_cells = "".join(re.findall(r"^\|([^|]*)\|", manual, re.MULTILINE))
    assert [name for name in SCORES if f"`{name}`" not in first_cells] == []


def test_each_score_is_declared_once_with_its_texts():
    assert len(SCORES) == len(TABLE)
    assert all(score.title and score.unit and score.meaning for score in TABLE)
    assert all(SCORES[name].brief for name in names_shown(Shown.TERMINAL))


def test_the_first_columns_keep_their_order():
    assert MAIN_SCORES == ("cost", "static_regret", "dynamic_regret", "violation", "hard_violation", "error")


def test_a_tasks_own_measure_is_titled_by_its_name():
    assert score_named("battery_left").title == "Battery left"
    assert limit_of("battery_left", {"separation": 0.5}) is None


def test_a_limit_comes_from_the_runs_summary():
    assert limit_of("min_clearance", {"separation": 0.5}) == 0.25
    assert limit_of("max_jerk", {"jerk_limit": None}) is None
