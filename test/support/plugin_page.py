"""The package that docs/plugins.md describes."""

import re
from pathlib import Path

import numpy as np
from fleet_tools import ros_environment

SENTRIES_PLACES = np.array([[2, 1], [-2, 1], [2, -1], [-2, -1]]) * 1.5 / 5**0.5  # the diagonals are 3 m long
PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def install(tmp_path):
    """An environment in which the page's package is installed, with the page's entry points."""
    (tmp_path / "my_fleet").mkdir()
    for name, code in zip(("gossip", "charging", "sentries"), blocks("python"), strict=True):
        (tmp_path / "my_fleet" / f"{name}.py").write_text(code)
    (tmp_path / "my_fleet-1.dist-info").mkdir()
    (tmp_path / "my_fleet-1.dist-info/METADATA").write_text("Name: my_fleet\nVersion: 1\n")
    points = blocks("toml")[0].replace("project.entry-points.", "").replace('"', "")
    (tmp_path / "my_fleet-1.dist-info/entry_points.txt").write_text(points)
    return ros_environment(PYTHONPATH=str(tmp_path))
