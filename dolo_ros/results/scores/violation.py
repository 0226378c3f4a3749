"""How far the played decisions break the constraints."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, norm, positive
from dolo_ros.engine.scenario.scenario import Scenario


class Tally:
    """Of one kind of constraint."""

    def __init__(self, size: Callable[[Floats], Floats]) -> None:
        self._size = size
        self._hard = 0.0
        self.latest: Floats = np.zeros(1)  # Σ_t g after each round of the last block

    def add(self, g: Floats) -> Floats:
        """The violation and the hard violation after each round."""
        self.latest = self.latest[-1] + np.cumsum(g, axis=0)
        hard = self._hard + np.cumsum(self._size(g))
        self._hard = hard[-1]
        return np.array([self._size(self.latest), hard])


def _shared_breach(g: Floats) -> Floats:
    return norm(positive(g))


def _breach_of_edges(g: Floats) -> Floats:
    return positive(g).sum(axis=(1, 2))


class Violation:
    """An absent agent's term, and its edges, count as zero. Where there are both kinds, they add up."""

    def __init__(self, scenario: Scenario) -> None:
        self._problem = problem = scenario.task
        self._ends = scenario.graph.edges
        self._fixed_pairwise = problem.pairwise(*self._ends) if problem.kind == "pairwise" else None
        self._shared = Tally(_shared_breach) if problem.kind != "pairwise" else None
        self._edges = Tally(_breach_of_edges) if problem.kind != "coupled" else None

    @property
    def latest(self) -> Floats:
        tally = self._shared or self._edges
        assert tally
        return tally.latest

    def add(self, data: Floats, x: Floats, present: Bools) -> dict[str, Floats]:
        sizes = np.zeros((2, len(x)))
        scores = {}
        if self._shared:
            terms = self._problem.coupling(data).value(x)
            sizes += self._shared.add(np.einsum("tnr,tn->tr", terms, present.astype(float)))
        if self._edges:
            sizes += self._edges.add(self._on_edges(data, x, present))
            of_each_edge = self._edges.latest.sum(axis=2)
            scores["edge_violation"] = np.fmax.reduce(of_each_edge, axis=1, initial=np.nan)
        violation, hard_violation = sizes
        return {"violation": violation, "hard_violation": hard_violation, **scores}

    def _on_edges(self, data: Floats, x: Floats, present: Bools) -> Floats:
        i, j = self._ends
        pairwise = self._problem.pairwise_in_rounds(i, j, data) or self._fixed_pairwise
        assert pairwise, "a problem of both kinds defines pairwise_in_rounds()"
        both_present = present[:, i] & present[:, j]
        return pairwise.value(x.take(i, axis=1), x.take(j, axis=1)) * both_present[..., None]

    def per_edge(self) -> Floats | None:
        """Σ_t g on each of the graph's edges, summed over its rows."""
        if self._edges is None:
            return None
        if self._edges.latest.ndim == 1:  # no round was played
            return np.zeros(len(self._ends[0]))
        return self._edges.latest[-1].sum(axis=1)
