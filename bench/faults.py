"""Robots on real DDS, each run with one random fault at a random moment"""

import cmath
import json
import math
import multiprocessing
import os
import random
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from dolo_ros.robots.poses.pose_check import allowance
from dolo_ros.ros.starting.plan import DOLO
from testbed.domains import free_domain
from testbed.floor import Floor, FloorRobot, Habits

SEEDS = range(200)
AT_ONCE = 4
LATEST_MOMENT, AFTERWARDS, PATIENCE = 7.0, 6.0, 120.0  # seconds; the robots meet after three to six
# With each, whether the robot's poses go wrong, so that it must be held at ERROR if it is driving.
FAULTS = {
    "frozen pose": True,
    "odometry jumps to zero": True,
    "poses queue up": True,
    "two drivers": True,
    "names swapped": True,
    "poses stop": True,
    "agent killed": False,
    "terminal closed": False,
    "agent restarted": False,
    "pause": False,
}


@dataclass(frozen=True)
class Trial:
    seed: int
    fault: str
    least_distance: float
    limit: float
    allowance: float
    travel: float  # of the faulty robot, after the fault
    held: bool
    others_held: bool


def random_fleet(draw: random.Random, fault: str) -> tuple[dict[str, Any], list[Habits]]:
    """Two or three TurtleBots cross a circle. Their clocks are off, and their odometry starts anywhere."""
    count, radius, latency = draw.choice([2, 2, 3]), draw.uniform(0.75, 0.9), draw.choice([0.15, 0.3])
    places = [cmath.rect(radius, math.tau * k / count + draw.uniform(-0.15, 0.15)) for k in range(count)]
    pose = {"frozen pose": "mocap", "names swapped": "mocap", "odometry jumps to zero": "odometry"}.get(fault)
    pose = pose or draw.choice(["odometry", "mocap"])
    overrides = {
        "names": [f"tb{k + 1}" for k in range(count)],
        "task.starts": [[each.real, each.imag] for each in places],
        "task.goals": [[-each.real, -each.imag] for each in places],
        "rounds": "endless",
        "network": draw.choice([{}, {"loss": 0.3, "delay": [0, 3]}]),
        "robots.pose": pose,
        "robots.latency": latency,
    }

    def habits() -> Habits:
        origin = cmath.rect(draw.uniform(0, 5), draw.uniform(-3, 3)), draw.uniform(-3, 3)
        sensing = {"jitter": 0.002} if pose == "mocap" else {"origin": origin}
        return Habits(pose, "odom", draw.uniform(0.5, 1) * latency, 0.5, clock_ahead=draw.uniform(-5, 5), **sensing)

    return overrides, [habits() for _ in places]


def trial(seed: int) -> Trial:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from std_msgs.msg import Bool

    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, the agents would inherit its being ignored
    draw = random.Random(seed)
    fault = draw.choice(list(FAULTS))
    overrides, habits = random_fleet(draw, fault)
    scenario, domain = load("turtlebot", overrides, under_ros=True), free_domain()
    with ExitStack() as stack:
        rclpy.init(args=[], context=(context := rclpy.Context()), domain_id=domain)
        stack.callback(rclpy.shutdown, context=context)
        node, executor = rclpy.create_node("floor", context=context), SingleThreadedExecutor(context=context)
        executor.add_node(node)
        stack.callback(node.destroy_node)
        stack.callback(executor.shutdown)
        starts = [(at.real, at.imag, yaw) for at, yaw in scenario.starts]
        floor = Floor(node, [FloorRobot(node, *each, seed) for each in zip(scenario.names, starts, habits)])
        (victim, *others), pause = floor.robots, node.create_publisher(Bool, "pause", 10)

        def start(role: str, names: list[str]) -> subprocess.Popen:
            settings = [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
            command = [*DOLO, role, "turtlebot", *settings, f"--id={','.join(names)}"]
            env, quiet = {**os.environ, "ROS_DOMAIN_ID": str(domain)}, subprocess.DEVNULL
            process = stack.enter_context(subprocess.Popen(command, env=env, stdout=quiet, stderr=quiet))
            stack.callback(process.terminate)
            return process

        def spin(seconds: float, until: Callable[[], object] = bool) -> bool:
            end = time.monotonic() + seconds
            while time.monotonic() < end and not until():
                executor.spin_once(timeout_sec=0.01)
            return bool(until())

        if fault == "agent killed":
            start("guard", [victim.name])
            assert spin(PATIENCE, lambda: node.count_publishers(f"/{victim.name}/cmd_vel")), f"seed {seed}: no guard"
        agent, _ = start("agent", [victim.name]), start("agent", [each.name for each in others])
        assert spin(PATIENCE, lambda: victim.driven), f"seed {seed}: nobody moved"
        spin(draw.uniform(0, LATEST_MOMENT))
        driven = victim.driven
        {
            "frozen pose": victim.freeze,
            "odometry jumps to zero": victim.restart_driver,
            "poses queue up": lambda: setattr(victim, "lag_growth", draw.uniform(0.3, 1)),
            "two drivers": lambda: victim.add_driver(draw.choice([None, others[0]])),
            "names swapped": lambda: victim.swap_with(others[0]),
            "poses stop": lambda: setattr(victim, "silent", True),
            "agent killed": agent.kill,
            "terminal closed": lambda: agent.send_signal(signal.SIGHUP),
            "agent restarted": agent.terminate,
            "pause": lambda: pause.publish(Bool(data=True)),
        }[fault]()
        if fault == "agent restarted":
            assert spin(PATIENCE, lambda: agent.poll() is not None and victim.still), f"seed {seed}: no stop"
            driven = victim.driven
            start("agent", [victim.name])
            assert spin(PATIENCE, lambda: victim.driven > driven), f"seed {seed}: no restart"
        spin(AFTERWARDS)
    body, blamed = scenario.task.body, {victim.name, others[0].name if fault == "names swapped" else ""}
    allowed = allowance(scenario.drive, scenario.robots.tolerance, body.step * scenario.rate)
    travel = math.nan if fault == "agent restarted" else victim.driven - driven
    held = victim.name in floor.ever_held, bool(floor.ever_held - blamed)
    return Trial(seed, fault, floor.least_distance, body.separation, allowed, travel, *held)


def _row(fault: str, trials: list[Trial]) -> list[object]:
    worst = min(trials, key=lambda each: each.least_distance)
    return [
        fault,
        len(trials),
        worst.least_distance,
        sum(each.least_distance < each.limit for each in trials),
        sum(each.least_distance < each.limit - each.allowance for each in trials),
        max(each.travel for each in trials) if fault != "all" else math.nan,
        sum(each.held for each in trials),
        sum(each.others_held for each in trials),
    ]


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(AT_ONCE) as pool:
        trials = pool.map(trial, SEEDS, chunksize=1)
    header = ["fault", "runs", "least distance, m", "under the limit", "under it by more than the allowance"]
    rows = [_row(fault, those) for fault in FAULTS if (those := [each for each in trials if each.fault == fault])]
    table([*header, "most travel after it, m", "held at ERROR", "another held"], [*rows, _row("all", trials)])
    print("Allowances, m:", sorted({round(each.allowance, 3) for each in trials}))
    print(
        "False poses, and not held:", [each.seed for each in trials if FAULTS[each.fault] and not each.held] or "none"
    )
