import json
import shutil
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleet_tools import DOLO, dolo, dolo_here, ros_environment, rounds_scored, started, summary_of, wait_for
from shared_data import MRCLAM, needs_mrclam

import dolo_ros

SAVED = sorted((Path(__file__).parents[1] / "saved_runs").iterdir())
# The saved models replay exactly with these. Other versions stop elsewhere within the solver's accuracy.
SOLVED_WITH = {"cvxpy": "1.9.4", "clarabel": "0.11.1"}
SOLVER_ACCURACY = 1e-3


def strict(_):
    raise AssertionError("summary.json is not strict JSON")


@pytest.mark.jazzy
def test_a_run_folder_holds_what_the_manual_says_and_replays_after_a_move(tmp_path):
    shown = dolo_here("sim", "quadratic", cwd=tmp_path).stdout
    (folder,) = (tmp_path / "runs").iterdir()
    summary, metrics = (
        json.loads((folder / "summary.json").read_text(), parse_constant=strict),
        pd.read_csv(folder / "metrics.csv"),
    )
    assert (summary["format"], summary["mode"], summary["status"]) == (3, "sim", "complete")
    assert summary["delivery_rate"] == pytest.approx(0.7, abs=0.03) and summary["mean_delay"] == pytest.approx(
        1.5, abs=0.1
    )
    assert metrics["round"].tolist() == list(range(1, 201))
    assert metrics["static_regret"].iloc[-1] == pytest.approx(summary["static_regret"])
    assert np.load(folder / "decisions.npy").shape == (200, 6, 2)
    assert (folder / "report.html").exists() and "hard_violation" in shown
    shutil.move(folder, tmp_path / "moved")
    assert "matches: 200 rounds" in dolo_here("replay", tmp_path / "moved").stdout


def test_replay_names_the_first_round_and_agent_that_differ(tmp_path):
    dolo_ros.simulate("field", {"record.regret": "none"}, out=tmp_path)
    decisions = np.load(tmp_path / "decisions.npy")
    decisions[[41, 300], 3] += 1e-8
    np.save(tmp_path / "decisions.npy", decisions)
    assert "round 42 at robot_3" in dolo_here("replay", tmp_path, expect=1).stderr


@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
@pytest.mark.jazzy
def test_runs_saved_by_earlier_releases_still_replay(folder, monkeypatch):
    is_model = "model" in folder.name
    if is_model and {name: metadata.version(name) for name in SOLVED_WITH} != SOLVED_WITH:
        monkeypatch.setattr("dolo_ros.results.runs.replay.TOLERANCE", SOLVER_ACCURACY)
    replay = dolo_ros.replay(folder, allow_plugins=is_model)
    assert replay.matches and replay.checked == replay.rounds


@pytest.mark.slow
@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
def test_runs_saved_by_earlier_releases_still_report(folder, tmp_path):
    assert dolo_ros.report(folder, out=tmp_path / "page.html").stat().st_size > 10_000


def test_a_thinned_run_keeps_its_scores_and_replays(tmp_path):
    whole, thin = (
        dolo_ros.simulate("quadratic", {"record.every": every}, out=tmp_path / str(every)) for every in (1, 30)
    )
    np.testing.assert_array_equal(thin.decisions, whole.decisions[29::30])
    assert thin.metrics["round"].tolist() == [30, 60, 90, 120, 150, 180, 200]
    assert thin.summary == whole.summary and dolo_ros.replay(thin.folder).matches


