"""The few rounds of a run that its verdict rests on."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.costs import Quadratic

SPACING = 20  # rounds between samples, and so the lag behind a moving optimum that passes
KEPT = 5  # a changing problem is judged by their mean, so that one noisy round does not decide


@dataclass(frozen=True)
class Sample:
    round: int
    data: Floats
    x: Floats
    remembered: Quadratic | None  # the cost of all rounds so far, where the task's agents act on that


def typical_size(x: Floats) -> float:
    """The root mean square over the agents, where an absent one counts as 0."""
    return float(np.sqrt(np.nansum(x * x) / len(x)))


def stands_still(recent: list[Sample]) -> bool:
    return all(np.array_equal(each.data, recent[-1].data) for each in recent)


class Samples:
    def __init__(self, scenario: Scenario) -> None:
        self.task = scenario.task
        self.memory = self.task.memory(np.arange(scenario.agents))
        self.regular: deque[Sample] = deque(maxlen=KEPT)
        self.last: Sample | None = None
        self.first_x: Floats | None = None
        self.travel = 0.0  # the farthest that the decisions were seen from the first
        self.sums: deque[tuple[int, Floats | float]] = deque([(0, 0.0)], maxlen=2)  # Σ g, at rounds 1, 2, 4, ...

    def add(self, rounds: Ints, data: Floats, decisions: Floats, sums: Floats) -> None:
        if self.first_x is None:
            self.first_x = decisions[0].copy()
        if self.memory:
            known = ~np.isnan(dot(data, data) + decisions[..., 0])
            finite_data = np.nan_to_num(data)
            finite_decisions = np.nan_to_num(decisions)
        for k, t in enumerate(rounds.tolist()):
            regular = t % SPACING == 0
            latest = t == rounds[-1]
            power_of_two = t & (t - 1) == 0
            if regular or latest:
                remembered = self.memory.total() if self.memory and t > 1 else None
                self.last = Sample(t, data[k].copy(), decisions[k].copy(), remembered)
                if regular:
                    self.regular.append(self.last)
            if power_of_two:
                self.sums.append((t, sums[k].copy()))
            if power_of_two or latest:
                self.travel = max(self.travel, typical_size(decisions[k] - self.first_x))
            if self.memory:
                self.memory.absorb(self.task.cost(finite_data[k]), known[k], finite_decisions[k])

    def recent(self) -> list[Sample]:
        """In order, at least `SPACING` apart, and ending with the last round. The first half of a run is left out."""
        if self.last is None:
            return []
        end = self.last.round
        whole = [each for each in self.regular if np.isfinite(each.x).all() and np.isfinite(each.data).all()]
        earlier = [each for each in whole if end / 2 <= each.round <= end - SPACING]
        return [*earlier, self.last]
