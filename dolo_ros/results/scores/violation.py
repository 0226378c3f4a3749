"""How far the played decisions break the constraints."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, norm, positive
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.optimization.problem.constraints import Pairwise
from dolo_ros.tasks.model import Model
from dolo_ros.tasks.self_localization import SelfLocalization


class Tally:
    """Of one kind of constraint."""

    def __init__(self, size: Callable[[Floats], Floats]) -> None:
        self.size, self.hard = size, 0.0
        self.latest: Floats = np.zeros(1)  # Σ_t g after each round of the last block

    def add(self, g: Floats) -> Floats:
        """The violation and the hard violation after each round."""
        self.latest = self.latest[-1] + np.cumsum(g, axis=0)
        hard = self.hard + np.cumsum(self.size(g))
        self.hard = hard[-1]
        return np.array([self.size(self.latest), hard])


class Violation:
    """An absent agent's term, and its edges, count as zero. Where there are both kinds, they add up."""

    def __init__(self, scenario: Scenario) -> None:
        self.task, self.ends = scenario.task, scenario.graph.edges
        self.pairwise = self.task.pairwise(*self.ends) if self.task.kind == "pairwise" else None
        self.shared = Tally(lambda g: norm(positive(g))) if self.task.kind != "pairwise" else None
        self.edges = Tally(lambda g: positive(g).sum(axis=(1, 2))) if self.task.kind != "coupled" else None

    @property
    def latest(self) -> Floats:
        tally = self.shared or self.edges
        assert tally
        return tally.latest

    def add(self, data: Floats, x: Floats, present: Bools) -> dict[str, Floats]:
        sizes, scores, (i, j) = np.zeros((2, len(x))), {}, self.ends
        if self.shared:
            sizes += self.shared.add(np.einsum("tnr,tn->tr", self.task.coupling(data).value(x), present * 1.0))
        if self.edges and (pairwise := self._between(data)):
            g = pairwise.value(x.take(i, axis=1), x.take(j, axis=1)) * (present[:, i] & present[:, j])[..., None]
            sizes += self.edges.add(g)
            scores["edge_violation"] = np.fmax.reduce(self.edges.latest.sum(axis=2), axis=1, initial=np.nan)
        return {"violation": sizes[0], "hard_violation": sizes[1], **scores}

    def _between(self, data: Floats) -> Pairwise | None:
        """Of two tasks, the edges' constraints depend on the round's rows."""
        return self.task.between(*self.ends, data) if isinstance(self.task, Model | SelfLocalization) else self.pairwise

    def per_edge(self) -> Floats | None:
        """Σ_t g on each of the graph's edges, summed over its rows."""
        if self.edges is None:
            return None
        return self.edges.latest[-1].sum(axis=1) if self.edges.latest.ndim > 1 else np.zeros(len(self.ends[0]))
