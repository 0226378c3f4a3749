import subprocess
import sys

import pytest

from dolo_ros.cli import main
from dolo_ros.studies.sweeps.folder import SweepFolder
from dolo_ros.studies.sweeps.grid import parse_vary, plan


def test_values_are_a_yaml_list():
    assert parse_vary(["network.delay=0,[0,3]", "law=admm,{name: alone}", "task.x=null,1e-3,'a,b'"]) == {
        "network.delay": [0, [0, 3]],
        "law": ["admm", {"name": "alone"}],
        "task.x": [None, 0.001, "a,b"],
    }


def test_seeds_count_up_from_the_scenarios_and_change_fastest():
    grid = plan("field", {"seed": 7}, {"network.loss": [0, 0.5]}, 2)
    assert [(cell.folder, cell.settings["network.loss"], cell.seed) for cell in grid.cells] == [
        ("cells/0001", 0, 7),
        ("cells/0002", 0, 8),
        ("cells/0003", 0.5, 7),
        ("cells/0004", 0.5, 8),
    ]
    assert [cell.job.scenario["seed"] for cell in grid.cells] == [7, 8, 7, 8]


def test_a_set_key_survives_a_varied_section():
    grid = plan("field", {"law.step": 0.25}, {"law": [{"name": "saddle_point"}]}, 1)
    assert grid.cells[0].job.scenario["law"]["step"] == 0.25


def test_the_fingerprint_follows_an_inputs_content_not_its_place(tmp_path):
    def fingerprint(folder, delay):
        trace = tmp_path / folder / "links.csv"
        trace.parent.mkdir()
        trace.write_text(f"round,sender,receiver,delay\n1,0,1,{delay}\n")
        return plan("field", {"network": {"trace": str(trace)}}, {}, 1).fingerprint

    assert fingerprint("a", 0) == fingerprint("b", 0) != fingerprint("c", 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "network.los=0,0.1"], "did you mean 'loss'"),
        (["--vary", "network.loss=0,7"], "with network.loss=7"),
        (["--vary", "law.name=admm,push_sum"], "does not fit"),
        (["--vary", "network.loss"], "KEY=A,B"),
        (["--vary", "network.loss="], "needs a list"),
        (["--vary", "network.delay=0,[0,3"], "not valid YAML"),
        (["--vary", "network.loss=0,0.0"], "twice"),
        (["--vary", "network.loss=0", "--vary", "network.loss=1"], "twice"),
        (["--vary", "network.loss=0", "--set", "network.loss=1"], "both set and varied"),
        (["--vary", "network={loss: 0.1},{loss: 0.9}", "--set", "network.loss=1"], "would replace"),
        (["--vary", "law=admm,saddle_point", "--set", "law.name=alone"], "would replace"),
        (["--vary", "seed=1,2"], "--seeds"),
        (["--vary", "network.loss=0,0.1", "--seeds", "999999999999"], "past the limit"),
        (["--set", "seed=4294967295", "--seeds", "2"], "largest seed"),
        (["--set", "rounds=endless"], "needs ROS"),
        (["--workers", "1", "--scheduler", "tcp://127.0.0.1:0"], "cannot be combined"),
        (["--scheduler", ""], "address is empty"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path, capsys):
    assert main(["sweep", "field", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("held", ["summary.json", "results.csv", "sweep.json"])
def test_a_folder_that_holds_something_else_is_refused(held, tmp_path, capsys):
    (tmp_path / held).write_text("mine")
    assert main(["sweep", "field", "--out", str(tmp_path)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / held).read_text() == "mine"


def test_overwriting_removes_old_cells_and_nothing_else(tmp_path):
    for name in ("cells/0009/summary.json", "cells/0010.part/metrics.csv", "cells/notes/a.txt", "notes.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    with SweepFolder(tmp_path, plan("field", {}, {}, 1)).claimed(overwrite=True):
        left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {"cells/notes/a.txt", "notes.txt", "sweep.json"}


def test_dask_is_not_imported_until_it_is_used():
    code = "import sys, dolo_ros.cli.sweep; sys.exit(bool({'dask', 'distributed'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
