"""What a robot's laser shows that the map does not.

A scan is kept as the distance to the nearest hit in each of SECTORS directions on the floor, so that a run can record
it for replay. 0 stands for a direction that the laser does not cover.
"""

import numpy as np

from dolo_ros.common.arrays import Floats
from dolo_ros.robots.floor.walls import DOTS_PER_RADIUS, Dots, MapWalls
from dolo_ros.robots.plane import PORTABLE_DIGITS, Points, along, length
from dolo_ros.robots.safety.claims import gap

SCAN = "scan"  # in the record
SECTORS = 72  # of 5° each. More would place hits better, and make the record larger
SECTOR_ANGLE = 2 * np.pi / SECTORS
RAYS = np.round(np.exp(2j * np.pi * np.arange(SECTORS) / SECTORS), PORTABLE_DIGITS)
SIGHT = 10  # radii. Further off, a sector is too wide to place a hit by
SLACK = 0.3  # radii by which a hit may miss the wall or the robot that it belongs to. Routes allow for that much


def in_sectors(ends: Points, hit: np.ndarray, radius: float) -> Floats:
    """From where each beam ends, as seen from the robot's centre. A beam that did not `hit` shows free floor."""
    sector = np.round(np.angle(ends) / (2 * np.pi) * SECTORS).astype(int) % SECTORS
    sight = SIGHT * radius
    beam_ranges = np.where(hit, np.minimum(np.abs(ends), sight), sight)
    ranges = np.full(SECTORS, np.inf)
    np.minimum.at(ranges, sector, beam_ranges)
    return np.where(ranges < np.inf, ranges, 0)


class ScanMemory:
    def __init__(self, walls: MapWalls | None, radius: float) -> None:
        self.walls = walls
        self.radius = radius
        self._slack = SLACK * radius
        self.hits: Dots | None = None  # all of the latest scan, which no move may come near
        self.unmapped: Dots | None = None  # what routes go round, whether it is still in sight or not

    def look(self, position: complex, ranges: Floats) -> None:
        hit = (ranges > 0) & (ranges < SIGHT * self.radius)
        self.hits = self._dots(position + ranges[hit] * RAYS[hit])

    def remember(self, position: complex, ranges: Floats, claims: Floats) -> None:
        """Hits that are no wall and no robot are kept until the laser sees well past them.

        So a gap does not open and close with each scan, which would make a robot dither between two ways.
        """
        old = _points_of(self.unmapped)
        kept = self._not_seen_past(old, position, ranges)
        new = self._unexplained(_points_of(self.hits), position, claims)
        from_kept = length(new[:, None] - kept).min(axis=1, initial=np.inf)
        new = new[from_kept > self._slack]
        if len(new) or len(kept) < len(old):
            self.unmapped = self._dots(np.append(kept, new))

    def _unexplained(self, hits: Points, position: complex, claims: Floats) -> Points:
        doubt = self._slack + length(hits - position) * SECTOR_ANGLE
        unexplained = gap(claims, hits).min(axis=0, initial=np.inf) > self.radius + doubt
        if self.walls:
            clearance = self.walls.clearance(hits, within=2 * doubt.max(initial=self._slack))
            unexplained &= (clearance > doubt) & ~self.walls.inside(hits)
        return hits[unexplained]

    def _not_seen_past(self, points: Points, position: complex, ranges: Floats) -> Points:
        """The laser must see past a point in its own sector and in both of those beside it."""
        beside = np.minimum(np.roll(ranges, 1), np.roll(ranges, -1))
        free_range = np.minimum(ranges, beside)
        offsets = points - position
        sector = along(offsets[:, None], RAYS).argmax(axis=1)
        return points[length(offsets) > free_range[sector] - self._slack]

    def _dots(self, points: Points) -> Dots | None:
        return Dots(points, self.radius / DOTS_PER_RADIUS, self.radius) if len(points) else None


def _points_of(dots: Dots | None) -> Points:
    return dots.dots if dots else np.zeros(0, dtype=complex)
