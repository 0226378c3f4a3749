"""Agents that drive robots: the kinematic stand-in, or this test playing the robot's part."""

import cmath
import math
import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest
from fleet_tools import DOLO, listening_node, ros_environment, rounds_scored, sets, started, summary_of, wait_for

import dolo_ros

pytestmark = pytest.mark.ros
ONE_ROBOT = {"task.starts": [[1, 1]], "task.goals": [[9, 1]], "robots.body": "hardware", "rounds": "endless"}


@pytest.mark.slow
def test_follow_closes_the_loop_with_kinematic_robots(fleet, tmp_path):
    fleet.dolo("run", "follow", *sets({"task.agents": 3, "rounds": 130}), "--out", tmp_path)
    run = dolo_ros.Run(tmp_path)
    assert run.metrics["error"][0] > 0.7 and run.summary["error"] < 0.45
    assert run.summary["min_separation"] >= run.summary["separation"]
    assert dolo_ros.replay(tmp_path).checked == 130


@pytest.mark.slow
@pytest.mark.parametrize("pose", ["odometry", "mocap"])
def test_a_rehearsal_swaps_places_as_the_simulator_predicts(pose, fleet, tmp_path):
    faster = {"robots.body": "kinematic", "robots.pose": pose, "robots.command": "twist", "rounds": 320}
    fleet.dolo("run", "turtlebot", *sets(faster), "--out", tmp_path, "--no-report")
    summary = summary_of(tmp_path)
    assert summary["arrived"] == 2 and summary["min_separation"] >= 0.5
    rehearsed, simulated = dolo_ros.Run(tmp_path), dolo_ros.simulate("turtlebot", faster, out=tmp_path / "sim")
    assert rehearsed.metrics["arrived"].argmax() == pytest.approx(simulated.metrics["arrived"].argmax(), rel=0.3)
    assert dolo_ros.replay(tmp_path).matches


@pytest.mark.slow
@pytest.mark.paced
def test_live_bearings_locate_targets_in_a_run_with_no_end(tmp_path):
    folder = tmp_path / "run"
    command = [*DOLO, "run", "cameras", *sets({"rounds": "endless", "task.agents": 3}), "--out", folder, "--no-report"]
    with started(command, ros_environment(), tmp_path / "log") as run:
        wait_for(lambda: rounds_scored(folder) > 80, "some rounds")
        run.send_signal(signal.SIGINT)
        assert run.wait() == 1
    saved = dolo_ros.Run(folder)
    assert saved.summary["status"] == "interrupted" and saved.summary["error"] < 0.05
    assert saved.summary["static_regret"] > 0 and dolo_ros.replay(folder).matches
    assert np.linalg.norm(saved.scene["robots"][-1] - saved.scene["robots"][0], axis=1).min() > 0.5


class Chassis:
    """The robot's side of `odom` and `cmd_vel`."""

    def __init__(self, node, command_type):
        from nav_msgs.msg import Odometry
        from rclpy.time import Time
        from rosgraph_msgs.msg import Clock

        self.commands, self.sensing, self.ticking, self.time = [], True, True, 1.0
        self.at, self.yaw, self.ticked_at = 1 + 1j, 0.8, time.monotonic()
        odom, clock = node.create_publisher(Odometry, "robot_0/odom", 10), node.create_publisher(Clock, "/clock", 10)
        node.create_subscription(command_type, "robot_0/cmd_vel", lambda m: self.commands.append(m.twist), 10)

        def tick():
            before, self.ticked_at = self.ticked_at, time.monotonic()
            span = (self.ticked_at - before) * self.ticking
            self.time += span
            clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
            if self.commands:
                self.at += cmath.rect(span * self.commands[-1].linear.x, self.yaw)
                self.yaw += span * self.commands[-1].angular.z
            pose = Odometry()
            pose.header.stamp = Time(seconds=self.time).to_msg()
            pose.pose.pose.position.x, pose.pose.pose.position.y = self.at.real, self.at.imag
            pose.pose.pose.orientation.z, pose.pose.pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
            if self.sensing:
                odom.publish(pose)

        node.create_timer(0.02, tick)

    def moving(self):
        return bool(self.commands) and self.commands[-1].linear.x > 0

    def still(self):
        return bool(self.commands) and (self.commands[-1].linear.x, self.commands[-1].angular.z) == (0, 0)


