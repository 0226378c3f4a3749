"""Scores of the robots themselves, whatever their problem is."""

from collections import Counter
from typing import Literal

import numpy as np

from dolo_ros.arrays import Floats, Ints, norm
from dolo_ros.geometry import least_distance
from dolo_ros.motion.status import HOLD, POSITION, STUCK, Hold
from dolo_ros.tasks.task import Task, body_of


class BodyScores:
    def __init__(self, task: Task) -> None:
        self.task, body = task, body_of(task)
        self.measures: dict[str, Literal["min", "max", "last"]] = {"min_separation": "min"} if body else {}
        if body and not task.decides_steps:
            self.measures["off_course"] = "last"
        self.facts = {"separation": body.separation} if body else {}
        self.held_from: dict[tuple[int, Hold], int] = {}  # by agent and reason: the first round
        self.held_for: Counter[tuple[int, Hold]] = Counter()
        self.stuck_from: dict[int, int] = {}  # likewise, for a model's agents whose solver failed
        self.stuck_for: Counter[int] = Counter()

    def add(self, rounds: Ints, data: Floats, decisions: Floats, status: Floats) -> dict[str, Floats]:
        if status.size:
            for k, agent in np.argwhere(status[..., STUCK] > 0).tolist():
                self.stuck_from.setdefault(agent, int(rounds[k]))
                self.stuck_for[agent] += 1
            for k, agent in np.argwhere((status[..., HOLD] > 0) & (status[..., HOLD] <= max(Hold))).tolist():
                hold = agent, Hold(int(status[k, agent, HOLD]))
                self.held_from.setdefault(hold, int(rounds[k]))
                self.held_for[hold] += 1
        scores, positions = {}, status[..., POSITION]
        if "min_separation" in self.measures:
            scores["min_separation"] = least_distance(positions)
        if "off_course" in self.measures:
            scores["off_course"] = np.fmax.reduce(norm(positions - self.task.destination(data, decisions)), axis=-1)
        return scores
