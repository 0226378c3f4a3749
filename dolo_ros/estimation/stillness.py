"""Whether targets stand still, judged from the whole fleet's lines and with no truth."""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, dot, norm, outer
from dolo_ros.estimation.lines import Lines

LINES_IN_A_FIX = 20  # more would average out more noise, and blur a moving target more
MOST_LINES = 400  # that wait for others to cross them, which bounds the work on a fix
LEAST_CROSSING = 0.1  # the least eigenvalue of the lines' mean projection; two lines at 37 degrees have this
BIAS = np.radians(1)  # lines from one place and lines from another always cross, so allow for this much
MOST_FIXES = 64  # then every other one is dropped, so that they span the whole run
FEWEST_FIXES = 5  # with fewer, one bad fix could decide
CLEARLY = 4  # times the distance by which lines miss their own fix
FAR_SHARE = 0.25  # of the fixes must be that far from the rest


class Stillness:
    """Consecutive lines of a target make a fix once they cross well. The fixes of a moving target lie far apart."""

    def __init__(self, lines_in: Callable[[Floats], Lines], targets: int, dims: int) -> None:
        self._lines_in = lines_in
        self._fixes = [Fixes(dims) for _ in range(targets)]

    def add(self, data: Floats) -> None:
        """The rows of a block of rounds."""
        lines = self._lines_in(np.nan_to_num(data))
        filled = lines.direction.any(axis=-1)
        for target, fixes in enumerate(self._fixes):
            own = (lines.target == target) & filled
            fixes.add(np.stack([lines.origin[own], lines.direction[own]], axis=1))

    def strays(self) -> dict[int, tuple[float, float]]:
        """For each target that clearly moves: how far it strays from its middle, and how far noise would explain."""
        found = {}
        for target, fixes in enumerate(self._fixes):
            if len(fixes.places) < FEWEST_FIXES:
                continue
            places = np.array(fixes.places)
            misses = np.array(fixes.misses)
            apart = norm(places - np.median(places, axis=0))
            if np.mean(apart > CLEARLY * misses) > FAR_SHARE:
                stray = float(np.quantile(apart, 1 - FAR_SHARE))
                explained = CLEARLY * float(np.median(misses))
                found[target] = (stray, explained)
        return found


class Fixes:
    """Of one target. A ray is an origin and a direction."""

    def __init__(self, dims: int) -> None:
        self.places: list[Floats] = []
        self.misses: list[float] = []
        self._unused_rays = np.zeros((0, 2, dims))
        self._stride = 1  # one in so many groups of lines is used
        self._skipped = 0

    def add(self, new_rays: Floats) -> None:
        rays = np.concatenate([self._unused_rays, new_rays])
        begin = 0
        for end in range(len(self._unused_rays) + LINES_IN_A_FIX, len(rays) + 1, LINES_IN_A_FIX):
            if self._skipped + 1 < self._stride:
                self._skipped += 1
                begin = end
            elif self._try_to_fix(rays[begin:end][-MOST_LINES:]):
                self._skipped = 0
                begin = end
        self._unused_rays = rays[begin:][-MOST_LINES:]

    def _try_to_fix(self, rays: Floats) -> bool:
        first_origin = rays[0, 0]
        origin = rays[:, 0] - first_origin
        direction = rays[:, 1]
        across = np.eye(rays.shape[2]) - outer(direction, direction)
        mean_across = across.mean(axis=0)
        if np.linalg.eigvalsh(mean_across)[0] < LEAST_CROSSING:
            return False

        place = np.linalg.solve(mean_across, np.einsum("sij,sj->i", across, origin) / len(rays))
        offset = place - origin
        squared_misses = dot(offset, offset) - dot(offset, direction) ** 2
        miss = np.sqrt(max(np.mean(squared_misses), 0))
        self.places.append(first_origin + place)
        self.misses.append(max(miss, BIAS * norm(offset).mean()))
        if len(self.places) == MOST_FIXES:
            del self.places[::2]
            del self.misses[::2]
            self._stride *= 2
        return True
