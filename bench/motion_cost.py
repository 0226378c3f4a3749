"""What planning and claiming cost"""

import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

from bench.arrival import DATA
from bench.node import cpu_seconds
from bench.tools import table
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.engine.team import Team
from dolo_ros.files.yaml_text import dump_yaml
from dolo_ros.ros.protocol.notes import note_size
from dolo_ros.ros.protocol.wire import DecisionFormat
from dolo_ros.ros.starting.plan import DOLO, DOLO_ENVIRONMENT
from testbed.floors import MOVINGAI, on_map, outcome
from testbed.folders import scratch

RATE, SECONDS, ROUNDS = 4, 30, 150


def instance(name: str, robots: int = 30) -> dict:
    return on_map(DATA / "maps" / f"{name}.map", 1000, robots)[0]


def simulated(name: str) -> list[object]:
    """Milliseconds in a round until all have arrived, with the map and without it."""
    times = []
    for overrides in ({}, {"map": None}):
        scenario, start = load(instance(name), overrides), time.process_time()
        rounds = len(outcome(scenario).positions)
        times.append(1e3 * (time.process_time() - start) / rounds)
    return [name, *times, times[0] / times[1]]


def node(name: str) -> list[object]:
    """Robot 0 has a process of its own, the other 29 share one, and the empty node hears the same 29 topics."""
    with scratch() as folder:
        (file := folder / "fleet.yaml").write_text(dump_yaml(load(instance(name), {"rate": RATE}).as_dict()))
        others, environment = ",".join(map(str, range(1, 30))), {**os.environ, **DOLO_ENVIRONMENT}
        commands = [[*DOLO, "agent", file, "--id", ids, "--start-wait", "120"] for ids in ("0", others)]
        commands.insert(1, [sys.executable, Path(__file__).with_name("empty_node.py"), str(RATE), "none", "29"])
        processes = [subprocess.Popen(command, env=environment) for command in commands]
        try:
            subprocess.run([sys.executable, "-c", AWAIT_ROUND], check=True, timeout=300)
            before = [cpu_seconds(each.pid) for each in processes[:2]]
            time.sleep(SECONDS)
            ours, empty = (1e3 * (cpu_seconds(each.pid) - at) / (SECONDS * RATE) for each, at in zip(processes, before))
        finally:
            for process in processes:
                process.terminate()
                process.wait()
    return [name, ours, empty, ours / empty]


AWAIT_ROUND = """
import rclpy, rclpy.qos, std_msgs.msg
rclpy.init()
node, rounds = rclpy.create_node("waiting"), [0]
kind, qos = std_msgs.msg.Float64MultiArray, rclpy.qos.qos_profile_sensor_data
node.create_subscription(kind, "robot_0/decision", lambda message: rounds.append(message.data[4]), qos)
while rounds[-1] < 10:
    rclpy.spin_once(node)
"""


def one_robot(robots: int) -> list[object]:
    """Of the first five robots, each simulated apart from the rest as on a node, the mean. DDS is left out."""
    scenario = load(instance(MOVINGAI[3], robots), {"rounds": ROUNDS})
    lives = [Life(agent, 1, ROUNDS + max(5 - agent, 0)) for agent in range(robots)]  # a life's span picks its team
    simulator, spent = Simulator(scenario, lives=lives), [0.0]

    def timed(method):
        def call(t, *arguments):
            start, result = time.process_time(), method(t, *arguments)
            spent[0] += (time.process_time() - start) * (t > 1)  # the first round searches the whole map
            return result

        return call

    for team in (shift.team for shift in simulator.shifts[:5]):
        team.play, team.collect, team.update = timed(team.play), timed(team.collect), timed(team.update)
    list(simulator)
    tracemalloc.start()
    team = Team(scenario, np.arange(1))
    memory = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    numbers = DecisionFormat(scenario.task.dim, team.message_parts, 0, 1, note_size(scenario)).length(robots - 1)
    return [robots, 8e-3 * numbers, 1e-3 * memory, 1e3 * spent[0] / (5 * ROUNDS)]


def main() -> None:
    if not DATA.is_dir():
        print(f"The maps are not in {DATA}.")
        return
    table(["map", "ms in a round", "on the open floor", "ratio"], map(simulated, MOVINGAI))
    table(["map", "agent, ms in a round", "empty node", "ratio"], map(node, MOVINGAI[::2]))
    table(["robots", "message, kB", "tables, kB", "ms in a round"], map(one_robot, (10, 30, 100)))
