"""Agents that drive robots: the kinematic stand-in, or this test playing the robot's part."""

import math
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from fleet_tools import DOLO, dolo, listening_node, ros_environment, rounds_scored, sets, started, summary_of, wait_for

import dolo_ros

pytestmark = pytest.mark.ros
ONE_ROBOT = {"task.starts": [[1, 1]], "task.goals": [[9, 1]], "robots.body": "hardware", "rounds": "endless"}


@pytest.mark.slow
def test_follow_closes_the_loop_with_kinematic_robots(tmp_path):
    dolo("run", "follow", *sets({"task.agents": 3, "rounds": 130}), "--out", tmp_path)
    run = dolo_ros.Run(tmp_path)
    assert run.metrics["error"][0] > 0.7 and run.summary["error"] < 0.45
    assert run.summary["min_separation"] >= run.summary["separation"]
    assert dolo_ros.replay(tmp_path).checked == 130


@pytest.mark.slow
def test_robots_with_their_own_odometry_frames_swap_places(tmp_path):
    faster = {"robots.body": "kinematic", "robots.pose": "mocap", "robots.command": "twist", "rounds": 250}
    dolo("run", "turtlebot", *sets(faster), "--out", tmp_path, "--no-report")
    summary = summary_of(tmp_path)
    assert summary["arrived"] == 2 and summary["min_separation"] >= 0.5


@pytest.mark.slow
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
        odom, clock = node.create_publisher(Odometry, "robot_0/odom", 10), node.create_publisher(Clock, "/clock", 10)
        node.create_subscription(command_type, "robot_0/cmd_vel", lambda m: self.commands.append(m.twist), 10)

        def tick():
            self.time += 0.02 * self.ticking
            clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
            pose = Odometry()
            pose.header.stamp = Time(seconds=self.time).to_msg()
            pose.pose.pose.position.x = pose.pose.pose.position.y = 1.0
            pose.pose.pose.orientation.z, pose.pose.pose.orientation.w = math.sin(0.4), math.cos(0.4)
            if self.sensing:
                odom.publish(pose)

        node.create_timer(0.02, tick)

    def moving(self):
        return bool(self.commands) and self.commands[-1].linear.x > 0

    def still(self):
        return bool(self.commands) and (self.commands[-1].linear.x, self.commands[-1].angular.z) == (0, 0)


@contextmanager
def driven(tmp_path, overrides, *ros_args):
    from geometry_msgs.msg import TwistStamped

    env = ros_environment()
    command = [*DOLO, "agent", "navigation", "--id=0", *sets({**ONE_ROBOT, **overrides}), *ros_args]
    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log") as agent:
        yield Chassis(node, TwistStamped), spin_until, agent


def test_a_stale_pose_and_a_shutdown_command_zero_and_commands_keep_their_limits(tmp_path):
    with driven(tmp_path, {"robots.max_speed": 0.05, "robots.max_turn": 0.7}) as (robot, spin_until, agent):
        spin_until(robot.moving, "the robot to move")
        assert (robot.commands[-1].linear.x, robot.commands[-1].angular.z) == (0.05, -0.7)
        robot.sensing = False
        spin_until(lambda: robot.still() and "no fresh pose" in (tmp_path / "log").read_text(), "a stop, and a warning")
        robot.sensing = True
        spin_until(robot.moving, "the robot to move again")
        agent.terminate()
        spin_until(lambda: agent.poll() == 0 and robot.still(), "a stop at shutdown")


def test_a_paused_clock_commands_zero(tmp_path):
    with driven(tmp_path, {}, "--ros-args", "-p", "use_sim_time:=true") as (robot, spin_until, _):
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
    with driven(tmp_path, {"law.name": "faulty:Faulty"}) as (robot, spin_until, agent):
        spin_until(robot.moving, "the robot to move")
        trigger.touch()
        spin_until(lambda: agent.poll() == 1 and robot.still(), "a stop after the error")


def test_a_robot_that_listens_for_the_other_command_type_gets_a_warning(tmp_path):
    with driven(tmp_path, {"robots.command": "twist"}) as (_, spin_until, _):
        spin_until(lambda: "set robots.command to twist_stamped" in (tmp_path / "log").read_text(), "the warning")
