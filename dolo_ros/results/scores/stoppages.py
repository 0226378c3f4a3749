"""The rounds in which a robot was held for a fault, or a model's agent had no new decision."""

from collections import Counter
from collections.abc import Hashable
from typing import Generic, TypeVar

import numpy as np

from dolo_ros.common.arrays import Ints
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.programs import UNSOLVED
from dolo_ros.parts.record import Record
from dolo_ros.robots.poses.faults import FAULT, REASONS, Fault
from dolo_ros.tasks.model import INFEASIBLE

Key = TypeVar("Key", bound=Hashable)


class RoundCount(Generic[Key]):
    def __init__(self) -> None:
        self.first: dict[Key, int] = {}
        self.rounds: Counter[Key] = Counter()

    def note(self, key: Key, t: int) -> None:
        self.first.setdefault(key, t)
        self.rounds[key] += 1


class Stoppages:
    def __init__(self, scenario: Scenario) -> None:
        self._on_robots = scenario.on_robots
        flags = (UNSOLVED, INFEASIBLE) if scenario.model else ()
        self._solver_flags = [name for name in flags if name in scenario.record_layout]
        self.held: RoundCount[tuple[int, Fault]] = RoundCount()
        self.stuck: RoundCount[int] = RoundCount()

    def add(self, rounds: Ints, record: Record) -> None:
        if self._solver_flags:
            stuck = np.any([record[name] > 0 for name in self._solver_flags], axis=0)
            for k, agent in np.argwhere(stuck).tolist():
                self.stuck.note(agent, int(rounds[k]))
        if self._on_robots:
            faults = record[FAULT]
            for k, agent in np.argwhere(np.isin(faults, list(REASONS))).tolist():
                fault = Fault(int(faults[k, agent]))
                self.held.note((agent, fault), int(rounds[k]))
