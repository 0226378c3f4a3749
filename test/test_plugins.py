"""Runs the code and the commands of docs/plugins.md."""

import re
import shlex
from pathlib import Path

import pytest
from fleet_tools import dolo, ros_environment, summary_of

PAGE = (Path(__file__).parents[1] / "docs/plugins.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def installed(tmp_path):
    """An environment in which the page's package is installed, with the page's entry points."""
    (tmp_path / "my_fleet").mkdir()
    for name, code in zip(("gossip", "charging"), blocks("python"), strict=True):
        (tmp_path / "my_fleet" / f"{name}.py").write_text(code)
    (tmp_path / "my_fleet-1.dist-info").mkdir()
    (tmp_path / "my_fleet-1.dist-info/METADATA").write_text("Name: my_fleet\nVersion: 1\n")
    points = blocks("toml")[0].replace("project.entry-points.", "").replace('"', "")
    (tmp_path / "my_fleet-1.dist-info/entry_points.txt").write_text(points)
    return ros_environment(PYTHONPATH=str(tmp_path))


def test_the_pages_commands_solve_their_problems(installed, tmp_path):
    for name, command in zip(("law", "task"), blocks("sh"), strict=True):
        dolo(*shlex.split(command)[1:], "--out", tmp_path / name, "--no-report", env=installed)
        dolo("replay", tmp_path / name, "--allow-plugins", env=installed)
    assert summary_of(tmp_path / "law")["error"] < 1.5  # of a field near 5, from a start at 0
    assert summary_of(tmp_path / "task")["distance"] < 0.6


@pytest.mark.ros
@pytest.mark.parametrize("names", [("law.name=gossip", "task.agents=3"), ("task.name=charging", "law.name=push_sum")])
def test_entry_points_run_under_ros_and_replay(names, installed, tmp_path):
    assert "Average with the neighbours" in dolo("list", env=installed).stdout
    overrides = [f"--set={each}" for each in (*names, "rounds=30")]
    dolo("run", "localization", *overrides, "--processes=2", "--out", tmp_path / "run", "--no-report", env=installed)
    assert "matches: 30 rounds" in dolo("replay", tmp_path / "run", env=installed).stdout
