import numpy as np
import pytest
from report_samples import FALLING, RISING, STEADY, STEPS, ZERO, add_links, make_run

from dolo_ros.reports.groups import member_of
from dolo_ros.runs.run import Run


def verdict_of(folder):
    return member_of(Run(folder)).verdict


def grades(verdict):
    return {finding.topic: finding.grade for finding in verdict.findings}


@pytest.mark.parametrize(
    ("run", "topic", "grade"),
    [
        ({"regret": FALLING}, "Static regret", "good"),
        ({"regret": STEADY}, "Static regret", "watch"),
        ({"regret": RISING}, "Static regret", "watch"),
        ({"regret": np.repeat([10, 0.1, 0.1, 3], 25)}, "Static regret", "watch"),
        ({"regret": -STEADY}, "Static regret", "good"),
        ({"regret": -STEADY, "breach": STEADY}, "Static regret", "note"),
        ({"regret": STEADY[:5], "breach": ZERO[:5]}, "Static regret", "note"),
        ({"breach": ZERO}, "Constraints", "good"),
        ({"breach": FALLING}, "Constraints", "good"),
        ({"breach": STEADY}, "Constraints", "watch"),
        ({"breach": (-1.0) ** STEPS - 0.5}, "Constraints", "note"),
        ({"error": 1 / STEPS}, "Error", "good"),
        ({"error": STEADY}, "Error", "watch"),
        ({"error": np.repeat([1, 0.001, 0.001, 0.4], 25)}, "Error", "watch"),
        ({"summary": {"min_separation": 0.5, "separation": 0.5}}, "Separation", "good"),
        ({"summary": {"min_separation": 0.4999, "separation": 0.5}}, "Separation", "bad"),
        ({"summary": {"arrived": 5}}, "Arrival", "good"),
        ({"summary": {"arrived": 4}}, "Arrival", "bad"),
        ({"summary": {"max_jerk": 10, "jerk_limit": 10}}, "Jerk", "good"),
        ({"summary": {"max_jerk": 11, "jerk_limit": 10}}, "Jerk", "bad"),
        ({"summary": {"max_jerk": 11, "jerk_limit": None}}, "Jerk", None),
        ({"summary": {"speed_error": 0.01}}, "Speed", "good"),
        ({"summary": {"speed_error": 0.03}}, "Speed", "watch"),
        ({"summary": {"delivery_rate": 0.4}, "settings": {"network": {"loss": 0.6}}}, "Delivery", "good"),
        ({"summary": {"delivery_rate": 0.7}}, "Delivery", "watch"),
        ({"summary": {"on_time": 0.995}}, "Timing", "good"),
        ({"summary": {"on_time": 0.9}}, "Timing", "watch"),
        ({"summary": {"rejected": {"too short": 0}}}, "Rejected messages", None),
        ({"summary": {"rejected": {"too short": 3}}}, "Rejected messages", "watch"),
        ({"summary": {"warnings": ["two nodes share a name"]}}, "Warnings", "watch"),
        ({"summary": {"absent_note": "the scores lack 3 agent-rounds"}}, "Absences", "watch"),
        ({"summary": {"status": "interrupted"}}, "Ending", "watch"),
        ({"summary": {"status": "diverged"}}, "Ending", "bad"),
    ],
)
def test_each_check_passes_and_fails(tmp_path, run, topic, grade):
    verdict = verdict_of(make_run(tmp_path / "run", **run))
    assert grades(verdict).get(topic) == grade
    if grade in ("good", "watch", "bad"):
        assert verdict.grade == grade


@pytest.mark.parametrize(("regret", "words"), [(FALLING, "still falling"), (FALLING + 0.01, "no longer falling")])
def test_a_fall_that_levelled_off_says_so(tmp_path, regret, words):
    assert words in verdict_of(make_run(tmp_path / "run", regret)).findings[0].text


def test_a_dead_link_shows_through_a_good_mean(tmp_path):
    folder = make_run(tmp_path / "run", summary={"delivery_rate": 0.9})
    add_links(folder, delivered=np.array([100, 100, 100, 100, 0]))
    assert grades(verdict_of(folder))["Delivery"] == "watch"


def test_keeping_the_constraints_alone_is_no_success(tmp_path):
    folder = make_run(tmp_path / "run", breach=ZERO, summary={"static_regret": None})
    assert "cannot tell" in verdict_of(folder).headline


def test_a_narrow_breach_is_not_rounded_to_its_limit(tmp_path):
    folder = make_run(tmp_path / "run", summary={"min_separation": 0.49996, "separation": 0.5})
    assert "0.49996 m apart" in verdict_of(folder).findings[0].text


def test_a_gap_that_changed_sides_is_not_said_to_fall_from_a_negative_number(tmp_path):
    verdict = verdict_of(make_run(tmp_path / "run", np.repeat([-20.0, 9, 7, 5], 25)))
    assert "20 per round below in the first quarter, 5 above in the last" in verdict.findings[0].text


def test_delays_longer_than_the_run_are_named_as_the_cause(tmp_path):
    folder = make_run(tmp_path / "run", summary={"delivery_rate": 0}, settings={"network": {"delay": 5000}})
    assert "up to 5,000 rounds are longer than the run" in verdict_of(folder).findings[0].text
