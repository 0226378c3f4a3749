"""Run folders from someone else, and runs too large for this machine."""

import pytest

from dolo_ros import report, simulate
from dolo_ros.common.errors import InputError
from dolo_ros.files.yaml_text import dump_yaml
from dolo_ros.results.runs.replay import replay


def test_a_folder_chooses_nothing_to_import(tmp_path, monkeypatch):
    run = simulate("localization", {"rounds": 5, "record.regret": "none"}, out=tmp_path / "run")
    (run.folder / "planted.py").write_text("open('ran', 'w').close()\n")
    (run.folder / "scenario.yaml").write_text(dump_yaml({**run.settings, "law": {"name": "planted:Law"}}))
    monkeypatch.chdir(run.folder)
    monkeypatch.syspath_prepend(run.folder)
    report(run.folder)
    with pytest.raises(InputError, match="--allow-plugins"):
        replay(run.folder)
    assert not (run.folder / "ran").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"task.agents": 10_000, "rounds": 10**9}, "would write about"),
        ({"task.agents": 100_000, "rounds": 10**6, "record.every": 10**6, "network.delay": 100_000}, "GB of memory"),
    ],
)
def test_a_run_that_will_not_fit_says_so_first(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        simulate("tracking", settings, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
