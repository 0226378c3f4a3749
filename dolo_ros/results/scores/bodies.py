"""Scores of the robots themselves, whatever their problem is."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, norm
from dolo_ros.common.geometry import least_distance
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.problem import Summing
from dolo_ros.parts.picture import Scene
from dolo_ros.parts.plant import PLACE
from dolo_ros.parts.record import Record
from dolo_ros.robots.plane import as_points


class BodyScores:
    """A robot whose agent has died counts as standing where it was last seen."""

    def __init__(self, scenario: Scenario) -> None:
        self._task = task = scenario.task
        self._body = body = scenario.body
        self._picture = scenario.picture
        self._excused = scenario.failures.for_good
        self._shared_goals = task.facts().get("goals")  # how many there are that any robot may take
        self.measures: dict[str, Summing] = {}
        self.facts: dict[str, float | None] = {}
        self.short_by = np.zeros(0)  # of each goal, in the latest round; 0 for one that is reached or excused
        if body is None:
            return
        self._last_seen = body.starts[:, :2]
        self.measures["min_separation"] = "min"
        self.facts["separation"] = body.separation
        if not task.decides_steps and "arrived" not in task.measures:
            self.measures["off_course"] = "last"
        if body.floor.walls:
            self.measures["min_clearance"] = "min"
        if body.goals is not None or self._shared_goals:
            self.facts["makespan"] = None

    def add(self, rounds: Ints, data: Floats, decisions: Floats, record: Record) -> dict[str, Floats]:
        if not self._body:
            return {}
        positions = self._standing(record[PLACE])
        scores = {"min_separation": least_distance(positions)}
        if walls := self._body.floor.walls:
            scores["min_clearance"] = walls.distance(as_points(positions)).min(axis=1)
        if "off_course" in self.measures:
            off = norm(record[PLACE] - self._task.destination(data, decisions))
            scores["off_course"] = np.fmax.reduce(np.where(self._excused, np.nan, off), axis=-1)
        if self._shared_goals:
            arrived = self._task.measure(data, decisions)["arrived"]
            self._note_makespan(rounds[arrived >= self._shared_goals])
        elif "makespan" in self.facts:
            self._note_arrivals(rounds, self._picture.scene(data, decisions, record), self._body.tolerance)
        return scores

    def _standing(self, positions: Floats) -> Floats:
        """The positions, with an absent robot's NaN replaced by where it was last seen."""
        history = np.concatenate([self._last_seen[None], positions])
        row_if_seen = np.where(np.isnan(history[..., 0]), 0, np.arange(len(history))[:, None])
        last_row_seen = np.maximum.accumulate(row_if_seen)[1:]
        standing = history[last_row_seen, np.arange(len(self._last_seen))]
        self._last_seen = standing[-1]
        return standing

    def _note_arrivals(self, rounds: Ints, scene: Scene | None, tolerance: float) -> None:
        """A robot that is absent is NaN away from its goal."""
        assert scene and scene.targets is not None
        apart = norm(scene.robots - scene.targets)
        done = (apart <= tolerance) | self._excused
        short = np.where(done, 0, apart)
        self.short_by = short[-1]
        self._note_makespan(rounds[done.all(axis=1)])

    def _note_makespan(self, all_there: Ints) -> None:
        if self.facts["makespan"] is None and len(all_there):
            self.facts["makespan"] = int(all_there[0])