@contextmanager
def agent_with_chassis(tmp_path, overrides, *ros_args):
    from geometry_msgs.msg import TwistStamped

    env = ros_environment()
    command = [*DOLO, "agent", "navigation", "--id=0", *sets({**ONE_ROBOT, **overrides}), *ros_args]
    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log") as agent:
        yield Chassis(node, TwistStamped), spin_until, agent


def test_a_stale_pose_and_a_shutdown_command_zero_and_commands_keep_their_limits(tmp_path):
    with agent_with_chassis(tmp_path, {"robots.max_speed": 0.05, "robots.max_turn": 0.7}) as (robot, spin_until, agent):
        spin_until(lambda: robot.moving() and robot.commands[-1].linear.x == 0.05, "full speed")
        assert min(each.angular.z for each in robot.commands) == -0.7
        assert max(each.linear.x for each in robot.commands) == 0.05
        robot.sensing = False
        spin_until(lambda: robot.still() and "no fresh pose" in (tmp_path / "log").read_text(), "a stop, and a warning")
        robot.sensing = True
        spin_until(robot.moving, "the robot to move again")
        agent.terminate()
        spin_until(lambda: agent.poll() == 0 and robot.still(), "a stop at shutdown")


def test_a_paused_clock_commands_zero(tmp_path):
    with agent_with_chassis(tmp_path, {}, "--ros-args", "-p", "use_sim_time:=true") as (robot, spin_until, _):
        spin_until(robot.moving, "the robot to move")
        robot.ticking = False
        spin_until(robot.still, "a stop")
        robot.ticking = True
        spin_until(robot.moving, "the robot to move again")


def test_an_error_in_the_law_commands_zero(tmp_path, monkeypatch):
    trigger = tmp_path / "fail now"
    (tmp_path / "faulty.py").write_text(
        "import os\nfrom dolo_ros.plugin import Law\n"
        "class Faulty(Law):\n"
        "    def update(self, t, inbox, seen):\n"
        f"        assert not os.path.exists({str(trigger)!r})\n"
        "        self.x = self.x + [0.02, 0]\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with agent_with_chassis(tmp_path, {"law.name": "faulty:Faulty"}) as (robot, spin_until, agent):
        spin_until(robot.moving, "the robot to move")
        trigger.touch()
        spin_until(lambda: agent.poll() == 1 and robot.still(), "a stop after the error")


@pytest.mark.slow
@pytest.mark.jazzy
def test_a_robot_that_listens_for_the_other_command_type_gets_a_warning(tmp_path):
    with agent_with_chassis(tmp_path, {"robots.command": "twist"}) as (_, spin_until, _):
        spin_until(lambda: "set robots.command to twist_stamped" in (tmp_path / "log").read_text(), "the warning")


@pytest.mark.slow
@pytest.mark.parametrize("task", ["navigation", "intersection"])
def test_pause_holds_simulated_bodies_too_and_the_run_replays(task, fleet, tmp_path):
    from std_msgs.msg import Bool

    size = {"task.agents": 3, "rate": 50, "task.dt": 0.05} if task == "intersection" else {"rate": 20}
    settings = sets({**size, "rounds": "endless"})

    def moved():
        return np.abs(np.diff(np.load(tmp_path / "positions.npy")[-10:], axis=0)).max() > 1e-6

    run = fleet.start("run", task, *settings, "--processes=1", "--no-regret", "--no-report", "--out", tmp_path)
    button = fleet.node.create_publisher(Bool, "pause", 10)
    fleet.until(lambda: rounds_scored(tmp_path) > 10 and button.get_subscription_count(), "some rounds")
    button.publish(Bool(data=True))
    fleet.until(lambda: not moved(), "the bodies to stop")
    button.publish(Bool(data=False))
    fleet.until(moved, "the bodies to move again")
    fleet.end(run)
    assert dolo_ros.replay(tmp_path).matches
