"""A robot whose driver has no timeout stops when its terminal closes, and when its agent is killed."""

import os
import select
import signal
import time

import psutil
import pytest
from driver_tools import ONE_ROBOT, Driver, in_a_terminal
from fleet_tools import DOLO, alive, listening_node, node_processes, ros_environment, started, summary_of

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.jazzy]
AGENT, GUARD = ([*DOLO, role, "navigation", "--id=0", *ONE_ROBOT] for role in ("agent", "guard"))


def test_an_agent_stops_its_robot_when_its_terminal_closes():
    env = ros_environment()
    with listening_node(env) as (node, spin_until), in_a_terminal(AGENT, env) as (agent, terminal):
        robot = Driver(node)
        spin_until(robot.moving, "the robot to move")
        terminal.close()
        spin_until(lambda: agent.poll() is not None and robot.still(), "a stop")
        assert agent.returncode == 0


def test_dolo_run_stops_its_robots_and_writes_its_report_when_its_terminal_closes(tmp_path):
    env, command = ros_environment(), [*DOLO, "run", "navigation", *ONE_ROBOT, "--out", tmp_path]
    with listening_node(env) as (node, spin_until), in_a_terminal(command, env) as (run, terminal):
        robot = Driver(node)
        spin_until(robot.guarded, "the robot to move")
        nodes = node_processes(run)
        terminal.close()
        spin_until(lambda: run.poll() is not None and robot.still(), "a stop")
    assert run.returncode == 1 and not any(map(alive, nodes))
    assert summary_of(tmp_path)["status"] == "interrupted" and (tmp_path / "report.html").is_file()


def test_under_nohup_an_agent_drives_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for nohup.out
    env = ros_environment()
    with listening_node(env) as (node, spin_until), in_a_terminal(["nohup", *AGENT], env) as (agent, terminal):
        robot = Driver(node)
        spin_until(robot.moving, "the robot to move")
        terminal.close()
        before = len(robot.commands)
        spin_until(lambda: len(robot.commands) > before + 20 and robot.moving(), "more commands")
        assert agent.poll() is None


@pytest.mark.parametrize(
    ("number", "command"), [(signal.SIGKILL, "twist_stamped"), (signal.SIGSTOP, "twist")], ids=["killed", "frozen"]
)
def test_the_guard_stops_the_robot_of_a_silent_agent(number, command, tmp_path):
    env, kind, log = ros_environment(), f"--set=robots.command={command}", tmp_path / "guard.log"
    with (
        listening_node(env) as (node, spin_until),
        started([*GUARD, kind], env, log) as guard,
        started([*AGENT, kind], env, tmp_path / "agent.log") as agent,
    ):
        robot = Driver(node, stamped=command == "twist_stamped")
        spin_until(lambda: "guarding robot_0" in log.read_text() and robot.guarded(), "the guard to hear the agent")
        guard.send_signal(signal.SIGTSTP)  # Ctrl-Z reaches both, where they share a terminal
        agent.send_signal(number)
        began = time.monotonic()
        spin_until(robot.still, "a stop")
        print(f"stopped after {time.monotonic() - began:.2f} s")
        spin_until(lambda: "stopping robot_0 on /robot_0/cmd_vel: its agent" in log.read_text(), "the reason")
        assert "[ERROR]" in log.read_text() and guard.poll() is None


def commander(node, robot, ahead=0):
    """Plays an agent whose robot's clock is so many seconds ahead. Returns its timer."""
    from geometry_msgs.msg import TwistStamped

    wheels = node.create_publisher(TwistStamped, robot.topic, 10)

    def command():
        message = TwistStamped()
        message.header.stamp, message.twist.linear.x = node.get_clock().now().to_msg(), 0.1
        message.header.stamp.sec += ahead
        wheels.publish(message)

    return node.create_timer(0.05, command)


@pytest.mark.paced
def test_the_guard_watches_several_robots_and_stamps_its_zero_in_the_drivers_time(tmp_path):
    env = ros_environment()
    with (
        listening_node(env) as (node, spin_until),
        started([*DOLO, "guard", "turtlebot", "--id=tb1,tb2"], env, tmp_path / "log"),
    ):
        robots = [Driver(node, name, ahead=1000) for name in ("tb1", "tb2")]
        agents = [commander(node, robot, ahead=1000) for robot in robots]
        spin_until(lambda: sum(robot.guarded() for robot in robots) == 2, "the robots to move")
        agents[1].cancel()
        spin_until(robots[1].still, "a stop")
        last, zero = (each.header.stamp for each in robots[1].commands[-2:])
        assert 0.1 <= zero.sec - last.sec + (zero.nanosec - last.nanosec) * 1e-9 < 5
        assert robots[0].moving() and "stopping tb1" not in (tmp_path / "log").read_text()


def test_a_guard_that_is_asked_to_end_stops_the_robot_first(tmp_path):
    env = ros_environment()
    with (
        listening_node(env) as (node, spin_until),
        started([*GUARD, "--set=rate=0.01"], env, tmp_path / "log") as guard,
    ):
        robot = Driver(node)
        agent = commander(node, robot)
        spin_until(robot.guarded, "the robot to move")
        agent.cancel()
        guard.terminate()
        spin_until(lambda: guard.poll() == 0 and robot.still(), "a stop")
    assert "the guard was asked to end" in (tmp_path / "log").read_text()


def test_a_guard_whose_terminal_is_stalled_still_stops_the_robot():
    env = ros_environment()
    with listening_node(env) as (node, spin_until), in_a_terminal(GUARD, env) as (_, terminal):
        os.write(terminal.fileno(), b"\x13")  # Ctrl-S
        robot = Driver(node)
        agent = commander(node, robot)
        spin_until(robot.guarded, "the robot to move")
        agent.cancel()
        spin_until(robot.still, "a stop", patience=30)
        assert not select.select([terminal], [], [], 0)[0], "the terminal was not stalled"
        os.write(terminal.fileno(), b"\x11")  # Ctrl-Q
        assert any(b"stopping robot_0" in line for line in terminal)


def test_the_guard_leaves_a_joysticks_topic_alone(tmp_path):
    env, log = ros_environment(), tmp_path / "log"
    command = [*DOLO, "guard", "cameras", "--set=robots={body: hardware}"]
    with listening_node(env) as (node, spin_until), started(command, env, log) as guard:
        robot = Driver(node)
        spin_until(lambda: "robot_0_guard" in node.get_node_names(), "the guard")
        guard.terminate()
        spin_until(lambda: guard.poll() == 0, "its end")
    assert "nothing to guard" in log.read_text() and not robot.commands


def test_the_guard_needs_robots(fleet):
    assert "has no robots" in fleet.dolo("guard", "dispatch", expect=2).stderr


def test_dolo_run_guards_real_robots(tmp_path):
    env, command = ros_environment(), [*DOLO, "run", "navigation", *ONE_ROBOT, "--out", tmp_path / "run", "--no-report"]
    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log") as run:
        robot = Driver(node)
        spin_until(robot.guarded, "the robot to move")
        nodes = psutil.Process(run.pid).children()
        node_processes(run, "agent")[0].kill()
        spin_until(lambda: run.poll() is not None and robot.still(), "a stop, and the run's end")
    assert not any(map(alive, nodes))
