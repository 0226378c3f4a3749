"""Revision 1 of `localization`, whose robust weights could shut out the few lines that fix a target's range."""

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, dot, in_blocks, joined, positive, ratio
from dolo_ros.estimation import lines
from dolo_ros.optimization.problem.memory import Memory
from dolo_ros.tasks import localization

TOLERATED_MISS, STRAY_LINES, STRAY_SHARE = 4.0, 6, 0.1


class LineMemory(lines.LineMemory):
    def _trust(self, x: Floats) -> Floats:
        agents, targets, places = self.recency.shape
        rows, held = np.arange(agents), self.recency > 0
        offset = in_blocks(x, targets)[:, :, None] - self.origin
        miss = held * positive(dot(offset, offset) - positive(dot(offset, self.direction)) ** 2)  # squared, to the ray
        median = np.sort(joined(miss), axis=1)[rows, -1 - held.sum(axis=(1, 2)) // 2]
        # Where more lines miss a target than misreadings explain, it is the estimate that is wrong.
        too_many = np.minimum(STRAY_LINES + STRAY_SHARE * self.cursor.mean(axis=1), 0.6 * places).astype(np.int64)
        dissent = np.sort(miss, axis=2)[rows, :, -too_many]
        scale = np.maximum(TOLERATED_MISS**2 * median[:, None], 2 * dissent)[..., None]
        return ratio(scale, scale + miss, otherwise=1.0)


class Localization(localization.Localization):
    revision = 1

    def memory(self, agents: Ints) -> Memory | None:
        options = self.options
        if not options.memory:
            return None
        return LineMemory(len(agents), len(self.targets), self.cameras, options.forgetting, options.robust)
