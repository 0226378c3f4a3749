"""Runs the code and the commands of docs/plugins.md."""

import shlex

import numpy as np
import pytest
from fleet_tools import dolo, summary_of
from plugin_page import SENTRIES_PLACES, blocks, install

import dolo_ros


@pytest.fixture
def installed(tmp_path):
    return install(tmp_path)


def test_the_pages_commands_solve_their_problems(installed, tmp_path):
    for name, command in zip(("law", "task", "robots"), blocks("sh"), strict=True):
        dolo(*shlex.split(command)[1:], "--out", tmp_path / name, "--no-report", env=installed)
        dolo("replay", tmp_path / name, "--allow-plugins", env=installed)
    assert summary_of(tmp_path / "law")["error"] < 1.5  # of a field near 5, from a start at 0
    assert summary_of(tmp_path / "task")["distance"] < 0.6
    robots = dolo_ros.Run(tmp_path / "robots")
    assert robots.summary["verdict"] == "ok" and robots.summary["min_separation"] >= 0.4
    np.testing.assert_allclose(robots.positions[-1], SENTRIES_PLACES, atol=0.02)
    assert blocks("python")[2].count("\n") < 40


@pytest.mark.ros
@pytest.mark.parametrize("names", [("law.name=gossip", "task.agents=3"), ("task.name=charging", "law.name=push_sum")])
def test_entry_points_run_under_ros_and_replay(names, installed, tmp_path):
    assert "Average with the neighbours" in dolo("list", "gossip", env=installed).stdout
    overrides = [f"--set={each}" for each in (*names, "rounds=30")]
    dolo("run", "localization", *overrides, "--processes=2", "--out", tmp_path / "run", "--no-report", env=installed)
    assert "matches: 30 rounds" in dolo("replay", tmp_path / "run", env=installed).stdout


@pytest.mark.ros
@pytest.mark.slow
def test_the_pages_robots_drive_wheels_under_ros_and_replay(installed, tmp_path):
    overrides = "--set=task.name=my_fleet.sentries:Sentries", "--set=robots.body=kinematic"
    dolo("run", "navigation", *overrides, "--processes=2", "--out", tmp_path / "run", env=installed)
    run = dolo_ros.Run(tmp_path / "run")
    np.testing.assert_allclose(run.positions[-1], SENTRIES_PLACES, atol=0.02)
    assert run.summary["min_separation"] >= 0.4
    assert "matches: 400 rounds" in dolo("replay", run.folder, "--allow-plugins", env=installed).stdout