def test_a_run_is_never_overwritten_unasked_and_other_files_survive(tmp_path):
    dolo_ros.simulate("quadratic", out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert "--overwrite" in dolo_here("sim", "localization", "--out", tmp_path, expect=2).stderr
    assert summary_of(tmp_path)["task"] == "quadratic"
    dolo_here("sim", tmp_path / "scenario.yaml", "--set", "seed=3", "--out", tmp_path, "--overwrite", "--no-report")
    assert (tmp_path / "notes.txt").read_text() == "mine" and dolo_ros.replay(tmp_path).matches


def test_a_scenario_file_is_not_replaced_by_its_own_run(tmp_path):
    (tmp_path / "scenario.yaml").write_text(mine := "task: field  # my notes")
    with pytest.raises(dolo_ros.InputError, match="write over its own scenario file"):
        dolo_ros.simulate(tmp_path / "scenario.yaml", out=tmp_path, overwrite=True)
    assert (tmp_path / "scenario.yaml").read_text() == mine


def test_a_law_that_diverges_ends_with_advice_and_no_nan(tmp_path):
    done = dolo_here(
        "sim", "localization", "--set", "law.name=saddle_point", "--set", "law.step=5", "--out", tmp_path, expect=1
    )
    assert "diverged in round" in done.stderr and "smaller law.step" in done.stderr
    assert json.loads((tmp_path / "summary.json").read_text(), parse_constant=strict)["status"] == "diverged"
    assert np.isfinite(np.load(tmp_path / "decisions.npy")).all() and (tmp_path / "report.html").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_simulation_leaves_a_whole_folder(number, tmp_path):
    command = [*DOLO, "sim", "field", "--set=rounds=5000000", "--no-regret", "--no-report", "--out", tmp_path / "run"]
    with started(command, ros_environment(), tmp_path / "log") as process:
        wait_for(lambda: rounds_scored(tmp_path / "run"), "the first rounds")
        process.send_signal(number)
        assert process.wait() == 1
    run = dolo_ros.Run(tmp_path / "run")
    assert run.summary["status"] == "interrupted"
    assert len(run.decisions) == len(run.metrics["round"]) == run.summary["rounds"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rounds": 10**9, "task.agents": 5000}, "would write about .* MB free"),
        ({"rounds": 10**5, "task.agents": 10**5, "network.delay": 10**5}, "GB of memory"),
    ],
)
def test_a_run_that_will_not_fit_says_so_first(overrides, message, tmp_path):
    with pytest.raises(dolo_ros.InputError, match=message):
        dolo_ros.simulate("tracking", overrides, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("name: admm", "name: trap:Law", "--allow-plugins"),
        ("inputs/quadratic.npz", "../outside.npz", "outside the run folder"),
    ],
)
def test_someone_elses_folder_imports_nothing_and_reads_nothing_outside(old, new, message, tmp_path, monkeypatch):
    folder = dolo_ros.simulate("quadratic", {"rounds": 5, "record.regret": "none"}, out=tmp_path / "run").folder
    (folder / "scenario.yaml").write_text((folder / "scenario.yaml").read_text().replace(old, new))
    (folder / "trap.py").write_text(f"open({str(tmp_path / 'sprung')!r}, 'w')")
    monkeypatch.syspath_prepend(folder)  # as `python -m` does with its working directory
    assert message in dolo_here("replay", ".", cwd=folder, expect=2).stderr
    dolo_here("report", ".", cwd=folder)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim", "localisation"], "did you mean 'localization'"),
        (["check", "field", "--set", "loss"], "KEY=VALUE"),
        (["check", "field", "--set", "network.delay=[0,"], "--set network.delay"),
        (["sim", "field", "--set", "rounds=endless"], "needs ROS"),
        (["replay", "."], "not a run folder"),
        (["sim", "field", "--out", "x" * 300], "too long"),
        (["sim", "localization", "--set", "task.sightings=~nobody_here/x.csv"], "there is no file"),
        (["list", "admn"], "did you mean 'admm'"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(arguments, message, tmp_path):
    said = dolo_here(*arguments, cwd=tmp_path, expect=2).stderr
    assert message in said and said.count("\n") == 1 and not list(tmp_path.iterdir())


def test_a_process_prints_no_more_than_that_line(tmp_path):
    said = dolo("sim", "localisation", cwd=tmp_path, expect=2).stderr
    assert said.startswith("dolo: ") and said.count("\n") == 1


def test_list_and_check_show_what_there_is():
    listing = dolo("list", "--all").stdout
    assert all(
        word in listing for word in ("papers/", "intersection", "push_sum", "as_printed", "erdos_renyi", "outages")
    )
    assert "patience: 50" in dolo_here("check", "field").stdout


def run_python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_without_rclpy_run_says_how_to_get_it_and_sim_still_works(tmp_path):
    hidden = "import sys; sys.modules['rclpy'] = None; from dolo_ros.cli import main; sys.exit(main({}))"
    refused = run_python(hidden.format(["run", "localization"]), cwd=tmp_path)
    assert refused.returncode == 1 and "pip install '.[ros]'" in refused.stderr and "Traceback" not in refused.stderr
    assert run_python(hidden.format(["sim", "localization", "--no-report"]), cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import dolo_ros.cli", "numpy yaml"),
        pytest.param(
            "import dolo_ros.cli.fleet, dolo_ros.ros.nodes.agent", "cvxpy matplotlib dask pandas", marks=pytest.mark.ros
        ),
    ],
)
def test_help_and_agents_load_no_heavy_library(code, unwanted):
    loaded = run_python(f"{code}, sys; print(*sys.modules)", check=True).stdout.split()
    assert not set(unwanted.split()) & set(loaded)


def test_replay_refuses_a_record_that_lacks_rounds(tmp_path):
    run = dolo_ros.simulate("quadratic", out=tmp_path)
    np.save(tmp_path / "decisions.npy", np.array(run.decisions[:5]))
    with pytest.raises(dolo_ros.InputError, match=r"the run needs \(200, 6, 2\)"):
        dolo_ros.replay(tmp_path)


@needs_mrclam
@pytest.mark.slow
def test_overwriting_leaves_no_input_of_the_earlier_run(tmp_path):
    shutil.copytree(MRCLAM / "raw", tmp_path / "raw", ignore=shutil.ignore_patterns("Robot5_*"))
    for source in (MRCLAM / "raw", tmp_path / "raw"):
        overrides = {"task.sightings": str(source), "rounds": 5}
        run = dolo_ros.simulate("localization", overrides, out=tmp_path / "run", overwrite=True)
    assert run.summary["agents"] == 4 and dolo_ros.replay(run.folder).matches
