"""A round of self-localization as an optimization problem: landmarks are its cost, and other robots its constraints.

A sighting is an offset from the robot's pose at the start of the round. Points are complex numbers.
"""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, ratio
from dolo_ros.optimization.problem.constraints import Pairwise
from dolo_ros.optimization.problem.costs import Cost


def _position(pose: Floats) -> Floats:
    return pose[..., :1] + 1j * pose[..., 1:2]


def _placed(pose: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Where the offsets end, and how that moves with the yaw."""
    turned = np.exp(1j * pose[..., 2:]) * offset
    return _position(pose) + turned, 1j * turned


def _by_pose(force: Floats, swing: Floats) -> Floats:
    """A gradient by the end of an offset, as one by x, y and yaw."""
    torque = (force * swing.conj()).real
    return np.stack([force.real, force.imag, torque], axis=-1)


def _total(values: Floats) -> Floats:
    return values.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class LandmarkMisses(Cost):
    """The mean, over the round's landmarks, of the squared miss over 1 + the squared range in metres."""

    offset: Floats  # (..., slots)
    landmark: Floats
    seen: Bools

    @property
    def weight(self) -> Floats:
        return ratio(self.seen / (1 + np.abs(self.offset) ** 2), _total(self.seen).astype(float))

    def value(self, x: Floats) -> Floats:
        place, _ = _placed(x, self.offset)
        return (self.weight * np.abs(place - self.landmark) ** 2).sum(axis=-1)

    def gradient(self, x: Floats) -> Floats:
        place, swing = _placed(x, self.offset)
        return _by_pose(2 * self.weight * (place - self.landmark), swing).sum(axis=-2)

    def best(self) -> Floats:
        """By Procrustes' method."""
        share = ratio(self.weight, _total(self.weight))
        mean_offset = _total(share * self.offset)
        mean_landmark = _total(share * self.landmark)
        correlation = _total(share * (self.landmark - mean_landmark) * (self.offset - mean_offset).conj())
        yaw = np.angle(correlation)
        place = mean_landmark - np.exp(1j * yaw) * mean_offset
        return np.concatenate([place.real, place.imag, yaw], axis=-1)


@dataclass(frozen=True)
class Sighted(Pairwise):
    """On each link where a saw b: how far b is from that place, less the slack. On the other links it is 0."""

    offset: Floats  # (..., links, 1)
    slack: Floats
    seen: Bools

    def value(self, a: Floats, b: Floats) -> Floats:
        place, _ = _placed(a, self.offset)
        return (np.abs(place - _position(b)) - self.slack) * self.seen

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        place, swing = _placed(a, self.offset)
        miss = place - _position(b)
        return _by_pose(ratio(miss * self.seen, np.abs(miss)), swing)


@dataclass(frozen=True)
class EitherWay(Pairwise):
    """Two rows: as a saw b, and as b saw a."""

    own: Sighted
    other: Sighted
    rows = 2

    def value(self, a: Floats, b: Floats) -> Floats:
        return np.concatenate([self.own.value(a, b), self.other.value(b, a)], axis=-1)

    def jacobian(self, a: Floats, b: Floats) -> Floats:
        raise NotImplementedError("an agent knows only its own sightings")
