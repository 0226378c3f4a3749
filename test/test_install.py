import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from fleet_tools import ros_environment, summary_of

ROOT = Path(__file__).parents[1]


def not_source(folder, names):
    made = {"build", "install", "log", "runs", "test"} if Path(folder) == ROOT else set()
    return [name for name in names if name in made or name.startswith(".") or name.endswith(".egg-info")]


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.jazzy
def test_an_installed_copy_runs_the_fleet_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=not_source)
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True)
    shutil.rmtree(source)
    assert (site / "share/dolo_ros/launch/fleet.launch.py").exists()

    def dolo(*arguments):
        env = ros_environment(PYTHONPATH=os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")]))
        return subprocess.run(
            [site / "bin/dolo", *arguments], env=env, cwd=tmp_path, check=True, capture_output=True, text=True
        )

    assert str(site) in dolo("check", "quadratic").stdout
    assert str(site) in dolo("check", "gallery/chain").stdout
    dolo("run", "quadratic", "--set=rounds=20", "--processes=1", "--out=run")
    assert summary_of(tmp_path / "run")["status"] == "complete" and (tmp_path / "run/report.html").exists()
