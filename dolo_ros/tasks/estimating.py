"""What the tasks that estimate something that moves have in common."""

from abc import abstractmethod
from collections.abc import Callable

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.estimation.estimator import Beliefs, Estimator
from dolo_ros.tasks.task import Task


class Estimating(Task):
    """A decision is for the moment at which its round begins, from what was seen before."""

    beliefs: Beliefs | None = None  # what the law `relay` knows besides; None where that law does not fit
    # From rounds to true positions that broadcast against (rounds, agents, things, dimensions), with NaN for unknown.
    true_paths: Callable[[Floats], Floats] | None = None
    period = 1.0  # seconds in a round
    vague = 1.0  # metres: a standard deviation beyond which an estimate is of no use

    def set_rate(self, rate: float) -> None:
        """A recording keeps its own time, however fast it is played."""
        self.period = 1 / rate

    @abstractmethod
    def estimator(self, agents: Ints, horizon: int) -> Estimator: ...

    @abstractmethod
    def in_view(self, data: Floats) -> Bools:
        """(rounds, 1, things): what the fleet should know the place of in each round."""
