"""What the tasks that estimate where things are have in common."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.estimation.estimator import BELIEF, EstimationProblem
from dolo_ros.estimation.stillness import Stillness
from dolo_ros.parts.picture import Picture, Scene
from dolo_ros.parts.record import Record
from dolo_ros.tasks.task import Task


class Estimating(Task, EstimationProblem):
    """A decision is for the moment at which its round begins, from what was seen before."""

    # From rounds to true positions that broadcast against (rounds, agents, things, dimensions), with NaN for unknown.
    true_paths: Callable[[Floats], Floats] | None = None
    period = 1.0  # seconds in a round
    vague = 1.0  # metres: a standard deviation beyond which an estimate is of no use

    def put_on_clock(self, rate: float) -> None:
        """A recording keeps its own time, however fast it is played."""
        self.period = 1 / rate

    @abstractmethod
    def in_view(self, data: Floats) -> Bools:
        """(rounds, 1, things): what the fleet should know the place of in each round."""

    def stillness(self) -> Stillness | None:
        """A new check that the targets stand still, if the task takes them to."""
        return None

    def build_picture(self) -> Picture:
        return replace(super().build_picture(), overlay=self._with_truth_and_ellipses)

    def _with_truth_and_ellipses(self, t: int, scene: Scene, record: Record) -> Scene:
        if self.true_paths:
            truth = self.true_paths(np.array([t]))
            scene = replace(scene, targets=truth.reshape(-1, truth.shape[-1]))
        if self.beliefs and BELIEF in record:
            scene = replace(scene, covariances=self.beliefs.of_positions(record[BELIEF]))
        return scene
