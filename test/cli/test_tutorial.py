"""The tutorial's own files and commands, in an empty folder."""

import re
import shlex

import numpy as np
import pytest
from test_docs import ROOT, blocks

import dolo_ros

PAGE = ROOT / "docs" / "tutorial.md"
SQUARE = [[1, 1], [-1, 1], [-1, -1], [1, -1]]


def save_files(folder):
    for name, text in re.findall(r"as `(\S+)`:\n\n```\w+\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        (folder / name).write_text(text)


@pytest.mark.ros
@pytest.mark.slow
def test_each_step_does_what_the_page_says(fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_files(tmp_path)
    for line in "".join(blocks(PAGE, "sh")).splitlines():
        if line.startswith("dolo "):
            fleet.dolo(*shlex.split(line)[1:])
    first, poor, alone, posts, ros = (
        dolo_ros.Run(tmp_path / "runs" / name) for name in ("first", "poor", "alone", "posts", "ros")
    )
    assert first.summary["verdict"] == poor.summary["verdict"] == posts.summary["verdict"] == "ok"
    assert poor.summary["makespan"] > first.summary["makespan"] and poor.summary["shape_error"] < 0.15
    assert alone.summary["verdict"] == "failed" and (tmp_path / "runs" / "compared.html").exists()
    for run in (posts, ros):
        np.testing.assert_allclose(run.positions[-1], SQUARE, atol=0.05)
