"""Whether targets stand still, judged from the whole fleet's lines and with no truth."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, dot, norm, outer
from dolo_ros.estimation.lines import Lines

LINES_IN_A_FIX, MOST_LINES = 20, 400
LEAST_CROSSING = 0.1  # the least eigenvalue of the lines' mean projection; two lines at 37 degrees have this
MOST_FIXES, FEWEST_FIXES = 64, 5
CLEARLY = 4  # times the distance by which lines miss their own fix
FAR_SHARE = 0.25  # of the fixes must be that far from the rest


class Stillness:
    """Consecutive lines of a target make a fix once they cross well. The fixes of a moving target lie far apart."""

    def __init__(self, lines_in: Callable[[Floats], Lines], targets: int, dims: int) -> None:
        self._lines_in = lines_in
        self._open = [np.zeros((0, 2, dims)) for _ in range(targets)]
        self._fixes: list[list[tuple[Floats, float]]] = [[] for _ in range(targets)]
        self._skipped, self._stride = [0] * targets, [1] * targets

    def add(self, data: Floats) -> None:
        """The rows of a block of rounds."""
        lines = self._lines_in(np.nan_to_num(data))
        for target in range(lines.targets):
            own = (lines.target == target) & lines.direction.any(axis=-1)
            rays = np.concatenate([self._open[target], np.stack([lines.origin[own], lines.direction[own]], axis=1)])
            begin = 0
            for end in range(len(self._open[target]) + LINES_IN_A_FIX, len(rays) + 1, LINES_IN_A_FIX):
                if self._skipped[target] + 1 < self._stride[target]:
                    begin, self._skipped[target] = end, self._skipped[target] + 1
                elif self._fix(target, rays[max(begin, end - MOST_LINES) : end]):
                    begin, self._skipped[target] = end, 0
            self._open[target] = rays[begin:][-MOST_LINES:]

    def _fix(self, target: int, rays: Floats) -> bool:
        origin, direction = rays[:, 0] - rays[0, 0], rays[:, 1]
        across = np.eye(rays.shape[2]) - outer(direction, direction)
        if np.linalg.eigvalsh(mean := across.mean(axis=0))[0] < LEAST_CROSSING:
            return False
        place = np.linalg.solve(mean, np.einsum("sij,sj->i", across, origin) / len(rays))
        offset = place - origin
        miss = np.sqrt(max(np.mean(dot(offset, offset) - dot(offset, direction) ** 2), 0))
        # Lines from one place and lines from another always cross, so allow for a degree of bias.
        self._fixes[target].append((rays[0, 0] + place, max(miss, np.radians(1) * norm(offset).mean())))
        if len(self._fixes[target]) == MOST_FIXES:
            del self._fixes[target][::2]
            self._stride[target] *= 2
        return True

    def strays(self) -> dict[int, tuple[float, float]]:
        """For each target that clearly moves: how far it strays from its middle, and how far noise would explain."""
        found = {}
        for target, fixes in enumerate(self._fixes):
            if len(fixes) >= FEWEST_FIXES:
                places, misses = map(np.array, zip(*fixes))
                apart = norm(places - np.median(places, axis=0))
                if np.mean(apart > CLEARLY * misses) > FAR_SHARE:
                    found[target] = float(np.quantile(apart, 1 - FAR_SHARE)), CLEARLY * float(np.median(misses))
        return found
