import json
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from fleet_tools import alive
from sweep_helpers import QUICK, identities, started, troubled, wait_until

import dolo_ros
from dolo_ros.cli import main
from dolo_ros.engine.scenario import catalogue
from dolo_ros.results.runs.run import Run


def test_a_sweep_matches_single_runs_and_keeps_its_folder(tmp_path, capsys):
    out = tmp_path / "out"
    grid = ["--vary", "network.delay=0,[0,3]", "--vary", "law.step=0.05,1000000", "--seeds", "2"]
    command = ["sweep", "localization", "--set", "law.name=saddle_point", "--set", "rounds=30", *grid]
    command += ["--no-regret", "--workers", "1", "--out", str(out)]
    assert main([*command, "--no-report"]) == 0
    assert "4 complete, 4 diverged" in capsys.readouterr().out

    manifest = json.loads((out / "sweep.json").read_text())
    assert (manifest["format"], manifest["scenario"], manifest["seeds"]) == (1, "localization", [0, 1])
    assert manifest["vary"] == {"network.delay": [0, [0, 3]], "law.step": [0.05, 1000000]}
    cell = manifest["cells"][5]
    settings = {"law.name": "saddle_point", "rounds": 30, "seed": cell["seed"], **cell["settings"]}
    alone = dolo_ros.simulate("localization", {**settings, "record.regret": "none"}, out=tmp_path / "alone")
    np.testing.assert_array_equal(Run(out / cell["folder"]).decisions, alone.decisions)

    table = pd.read_csv(out / "results.csv")
    assert list(table.columns[:4]) == ["network.delay", "law.step", "seed", "status"]
    assert list(table.status) == ["complete", "complete", "diverged", "diverged"] * 2
    assert (table["network.delay"][5], table.cost[5]) == ("[0, 3]", pytest.approx(alone.summary["cost"]))

    before = identities(out)
    assert main([*command, "--seeds", "3"]) == 2
    assert main(command) == 0
    assert identities(out) == before
    assert (out / "report.html").is_file()


@pytest.mark.parametrize(("kind", "name"), [("law", "saddle_point"), ("task", "localization")])
@pytest.mark.slow
def test_a_sweep_does_not_resume_with_another_revision(kind, name, tmp_path, capsys, monkeypatch):
    command = ["sweep", "localization", "--set=law.name=saddle_point", "--vary=rounds=5", "--no-regret", "--no-report"]
    command += ["--workers=1", f"--out={tmp_path}"]
    assert main(command) == 0
    before = identities(tmp_path)
    monkeypatch.setattr(catalogue.find(kind, name), "revision", 99)
    assert main(command) == 2
    assert "cells/0001 (rounds=5, seed=0), which another revision" in capsys.readouterr().err
    assert identities(tmp_path) == before


@pytest.mark.slow
def test_failed_cells_spare_the_others_and_are_tried_again(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    (scenario, flag), out = troubled(tmp_path), tmp_path / "out"
    command = ["sweep", str(scenario), "--vary", "task.trouble=raise,die,none", *QUICK]
    command += ["--workers", "1", "--out", str(out)]
    assert main(command) == 1
    assert "task.trouble=die, seed=0) failed: the worker died" in capsys.readouterr().err
    assert list(pd.read_csv(out / "results.csv").status) == ["failed", "failed", "complete"]
    assert "Traceback" in (out / "cells/0001/error.txt").read_text()
    before = identities(out)
    assert list(before) == ["0003"]

    flag.unlink()
    assert main(command) == 0
    assert identities(out)["0003"] == before["0003"]
    assert not list(out.glob("cells/*/error.txt"))


@pytest.mark.slow
def test_a_sweep_resumes_after_ctrl_c_and_after_sigkill(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    (scenario, flag), out = troubled(tmp_path), tmp_path / "out"
    reached = flag.with_suffix(".reached")
    command = ["sweep", str(scenario), "--vary", "task.trouble=none,hang", "--seeds", "2", *QUICK]
    command += ["--workers", "1", "--out", str(out)]

    with started("dolo_ros", *command) as sweep:
        wait_until(lambda: reached.exists() and identities(out))
        family = [psutil.Process(sweep.pid), *psutil.Process(sweep.pid).children(recursive=True)]
        sockets = [each for process in family for each in _connections(process)]
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        assert main(command) == 2
        assert "another sweep is running" in capsys.readouterr().err
        os.killpg(sweep.pid, signal.SIGINT)  # as a terminal does
        _, errors = sweep.communicate(timeout=120)
        assert sweep.returncode == 1
        assert "interrupted" in errors and "Traceback" not in errors and "Warning" not in errors, errors
        wait_until(lambda: not any(map(alive, family)))
    assert set(pd.read_csv(out / "results.csv").status) == {"complete", "unfinished"}
    before = identities(out)

    reached.unlink()
    with started("dolo_ros", *command) as sweep:
        wait_until(reached.exists)
        workers = psutil.Process(sweep.pid).children(recursive=True)
        sweep.kill()
        wait_until(lambda: not any(map(alive, workers)))

    flag.unlink()
    assert main(command) == 0
    assert len(identities(out)) == 4 and identities(out).items() >= before.items()


def _connections(process):
    return process.net_connections() if hasattr(process, "net_connections") else process.connections()
