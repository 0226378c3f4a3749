import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sweep_helpers import identities, troubled

from dolo_ros.cli import main
from dolo_ros.engine.scenario.catalogue import bundled
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.yaml_text import dump_yaml, read_yaml
from dolo_ros.results.runs.run import Run
from dolo_ros.studies.papers import experiments
from dolo_ros.studies.papers.experiments import EXPERIMENTS, choose

SCENARIOS = {name: path for name, path in bundled().items() if name.startswith("papers/")}


def test_every_scenario_belongs_to_an_experiment():
    assert set(SCENARIOS) == {experiment.scenario for experiment in EXPERIMENTS}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_loads_and_leaves_no_law_option_to_the_task(name):
    scenario, written = load(name), read_yaml(SCENARIOS[name])
    assert SCENARIOS[name].read_text(encoding="utf-8").startswith("# ")
    assert written["version"] == 1
    assert set(scenario.law.as_dict()) - set(written["law"]) <= {"probe", "probe_decay"}


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.name)
def test_claims_name_cases_and_scores_that_the_experiment_has(experiment):
    brief = replace(experiment, checkpoints=experiment.checkpoints[:1])
    assert [len(grid.cells) for grid in brief.grids(1).values()] == [len(set(experiment.cases))]
    for claim in experiment.claims:
        assert {case for group in claim.judge.groups for case in group} <= set(experiment.cases)
        assert claim.judge.score in experiment.scores


def test_experiments_are_chosen_by_name_or_by_paper(capsys):
    chosen = [each.name for each in choose(["bedi_field", "yan"])]
    assert chosen == ["yan_theorem_logistic", "yan_theorem_qcqp", "yan_qcqp", "yan_logistic", "bedi_field"]
    laws = {load(each.scenario).law.name for each in choose(["theorems"])}
    assert laws == {"saddle_point", "async_saddle_point", "mirror_descent", "push_sum"}
    assert main(["papers", "inoe"]) == 2
    assert "did you mean 'inoue'" in capsys.readouterr().err


@pytest.mark.slow
def test_a_theorem_takes_its_step_from_each_horizon_and_fits_the_totals(tmp_path, capsys, monkeypatch):
    (theorem,), (cameras,) = choose(["bedi_theorem_1"]), choose(["bedi_cameras"])
    horizons, short = (20, 40, 80), tmp_path / "short.yaml"
    short.write_text(dump_yaml({**read_yaml(SCENARIOS[cameras.scenario]), "rounds": 60}))
    small = replace(theorem, checkpoints=horizons, settings={**theorem.settings, "task.agents": 4})
    monkeypatch.setattr(experiments, "EXPERIMENTS", [small, replace(cameras, scenario=str(short))])
    assert main(["papers", "--seeds", "1", "--workers", "1", "--out", str(tmp_path)]) == 0

    runs = [Run(tmp_path / theorem.name / str(horizon) / "cells/0002") for horizon in horizons]
    assert [run.settings["law"]["step"] for run in runs] == pytest.approx(0.1 / np.sqrt(horizons))
    slope = np.log(runs[2].summary["delayed_regret"] / runs[0].summary["delayed_regret"]) / np.log(4)
    assert f"0.1/√T: at most T^0.5 (delayed regret): T^{slope:.2f}" in capsys.readouterr().out
    assert len(list((tmp_path / "figures").iterdir())) == 3


@pytest.mark.slow
def test_the_command_writes_claims_and_figures_and_resumes(tmp_path, capsys, monkeypatch):
    (intersection,) = choose(["inoue_intersection"])
    short = tmp_path / "short.yaml"
    short.write_text(dump_yaml({**read_yaml(SCENARIOS[intersection.scenario]), "rounds": 40}))
    monkeypatch.syspath_prepend(Path(__file__).parent)
    axes = {"task.trouble": {"broken": "raise"}}
    broken = replace(intersection, name="broken", scenario=str(troubled(tmp_path)[0]), axes=axes)
    intersection = replace(
        intersection, scenario=str(short), axes={**intersection.axes, "law.as_printed": {"as printed": True}}
    )
    intersection = replace(intersection, claims=[claim for claim in intersection.claims if "our" not in claim.text])
    monkeypatch.setattr(experiments, "EXPERIMENTS", [broken, intersection])
    out = tmp_path / "out"
    options = ["--seeds", "2", "--workers", "1", "--out", str(out)]

    assert main(["papers", *options]) == 1
    page = (out / "claims.md").read_text(encoding="utf-8")
    assert "Not judged: 2 of its cells failed" in page
    assert all(claim.judge.criterion in page for claim in intersection.claims)
    pictures = re.findall(r"\]\((.+)\)", page)
    assert len(pictures) == 2 and all((out / picture).is_file() for picture in pictures)

    before = identities(out / "inoue_intersection")
    assert main(["papers", "inoue", *options]) == 0
    assert identities(out / "inoue_intersection") == before
    assert main(["papers", "inoue", *options, "--seeds", "3"]) == 2
    assert "delete that folder" in capsys.readouterr().err
