"""The `turtlebot` scenario's two agents, each in its own process, with robots that this test plays."""

import math
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from fleet_tools import DOLO, listening_node, ros_environment, sets, started

from testbed.floor import Floor, FloorRobot, Habits

STARTS = {"tb1": (0.0, 0.0, 0.0), "tb2": (1.5, 0.0, math.pi)}
GOALS = {"tb1": 1.5, "tb2": -0.6}  # further than the scenario's, so that a held tb1 does not block it
SETTINGS = {"rounds": "endless", "task.goals": [[x, 0] for x in GOALS.values()]}
MOCAP = Habits(pose="mocap", latency=0.1, accel=0.6, jitter=0.001)
OWN_ODOMETRY = Habits(latency=0.1, accel=0.6, origin=(3 - 2j, 2.0))


class Swap(Floor):
    def __init__(self, node, spin_until, stack, env, folder, robots, overrides):
        super().__init__(node, robots)
        self.node, self.until, self.env, self.folder = node, spin_until, env, folder
        self._stack, self.overrides, self.tb1, self.tb2 = stack, overrides, *robots
        self.agents = {}

    def start(self, role, *arguments):
        log = self.folder / f"{role}{len(list(self.folder.glob('*.log')))}.log"
        command = [*DOLO, role, "turtlebot", *sets(self.overrides), *arguments]
        process = self._stack.enter_context(started(command, self.env, log))
        process.log = log
        return process

    def start_agents(self, *names):
        self.agents |= {name: self.start("agent", f"--id={name}", "--start-wait=100") for name in names}

    def until_under_way(self, metres=0.25):
        self.until(lambda: self.tb1.driven > metres, "tb1 to be under way")

    def until_held(self, robot, why):
        self.until(lambda: why in self.errors.get(robot.name, "") and robot.still, f"{robot.name} to be held: {why}")

    def until_there(self, *robots, within=0.05):
        def there():
            return all(abs(robot.at - GOALS[robot.name]) < within for robot in robots or self.robots)

        self.until(there, "the robots to arrive")

    def let_rounds_pass(self, rounds):
        before = self.tb1.commands
        self.until(lambda: self.tb1.commands > before + rounds, "some rounds")


@contextmanager
def swapping(folder, habits, overrides=None, agents=tuple(STARTS), robot=FloorRobot):
    env, overrides = ros_environment(), {**SETTINGS, "robots.pose": habits.pose, **(overrides or {})}
    with listening_node(env) as (node, spin_until), ExitStack() as stack:
        robots = [robot(node, name, STARTS[name], replace(habits), seed) for seed, name in enumerate(STARTS)]
        floor = Swap(node, spin_until, stack, env, folder, robots, overrides)
        floor.start_agents(*agents)
        yield floor
