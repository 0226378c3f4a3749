"""Data that each round builds from the round before."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, Ints


class Walk:
    """Remembers where it stopped, so that asking for rounds in order costs one step each."""

    def __init__(
        self,
        first: Callable[[Ints], Floats],
        step: Callable[[int, Ints, Floats], Floats],
        settled_by: float = np.inf,
    ) -> None:
        """`step(t, agents, state)` leads from round t to t + 1, and changes nothing from `settled_by` on."""
        self._first = first
        self._step = step
        self._settled_by = settled_by
        self._stopped: dict[bytes, tuple[int, Floats]] = {}

    def at(self, rounds: Ints, agents: Ints) -> Floats:
        key = agents.tobytes()
        t, state = self._stopped.get(key) or (1, self._first(agents))
        states = np.empty((len(rounds), *state.shape))
        for row, wanted in enumerate(np.minimum(rounds, self._settled_by).tolist()):
            if wanted < t:
                t = 1
                state = self._first(agents)
            while t < wanted:
                state = self._step(t, agents, state)
                t += 1
            states[row] = state
        self._stopped[key] = t, state
        return states
