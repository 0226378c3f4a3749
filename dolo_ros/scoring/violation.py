"""How far the played decisions break the constraints."""

import numpy as np

from dolo_ros.arrays import Bools, Floats, norm, positive
from dolo_ros.scenario.scenario import Scenario


class Violation:
    """An absent agent's term, and its edges, count as zero."""

    def __init__(self, scenario: Scenario) -> None:
        self.task = scenario.task
        self.ends = scenario.graph.edges
        self.pairwise = self.task.pairwise(*self.ends) if self.task.kind == "pairwise" else None
        self.sums = np.zeros((len(self.ends[0]), scenario.rows) if self.pairwise else scenario.rows)
        self.latest = self.sums[None]  # the sums after each round of the last block
        self.hard = 0.0

    def add(self, data: Floats, x: Floats, present: Bools) -> dict[str, Floats]:
        if self.pairwise:
            i, j = self.ends
            g = self.pairwise.value(x.take(i, axis=1), x.take(j, axis=1)) * (present[:, i] & present[:, j])[..., None]
        else:
            g = np.einsum("tnr,tn->tr", self.task.coupling(data).value(x), present * 1.0)
        self.latest = sums = self.sums + np.cumsum(g, axis=0)
        hard = self.hard + np.cumsum(self._size(g))
        self.sums, self.hard = sums[-1], hard[-1]
        scores = {"violation": self._size(sums), "hard_violation": hard}
        if self.pairwise:
            scores["edge_violation"] = np.fmax.reduce(sums.sum(axis=2), axis=1, initial=np.nan)
        return scores

    def _size(self, g: Floats) -> Floats:
        return positive(g).sum(axis=(1, 2)) if self.pairwise else norm(positive(g))

    def per_edge(self) -> Floats | None:
        """Σ_t g on each of the graph's edges, summed over its rows."""
        return self.sums.sum(axis=1) if self.pairwise else None
