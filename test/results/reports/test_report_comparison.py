import json

import numpy as np
import pytest
from report_samples import HOSTILE, STEADY, figure_texts, make_run, make_sweep

from dolo_ros.common.errors import InputError
from dolo_ros.results.reports.groups import grouped, member_of
from dolo_ros.results.reports.pages import write_report
from dolo_ros.results.reports.sweep import read_sweep
from dolo_ros.results.runs.run import Run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def groups_of(tmp_path, *runs):
    return grouped(member_of(Run(make_run(tmp_path / str(k), **run))) for k, run in enumerate(runs))


def test_groups_are_named_by_what_differs(tmp_path):
    admm = {"name": "admm", "patience": 5}
    saddle = {"name": "saddle_point", "step": 0.1}
    settings = [
        {"law": admm, "network": {"loss": 0}},
        {"law": admm, "network": {"loss": 0.0}, "seed": 1},
        {"law": admm, "network": {"loss": 0.3}},
        {"law": saddle, "network": {"loss": 0}},
    ]
    groups = groups_of(tmp_path, *({"settings": own} for own in settings))
    assert {group.label: len(group.members) for group in groups} == {
        "admm, message loss 0": 2,
        "admm, message loss 0.3": 1,
        "saddle point, message loss 0": 1,
    }


def test_a_simulation_and_a_ros_run_are_not_averaged(tmp_path):
    groups = groups_of(tmp_path, {}, {"summary": {"mode": "ros"}})
    assert [group.label for group in groups] == ["simulation", "on ROS 2"]


def test_the_band_spans_the_complete_runs(tmp_path):
    short = {"regret": STEADY[:3], "breach": STEADY[:3], "summary": {"status": "diverged"}}
    runs = [{"regret": STEADY * size} for size in (1, 2, 6)] + [short | {"settings": {"rounds": 100}}]
    (group,) = groups_of(tmp_path, *runs)
    rounds, band = group.curve("static_regret")
    np.testing.assert_allclose([band.low, band.mean, band.high], np.outer([1, 3, 6], rounds))
    assert group.final("static_regret").tolist() == [100, 200, 600]


def test_several_runs_get_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = make_run(tmp_path / "a")
    bad = make_run(tmp_path / "b", summary={"status": "diverged", "verdict": "failed"})
    page = write_report([good, bad, good])
    assert page.parent.parent.name == "runs"
    assert "1 of 2 runs ok; 1 failed." in page.read_text("utf-8")
    assert "leave out 1 run " in page.read_text("utf-8")


def test_a_sweep_plots_its_key_and_lists_its_gaps(tmp_path):
    sweep = make_sweep(tmp_path / "sweep", values=(0.001, 0.1, 1))
    (sweep / "cells/0006/metrics.csv").write_text("round\nx\n")
    page = write_report([sweep])
    assert page == sweep / "report.html"
    figures = figure_texts(page)
    assert {"Step size", "0.001", "Static regret (cost units)"} <= set(
        figures["final_static_regret_1_against_law_step"]
    )
    assert "step size 0.1" in figures["static_regret"]
    text = page.read_text("utf-8")
    assert all(part in text for part in ("100 to 200", "out of memory", "unfinished", "damaged"))


def test_values_that_are_not_numbers_stay_text(tmp_path):
    page = write_report([make_sweep(tmp_path / "sweep", "law.name", [*HOSTILE, [0, 3], None])])
    assert {*HOSTILE[:4], "[0, 3]"} <= set(figure_texts(page)["static_regret"])


def test_a_sweep_with_no_run_yet(tmp_path):
    cells = [{"folder": "cells/0001", "settings": {"a": 1}, "seed": 0}]
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1, "vary": {"a": [1, 2]}, "cells": cells}))
    assert "No cell of the sweep" in write_report([tmp_path]).read_text("utf-8")


@pytest.mark.parametrize("folder", ["../outside", "ABSOLUTE", "link", ".", "a\0"])
def test_cells_must_be_inside_the_sweep(tmp_path, folder):
    outside = make_run(tmp_path / "outside")
    sweep = tmp_path / "sweep"
    sweep.mkdir()
    (sweep / "link").symlink_to(outside)
    cells = [{"folder": folder.replace("ABSOLUTE", str(outside)), "settings": {}}]
    (sweep / "sweep.json").write_text(json.dumps({"format": 1, "vary": {}, "cells": cells}))
    with pytest.raises(InputError, match="inside the sweep"):
        write_report([sweep])


def test_an_error_file_cannot_quote_a_file_from_elsewhere(tmp_path):
    sweep = make_sweep(tmp_path / "sweep")
    (tmp_path / "private").write_text("not for the page")
    (sweep / "cells/0005/error.txt").unlink()
    (sweep / "cells/0005/error.txt").symlink_to(tmp_path / "private")
    assert "not for the page" not in str(read_sweep(sweep, alone=True).gaps)


@pytest.mark.parametrize(
    "content",
    [
        "{",
        "[]",
        '{"format": 2}',
        '{"format": 1, "vary": {"a": 1}, "cells": []}',
        '{"format": 1, "vary": {}, "cells": [1]}',
    ],
)
def test_a_damaged_manifest_is_named(tmp_path, content):
    (tmp_path / "sweep.json").write_text(content)
    with pytest.raises(InputError, match="sweep.json"):
        write_report([tmp_path])


def test_a_score_that_cannot_be_negative_gets_no_negative_ticks(tmp_path):
    errors = [np.geomspace(1, end, 100) for end in (1e-16, 0.01)]
    runs = [make_run(tmp_path / str(k), error=error, settings={"rate": k}) for k, error in enumerate(errors)]
    ticks = figure_texts(write_report(runs, tmp_path))["error"]
    assert "0.01" in ticks and not [tick for tick in ticks if tick.startswith("−")]
