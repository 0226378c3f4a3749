import numpy as np
import pytest
from report_samples import add_links, make_run

from dolo_ros.results.reports.groups import member_of
from dolo_ros.results.runs.run import Run


def remarks_on(folder):
    verdict = member_of(Run(folder)).verdict
    assert verdict.grade == "ok"
    return {remark.topic: remark.text for remark in verdict.remarks}


@pytest.mark.parametrize(
    ("run", "topics"),
    [
        ({"summary": {"delivery_rate": 0.4}, "settings": {"network": {"loss": 0.6}}}, []),
        ({"summary": {"delivery_rate": 0.7}}, ["Delivery"]),
        ({"summary": {"on_time": 0.995, "rejected": {"too short": 0}}}, []),
        ({"summary": {"on_time": 0.9, "rejected": {"too short": 3}}}, ["Timing", "Rejected messages"]),
        ({"summary": {"warnings": ["two nodes share a name"]}}, ["Warnings"]),
        ({"summary": {"absent_note": "the scores lack 3 agent-rounds"}}, ["Absences"]),
    ],
)
def test_trouble_on_the_network_is_remarked_on_beside_the_verdict(tmp_path, run, topics):
    assert list(remarks_on(make_run(tmp_path / "run", **run))) == topics


def test_a_dead_link_shows_through_a_good_mean(tmp_path):
    folder = make_run(tmp_path / "run", summary={"delivery_rate": 0.9})
    add_links(folder, delivered=np.array([100, 100, 100, 100, 0]))
    assert "1 link delivered nothing" in remarks_on(folder)["Delivery"]


def test_delays_longer_than_the_run_are_named_as_the_cause(tmp_path):
    folder = make_run(tmp_path / "run", summary={"delivery_rate": 0}, settings={"network": {"delay": 5000}})
    assert "up to 5,000 rounds are longer than the run" in remarks_on(folder)["Delivery"]
