"""What the launch files plan is tested everywhere; the files themselves wherever launch_ros is installed."""

import importlib.util
import shutil
import sys
from pathlib import Path

import psutil
import pytest
import yaml
from fleet_tools import alive, ros_environment, rounds_scored, started, summary_of, wait_for

from dolo_ros import InputError
from dolo_ros.cli.parser import parse
from dolo_ros.fleet import launch_arguments
from dolo_ros.fleet.launch_arguments import FLEET, GAZEBO, ROBOT, fleet_plan, robot_processes
from dolo_ros.fleet.topics import FRAME, MARKERS
from dolo_ros.gazebo.staging import IN_GAZEBO, write_gazebo_files
from dolo_ros.scenario.document import parse_overrides

ROOT = Path(__file__).parents[1]
LAUNCHER = """
import sys, launch
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source
service = launch.LaunchService()
arguments = [argument.split(":=") for argument in sys.argv[2:]]
included = launch.actions.IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=arguments)
service.include_launch_description(launch.LaunchDescription([included]))
sys.exit(service.run())
"""


def values(arguments, **given):
    return {
        **{name: default for name, (default, _) in arguments.items()},
        **{key: str(value) for key, value in given.items()},
    }


def test_fleet_arguments_reach_the_scenario_and_every_command_line_parses(tmp_path):
    given = {"law": "push_sum", "loss": "0.1", "delay": "[1, 2]", "seed": 4, "set": "rounds=9 'task.base=[1, 2]'"}
    plan = fleet_plan(values(FLEET, scenario="follow", out=tmp_path, **given))
    saved = yaml.safe_load((tmp_path / "scenario.yaml").read_text())
    assert (saved["law"]["name"], saved["network"]["delay"], saved["seed"], saved["task"]["base"]) == (
        "push_sum",
        [1, 2],
        4,
        [1, 2],
    )
    assert [parse([each.role, *each.arguments]).command for each in plan.processes] == [
        "monitor",
        *["agent"] * 6,
        "robot",
        "scene",
    ]


def test_a_robots_share_carries_its_overrides():
    given = values(ROBOT, scenario="turtlebot", id="tb2", loss="1e-3", monitor="true", out="here")
    agent, guard, monitor = (parse([each.role, *each.arguments]) for each in robot_processes(given))
    assert (agent.id, guard.id, monitor.out) == ("tb2", "tb2", "here")
    assert (
        parse_overrides(agent.set)
        == parse_overrides(monitor.set)
        == launch_arguments.overrides_of(given)
        == {"network.loss": 0.001}
    )


def test_gazebo_gets_a_robot_for_each_agent_and_no_stand_in_wheels(tmp_path):
    plan = fleet_plan(values(GAZEBO, scenario="cameras", out=tmp_path, set="task.agents=7"), IN_GAZEBO)
    world, bridge = write_gazebo_files(plan.scenario, plan.folder)
    assert world.read_text().count("gz-sim-diff-drive-system") == 7 and len(yaml.safe_load(bridge.read_text())) == 15
    assert {each.role for each in plan.processes} == {"monitor", "agent", "guard", "scene"}


@pytest.mark.parametrize("given", [{"processes": "0"}, {"report": "maybe"}, {"set": "'"}, {"law": "push_sum"}])
def test_bad_arguments_are_refused_before_anything_is_written(given, tmp_path):
    with pytest.raises(InputError):
        fleet_plan(values(FLEET, out=tmp_path / "run", **given))
    assert not (tmp_path / "run").exists()


def test_the_rviz_config_shows_the_monitors_markers():
    manager = yaml.safe_load((ROOT / "config/dolo.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == FRAME and manager["Displays"][-1]["Topic"]["Value"] == MARKERS


@pytest.mark.ros
@pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="launch_ros comes only with a ROS 2 installation"
)
@pytest.mark.parametrize(
    ("file", "more"), [("fleet", ["set:=rounds=40"]), ("robot", ["monitor:=true", "set:=rounds=120 task.agents=1"])]
)
def test_a_launch_file_runs_to_its_end(file, more, tmp_path):
    command = [
        sys.executable,
        "-c",
        LAUNCHER,
        ROOT / f"launch/{file}.launch.py",
        f"out:={tmp_path / 'run'}",
        "law:=saddle_point",
        *more,
    ]
    with started(command, ros_environment(), tmp_path / "log") as process:
        assert process.wait() == 0
    assert (summary_of(tmp_path / "run")["status"], summary_of(tmp_path / "run")["law"]) == ("complete", "saddle_point")


@pytest.mark.ros
@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("gz")), reason="needs a ROS 2 installation with ros_gz"
)
def test_gazebo_ends_with_its_launch(tmp_path):
    run = tmp_path / "a run"
    arguments = [ROOT / "launch/gazebo.launch.py", f"out:={run}", "gui:=false", "set:=rounds=40 task.agents=3"]
    environment = ros_environment(GZ_IP="127.0.0.1")
    with started([sys.executable, "-c", LAUNCHER, *arguments], environment, tmp_path / "log") as process:
        wait_for(lambda: rounds_scored(run), "the first round")
        family = psutil.Process(process.pid).children(recursive=True)
        assert process.wait() == 0
    survivors = list(filter(alive, psutil.wait_procs(family, timeout=30)[1]))
    commands = [survivor.cmdline() for survivor in survivors]
    for survivor in survivors:
        survivor.kill()
    assert commands == [] and summary_of(run)["status"] == "complete"
