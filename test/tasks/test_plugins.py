"""Runs the code and the commands of docs/plugins.md."""

import shlex
import sys
from functools import partial

import numpy as np
import pytest
from fleet_tools import dolo, dolo_here, summary_of
from plugin_page import SENTRIES_PLACES, blocks, install

import dolo_ros
from dolo_ros.engine.scenario import catalogue

OWN_LAW = ("law.name=gossip", "task.agents=3")
OWN_TASK = ("task.name=charging", "law.name=push_sum")


@pytest.fixture
def installed_here(tmp_path, monkeypatch):
    """The page's package, for this process and for this test only."""
    install(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    catalogue.entries.cache_clear()
    yield
    catalogue.entries.cache_clear()
    for module in [name for name in sys.modules if name.partition(".")[0] == "my_fleet"]:
        del sys.modules[module]


def test_the_pages_commands_solve_their_problems(installed_here, tmp_path):
    for name, command in zip(("law", "task", "robots"), blocks("sh"), strict=True):
        dolo_here(*shlex.split(command)[1:], "--out", tmp_path / name, "--no-report")
        dolo_here("replay", tmp_path / name, "--allow-plugins")
    assert summary_of(tmp_path / "law")["error"] < 1.5  # of a field near 5, from a start at 0
    assert summary_of(tmp_path / "task")["distance"] < 0.6
    robots = dolo_ros.Run(tmp_path / "robots")
    assert robots.summary["verdict"] == "ok" and robots.summary["min_separation"] >= 0.4
    np.testing.assert_allclose(robots.positions[-1], SENTRIES_PLACES, atol=0.02)
    assert blocks("python")[2].count("\n") < 40


def assert_entry_points_run_and_replay(dolo, names, folder):
    assert "Average with the neighbours" in dolo("list", "gossip").stdout
    overrides = [f"--set={each}" for each in (*names, "rounds=30")]
    dolo("run", "localization", *overrides, "--processes=2", "--out", folder, "--no-report")
    assert "matches: 30 rounds" in dolo("replay", folder).stdout


@pytest.mark.ros
@pytest.mark.parametrize("names", [OWN_LAW, OWN_TASK])
def test_entry_points_run_under_ros_and_replay(names, installed_here, fleet, tmp_path):
    assert_entry_points_run_and_replay(fleet.dolo, names, tmp_path / "run")


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("names", [OWN_LAW, OWN_TASK])
def test_each_process_of_a_fleet_finds_the_entry_points(names, tmp_path):
    assert_entry_points_run_and_replay(partial(dolo, env=install(tmp_path)), names, tmp_path / "run")


@pytest.mark.ros
@pytest.mark.slow
def test_the_pages_robots_drive_wheels_under_ros_and_replay(installed_here, fleet, tmp_path):
    overrides = "--set=task.name=my_fleet.sentries:Sentries", "--set=robots.body=kinematic"
    fleet.dolo("run", "navigation", *overrides, "--processes=2", "--out", tmp_path / "run")
    run = dolo_ros.Run(tmp_path / "run")
    np.testing.assert_allclose(run.positions[-1], SENTRIES_PLACES, atol=0.02)
    assert run.summary["min_separation"] >= 0.4
    assert "matches: 400 rounds" in dolo_here("replay", run.folder, "--allow-plugins").stdout
