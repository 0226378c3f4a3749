"""New goals for one robot, as RViz's goal tool sends them."""

import cmath
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.part import Round, Sensor
from dolo_ros.robots.placing import check_goal
from dolo_ros.robots.plane import as_xy
from dolo_ros.robots.poses.messages import frame_of
from dolo_ros.ros.nodes.channels import BEST_EFFORT, RELIABLE, Inlet
from dolo_ros.ros.protocol import topics

FURTHEST = 1e6  # metres from the origin: beyond any floor, so such a goal is a broken message


class GoalInput:
    """Best effort hears every publisher, and reliable gets a lost message again."""

    def __init__(self, node: Node, scenario: Scenario, agent: int) -> None:
        assert scenario.body and scenario.body.goals is not None
        self.body = scenario.body
        self.name = scenario.names[agent]
        self.goal = complex(*scenario.body.goals[agent])
        self.trouble = ""
        self._logger = node.get_logger()
        self._frames = list(dict.fromkeys([scenario.robots.world_frame or "map", topics.FRAME]))
        self._inlets = [Inlet(node, PoseStamped, f"{self.name}/goal_pose", qos) for qos in (BEST_EFFORT, RELIABLE)]
        self._newest: object = None

    def poll(self) -> complex:
        heard = [(info["source_timestamp"], goal) for inlet in self._inlets for goal, info in inlet.with_info()]
        for sent, message in sorted(heard, key=lambda each: each[0]):
            if sent == self._newest:  # both inlets heard it
                continue
            self._newest = sent
            position = message.pose.position
            self._take(complex(position.x, position.y), frame_of(message))
        return self.goal

    def _check(self, goal: complex, frame: str) -> None:
        if frame and frame not in self._frames:
            raise InputError(f"it is in the frame {frame!r}; set RViz's fixed frame to {' or '.join(self._frames)}")
        if not (cmath.isfinite(goal) and abs(goal) < FURTHEST):
            raise InputError("its position is not a place on the floor")
        check_goal(self.body, self.goal, goal, "it")

    def _take(self, goal: complex, frame: str) -> None:
        try:
            self._check(goal, frame)
        except InputError as error:
            self.trouble = f"a new goal for {self.name} is refused, and the old one stands: {error}"
            self._logger.warning(self.trouble)
        else:
            self.goal = goal
            self.trouble = ""
            self._logger.info(f"{self.name} has a new goal, ({goal.real:.2f}, {goal.imag:.2f})")


class Goals(Sensor):
    def __init__(self, scenario: Scenario, nodes: list[Node], agents: list[int]) -> None:
        self._task = scenario.task
        self._inputs = [GoalInput(node, scenario, agent) for node, agent in zip(nodes, agents)]

    def read(self, now: Round) -> None:
        goals = np.array([each.poll() for each in self._inputs])
        self._task.goals_in(now.data)[...] = as_xy(goals)

    def troubles(self, t: int) -> Iterator[tuple[int, str]]:
        for row, each in enumerate(self._inputs):
            if each.trouble:
                yield row, each.trouble
