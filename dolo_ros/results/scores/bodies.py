"""Scores of the robots themselves, whatever their problem is."""

from collections import Counter
from typing import Literal

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, norm
from dolo_ros.common.geometry import least_distance
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.parts.picture import Scene
from dolo_ros.robots.plane import as_points
from dolo_ros.robots.status import HOLD, POSITION, STUCK, Hold
from dolo_ros.tasks.task import scene_of


class BodyScores:
    """A robot whose agent has died counts as standing where it was last seen."""

    def __init__(self, scenario: Scenario) -> None:
        self.task, self.body, self._excused = scenario.task, scenario.body, scenario.failures.for_good
        body = self.body
        self.measures: dict[str, Literal["min", "max", "last"]] = {"min_separation": "min"} if body else {}
        self.facts: dict[str, float | None] = {"separation": body.separation} if body else {}
        if body and not self.task.decides_steps and "arrived" not in self.task.measures:
            self.measures["off_course"] = "last"
        if body and body.floor.walls:
            self.measures["min_clearance"] = "min"
        self._goals = self.task.facts().get("goals")  # which any robot may take
        if body and (body.goals is not None or self._goals):
            self.facts["makespan"] = None
        self._last = body.starts[:, :2] if body else np.zeros((0, 2))
        self.short_by = np.zeros(0)  # of each goal, in the latest round; 0 for one that is reached or excused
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
        if not self.body:
            return {}
        positions = self._standing(status[..., POSITION])
        scores = {"min_separation": least_distance(positions)}
        if walls := self.body.floor.walls:
            scores["min_clearance"] = walls.distance(as_points(positions)).min(axis=1)
        if "off_course" in self.measures:
            off = norm(status[..., POSITION] - self.task.destination(data, decisions))
            scores["off_course"] = np.fmax.reduce(np.where(self._excused, np.nan, off), axis=-1)
        if self._goals:
            self._note_makespan(rounds[self.task.measure(data, decisions)["arrived"] >= self._goals])
        elif "makespan" in self.facts:
            self._note_arrivals(rounds, scene_of(self.task, data, decisions, status), self.body.tolerance)
        return scores

    def _standing(self, positions: Floats) -> Floats:
        seen = np.maximum.accumulate(~np.isnan(positions[..., 0]) * np.arange(1, len(positions) + 1)[:, None])
        positions = np.concatenate([self._last[None], positions])[seen, np.arange(len(self._last))]
        self._last = positions[-1]
        return positions

    def _note_arrivals(self, rounds: Ints, scene: Scene | None, tolerance: float) -> None:
        """A robot that is absent is NaN away from its goal."""
        assert scene and scene.targets is not None
        apart = norm(scene.robots - scene.targets)
        short = np.where((apart <= tolerance) | self._excused, 0, apart)
        self.short_by = short[-1]
        self._note_makespan(rounds[(short == 0).all(axis=1)])

    def _note_makespan(self, all_there: Ints) -> None:
        if self.facts["makespan"] is None and len(all_there):
            self.facts["makespan"] = int(all_there[0])
