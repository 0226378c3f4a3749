"""What a robot's laser shows that the map does not.

A scan is kept as the distance to the nearest hit in each of SECTORS directions on the floor, so that a run can record
it for replay. 0 stands for a direction that the laser does not cover.
"""

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.robots.floor.walls import DOTS_PER_RADIUS, Dots, Walls
from dolo_ros.robots.plane import Points, along, length
from dolo_ros.robots.safety.claims import gap

SCAN = "scan"  # in the record
SECTORS = 72
RAYS = np.round(np.exp(2j * np.pi * np.arange(SECTORS) / SECTORS), 13)
SIGHT = 10  # radii. Further off, a sector is too wide to place a hit by
SLACK = 0.3  # radii by which a hit may miss the wall or the robot that it belongs to. Routes allow for that much


def in_sectors(ends: Points, hit: np.ndarray, radius: float) -> Floats:
    """From where each beam ends, as seen from the robot's centre. A beam that did not `hit` shows free floor."""
    sector = np.round(np.angle(ends) / (2 * np.pi) * SECTORS).astype(int) % SECTORS
    ranges = np.full(SECTORS, np.inf)
    np.minimum.at(ranges, sector, np.where(hit, np.minimum(np.abs(ends), SIGHT * radius), SIGHT * radius))
    return np.where(ranges < np.inf, ranges, 0)


class ScanMemory:
    def __init__(self, walls: Walls | None, radius: float) -> None:
        self.walls, self.radius = walls, radius
        self.hits: Dots | None = None  # all of the latest scan, which no move may come near
        self.unmapped: Dots | None = None  # what routes go round, whether it is still in sight or not

    def look(self, position: complex, ranges: Floats) -> None:
        hit = (ranges > 0) & (ranges < SIGHT * self.radius)
        self.hits = self._dots(position + ranges[hit] * RAYS[hit])

    def remember(self, position: complex, ranges: Floats, claims: Floats) -> None:
        """Hits that are no wall and no robot are kept until the laser sees well past them.

        So a gap does not open and close with each scan, which would make a robot dither between two ways.
        """
        slack, new = SLACK * self.radius, self.hits.dots if self.hits else RAYS[:0]
        doubt = slack + length(new - position) * (2 * np.pi / SECTORS)
        unexplained = gap(claims, new).min(axis=0, initial=np.inf) > self.radius + doubt
        if self.walls:
            unexplained &= (self.walls.clearance(new, 2 * doubt.max(initial=slack)) > doubt) & ~self.walls.inside(new)
        old, new = self.unmapped.dots if self.unmapped else new[:0], new[unexplained]
        free = np.minimum(ranges, np.minimum(np.roll(ranges, 1), np.roll(ranges, -1)))
        kept = old[length(old - position) > free[along((old - position)[:, None], RAYS).argmax(axis=1)] - slack]
        new = new[length(new[:, None] - kept).min(axis=1, initial=np.inf) > slack]
        if len(new) or len(kept) < len(old):
            self.unmapped = self._dots(np.append(kept, new))

    def _dots(self, points: Points) -> Dots | None:
        return Dots(points, self.radius / DOTS_PER_RADIUS, self.radius) if len(points) else None
