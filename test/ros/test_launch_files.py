"""The launch files themselves, wherever launch_ros is installed."""

import importlib.util
import shutil
import signal
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from driver_tools import Driver, in_a_terminal
from fleet_tools import (
    alive,
    listening_node,
    node_processes,
    ros_environment,
    rounds_scored,
    started,
    summary_of,
    wait_for,
)

pytestmark = [
    pytest.mark.ros,
    pytest.mark.slow,
    pytest.mark.paced,
    pytest.mark.skipif(not importlib.util.find_spec("launch_ros"), reason="launch_ros comes only with ROS 2 itself"),
]
needs_gazebo = pytest.mark.skipif(not shutil.which("gz"), reason="needs a ROS 2 installation with ros_gz")

FILES = Path(__file__).parents[2] / "launch"
# As `ros2 launch` does it, with a user's own actions before and after ours.
# launch hears Ctrl-C by itself. Python's KeyboardInterrupt can kill its task for a process that has just ended.
LAUNCHER = """
import signal, sys
from launch import LaunchDescription, LaunchService
from launch.actions import *
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter
signal.signal(signal.SIGINT, lambda *_: None)
service = LaunchService(noninteractive=True)
ours = IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=[word.split(":=") for word in sys.argv[2:]])
service.include_launch_description(LaunchDescription([{actions}]))
sys.exit(service.run())
"""
BYSTANDER = "ExecuteProcess(cmd=['sleep', '1000'])"
ONE_ROBOT = ["scenario:=navigation", "set:=task.starts=[[1,1]] task.goals=[[9,1]] robots.body=hardware rounds=endless"]
IN_GAZEBO = ["gui:=false", "report:=false"]


def launching(file, arguments, actions="ours"):
    return [sys.executable, "-c", LAUNCHER.format(actions=actions), FILES / f"{file}.launch.py", *arguments]


@contextmanager
def launched(file, arguments, log, actions="ours", env=None):
    with started(launching(file, arguments, actions), env or ros_environment(GZ_IP="127.0.0.1"), log) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.send_signal(signal.SIGINT)
                process.wait(120)


def children(process):
    return psutil.Process(process.pid).children(recursive=True)


def child_called(process, word):
    def found():
        return [each for each in psutil.Process(process.pid).children() if word in " ".join(each.cmdline())]

    return wait_for(found, word)[0]


def assert_all_gone(family):
    survivors = list(filter(alive, psutil.wait_procs(family, timeout=30)[1]))
    commands = [survivor.cmdline() for survivor in survivors]
    for survivor in survivors:
        survivor.kill()
    assert commands == []


@pytest.mark.parametrize(
    ("file", "more"),
    [
        ("fleet", ["set:=rounds=40", "law:=saddle_point"]),
        ("fleet", ["scenario:=follow", "set:=rounds=30 task.agents=2"]),
        ("robot", ["monitor:=true", "set:=rounds=120 task.agents=1"]),
    ],
)
def test_a_launch_file_runs_to_its_end(file, more, tmp_path):
    with launched(file, [f"out:={tmp_path / 'run'}", *more], tmp_path / "log") as process:
        assert process.wait() == 0
    assert summary_of(tmp_path / "run")["status"] == "complete"


def test_an_including_launch_runs_on_with_its_own_environment_and_arguments(tmp_path):
    own = "ExecuteProcess(cmd=['sleep', '1000'], "
    own += "additional_env={'SEED': LaunchConfiguration('seed', default='unset')})"
    actions, env = f"SetParameter('autostart', True), ours, {own}", ros_environment(ROS_STATIC_PEERS="127.0.0.1")
    arguments = [f"out:={tmp_path / 'run'}", "scenario:=follow", "set:=rounds=30 task.agents=2", "report:=false"]
    with launched("fleet", arguments, tmp_path / "log", actions, env) as process:
        wait_for(lambda: rounds_scored(tmp_path / "run"), "the first round")
        bystander = child_called(process, "sleep")
        assert_all_gone([each for each in children(process) if each != bystander])
        assert (bystander.environ()["ROS_STATIC_PEERS"], bystander.environ()["SEED"]) == ("127.0.0.1", "unset")
        assert process.poll() is None and "sleep-" not in (tmp_path / "log").read_text().partition("Verdict")[2]
    assert summary_of(tmp_path / "run")["status"] == "complete"


