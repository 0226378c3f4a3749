"""The `turtlebot` scenario's two agents, with robots that this test plays."""

import math
from dataclasses import replace

from fleet_tools import sets

from testbed.floor import Floor, FloorRobot, Habits

STARTS = {"tb1": (0.0, 0.0, 0.0), "tb2": (1.5, 0.0, math.pi)}
GOALS = {"tb1": 1.5, "tb2": -0.6}  # further than the scenario's, so that a held tb1 does not block it
SETTINGS = {"rounds": "endless", "task.goals": [[x, 0] for x in GOALS.values()]}
MOCAP = Habits(pose="mocap", latency=0.1, accel=0.6, jitter=0.001)
OWN_ODOMETRY = Habits(latency=0.1, accel=0.6, origin=(3 - 2j, 2.0))


class Swap(Floor):
    """`fleet` is a `DrivenFleet` or a `ProcessFleet`."""

    def __init__(self, fleet, habits, overrides=None, agents=tuple(STARTS), robot=FloorRobot):
        robots = [robot(fleet.node, name, STARTS[name], replace(habits), seed) for seed, name in enumerate(STARTS)]
        super().__init__(fleet.node, robots)
        self.tb1, self.tb2 = robots
        self.fleet = fleet
        self.until = fleet.until
        self.overrides = {**SETTINGS, "robots.pose": habits.pose, **(overrides or {})}
        self.agents = {}
        self.start_agents(*agents)

    def start(self, role, *arguments):
        return self.fleet.start(role, "turtlebot", *sets(self.overrides), *arguments)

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
