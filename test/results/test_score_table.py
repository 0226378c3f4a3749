"""The one table of scores, against what runs write and what the manual says."""

import re

import numpy as np
import pytest
from own_tasks import Square
from test_docs import ROOT

import dolo_ros
from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.parts.scores import MAIN_SCORES, SCORES, TABLE, Shown, limit_of, names_shown
from dolo_ros.results.reports.pages import write_report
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


class WithBattery(Square):
    measures = {"battery_left": "min"}

    def measure(self, data, x):
        return {"battery_left": np.full(len(x), 0.5)}


def test_a_measure_that_the_table_lacks_is_saved_and_drawn(tmp_path):
    run = dolo_ros.simulate({"task": f"{__name__}:WithBattery"}, {"rounds": 5}, out=tmp_path / "run")
    assert run.summary["battery_left"] == 0.5
    assert "battery_left" in run.metrics
    assert "<h3>Battery left</h3>" in write_report([run.folder]).read_text("utf-8")


def test_a_limit_comes_from_the_runs_summary():
    assert limit_of("min_clearance", {"separation": 0.5}) == 0.25
    assert limit_of("max_jerk", {"jerk_limit": None}) is None