def test_an_including_launch_is_shut_down_when_asked(tmp_path):
    arguments = ["shutdown:=true", "set:=rounds=10 task.agents=1"]
    with launched("robot", arguments, tmp_path / "log", f"ours, {BYSTANDER}") as process:
        assert process.wait(120) == 0


def test_robots_that_are_launched_in_their_own_namespaces_form_one_fleet(tmp_path):
    env, run = ros_environment(), tmp_path / "run"
    common = ["scenario:=turtlebot", "set:=robots.body=kinematic rounds=40", "start_wait:=600", "report:=false"]
    with ExitStack() as stack:
        launches = [
            stack.enter_context(
                launched("robot", [*common, *own], tmp_path / name, f"PushRosNamespace('{name}'), ours", env)
            )
            for name, own in (("tb1", ["monitor:=true", f"out:={run}"]), ("tb2", ["namespace:=tb2"]))
        ]
        assert [each.wait(120) for each in launches] == [0, 0]
    assert summary_of(run)["status"] == "complete" and summary_of(run)["delivery_rate"] > 0.5


@pytest.mark.parametrize("victim", ["agent", "launch"])
def test_a_robot_stops_when_its_agent_or_its_launch_is_killed(victim, tmp_path):
    env = ros_environment()
    with listening_node(env) as (node, spin_until), launched("robot", ONE_ROBOT, tmp_path / "log", env=env) as process:
        robot = Driver(node)
        spin_until(robot.guarded, "the robot to move")
        family = children(process)
        (process if victim == "launch" else node_processes(process, "agent")[0]).kill()
        spin_until(lambda: process.poll() is not None and robot.still(), "a stop, and the launch's end")
    assert_all_gone(family)


def test_a_robot_stops_when_the_terminal_of_its_launch_closes():
    env, command = ros_environment(), launching("robot", ONE_ROBOT)
    with listening_node(env) as (node, spin_until), in_a_terminal(command, env) as (process, terminal):
        robot = Driver(node)
        spin_until(robot.moving, "the robot to move")
        family = children(process)
        terminal.close()
        spin_until(lambda: robot.still() and not any(map(alive, family)), "a stop, and the nodes' end")


@needs_gazebo
def test_gazebo_ends_with_its_run_and_leaves_an_including_launch_alone(tmp_path):
    run = tmp_path / "a run"
    arguments = [f"out:={run}", *IN_GAZEBO, "set:=rounds=40 task.agents=3", "namespace:=fleet"]
    with launched("gazebo", arguments, tmp_path / "log", f"PushRosNamespace('lab'), ours, {BYSTANDER}") as process:
        wait_for(lambda: rounds_scored(run), "the first round")
        bystander = child_called(process, "sleep")
        assert_all_gone([each for each in children(process) if each != bystander])
        assert "GZ_PARTITION" not in bystander.environ()
    assert process.returncode == 0 and summary_of(run)["status"] == "complete"


@needs_gazebo
@pytest.mark.parametrize("when", ["at the start", "later"])
@pytest.mark.parametrize(
    ("victim", "cause"), [("parameter_bridge", "Gazebo's bridge ended"), ("gz sim", "Gazebo ended")]
)
def test_the_launch_ends_with_the_cause_when_gazebo_or_its_bridge_dies(victim, cause, when, tmp_path):
    run = tmp_path / "run"
    with launched("gazebo", [f"out:={run}", *IN_GAZEBO, "set:=task.agents=3"], tmp_path / "log") as process:
        gazebo, target = child_called(process, "gz sim"), child_called(process, victim)
        wait_for(lambda: when != "later" or rounds_scored(run) > 10, "some rounds")
        family, began = children(process), time.monotonic()
        target.kill()
        wait_for(lambda: not alive(gazebo), "Gazebo, and so its robots, to stop")
        stopped = time.monotonic()
        assert process.wait(60) == 1
        print(f"Gazebo ended after {stopped - began:.1f} s, and the launch after {time.monotonic() - began:.1f} s")
    assert_all_gone(family)
    assert cause in (tmp_path / "log").read_text().splitlines()[-1] and summary_of(run)["status"] == "interrupted"


def test_a_missing_rviz_is_named_before_a_folder_is_made(tmp_path):
    env, log = ros_environment(AMENT_PREFIX_PATH=str(tmp_path)), tmp_path / "log"
    with launched("fleet", ["rviz:=true", f"out:={tmp_path / 'run'}"], log, env=env) as launch:
        assert launch.wait() == 1
    assert "Leave out rviz:=true" in log.read_text() and not (tmp_path / "run").exists()
