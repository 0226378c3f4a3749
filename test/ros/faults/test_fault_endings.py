"""Nodes and runs that end before their time."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from fleet_tools import alive, dolo, node_processes, summary_of, wait_for
from hand_fleet import SMALL, HandFleet, assert_replays_exactly
from private_network import namespace

from dolo_ros import report
from dolo_ros.results.runs.replay import replay

pytestmark = [pytest.mark.ros, pytest.mark.slow]
LONG = {**SMALL, "rounds": 5000}


def start_run(fleet, *options):
    """Returns `dolo run` with its nodes, once it has saved some rounds."""
    command = fleet.command("run", f"--out={fleet.out}", "--no-regret", *options)
    supervisor = fleet.start("run", command)
    wait_for(lambda: (fleet.out / "summary.json").exists() and summary_of(fleet.out)["rounds"], "a checkpoint")
    return supervisor, node_processes(supervisor)


def assert_whole(run):
    rounds = run.summary["rounds"]
    assert run.summary["status"] == "interrupted" and run.summary["absent"] == 0
    assert len(run.decisions) == len(run.metrics["round"]) == rounds > 0
    assert not list(run.folder.glob("*.part"))
    assert_replays_exactly(run)


def assert_can_be_reported(folder, page):
    assert summary_of(folder)["status"] == "interrupted"
    dolo("report", folder, "--out", page)
    assert "</html>" in page.read_text()
    assert replay(folder).matches


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_leaves_a_whole_folder(tmp_path, number):
    with HandFleet(tmp_path, settings=LONG) as fleet:
        supervisor, nodes = start_run(fleet)
        os.killpg(supervisor.pid, number)
        run = fleet.result(supervisor)
    assert supervisor.returncode == 1 and not any(map(alive, nodes))
    assert (run.folder / "report.html").is_file()
    assert_whole(run)


def test_a_signal_before_the_nodes_are_up_leaves_a_whole_folder_too(tmp_path):
    with HandFleet(tmp_path, settings=LONG) as fleet:
        supervisor = fleet.start("run", fleet.command("run", f"--out={fleet.out}", "--no-report"))
        wait_for(lambda: node_processes(supervisor, "monitor"), "the monitor's process")
        supervisor.send_signal(signal.SIGINT)
        run = fleet.result(supervisor)
        assert supervisor.returncode == 1 and "interrupted" in fleet.log(supervisor)
    assert run.summary["status"] == "interrupted" and len(run.decisions) == run.summary["rounds"]
    assert "short of its end" in report(run).read_text("utf-8")


def test_nodes_stop_when_dolo_run_is_killed(tmp_path):
    with HandFleet(tmp_path, settings=LONG) as fleet:
        supervisor, nodes = start_run(fleet, "--no-report")
        supervisor.kill()
        try:
            wait_for(lambda: not any(map(alive, nodes)), "the nodes to stop")
        finally:
            for node in nodes:
                if alive(node):
                    node.kill()
        assert len(nodes) == 4
        assert_whole(fleet.result(supervisor))


def test_a_killed_monitor_leaves_something_to_report(tmp_path):
    with HandFleet(tmp_path, settings=LONG) as fleet:
        supervisor, nodes = start_run(fleet)
        node_processes(supervisor, "monitor")[0].kill()
        fleet.result(supervisor)
        assert supervisor.returncode == 1 and not any(map(alive, nodes))
        assert "the monitor was killed; `dolo report" in fleet.log(supervisor)
    assert_can_be_reported(fleet.out, tmp_path / "page.html")


@pytest.mark.root
@pytest.mark.needs("mount")
def test_a_full_disk_leaves_something_to_report(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    with namespace("mount") as mounts, HandFleet(tmp_path) as fleet:
        mounts.run("mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk)
        fleet.out = Path(f"/proc/{mounts.pid}/root{disk}/run")
        supervisor, nodes = start_run(fleet, "--processes=1")
        with pytest.raises(OSError, match="No space"), (fleet.out.parent / "filler").open("wb", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))
        fleet.result(supervisor)
        assert supervisor.returncode == 1 and not any(map(alive, nodes))
        assert "No space left on device. What was written can still be reported" in fleet.log(supervisor)
        assert "No space left on device" in dolo("report", fleet.out, "--figures=png", expect=1).stderr
        copy = shutil.copytree(fleet.out, tmp_path / "copy")
    assert_can_be_reported(copy, tmp_path / "page.html")


def test_a_dead_agent_does_not_stall_the_monitor(tmp_path):
    with HandFleet(tmp_path, settings=LONG) as fleet:
        supervisor, _ = start_run(fleet, "--no-report")
        node_processes(supervisor, "agent", "1")[0].kill()
        fleet.wait_for_log(supervisor, "robot_1 was killed, and the rest carry on")
        fleet.wait_for_log(supervisor, "nothing heard from robot_1")
        fleet.score_through(fleet.lives(1)[0, 1] + 100)
        supervisor.terminate()
        run = fleet.result(supervisor)
        missing = run.summary["rounds"] - fleet.lives(1)[0, 1]
        assert f"the scores lack {missing} agent-rounds" in fleet.log(supervisor)
    assert np.isnan(run.decisions[..., 0]).sum(axis=0).tolist() == [0, missing, 0]
    assert run.summary["absent"] == run.metrics["absent"][-1] == missing
    replayed = replay(run.folder)
    print(replayed)
    assert replayed.matches and replayed.checked >= run.summary["rounds"] - missing
