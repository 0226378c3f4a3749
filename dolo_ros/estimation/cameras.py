"""Where sightings come from, when they do not come from live topics."""

import math
from abc import ABC, abstractmethod

import numpy as np

from dolo_ros.arrays import Floats, Ints, unit
from dolo_ros.draws import ONCE, Draws
from dolo_ros.errors import InputError
from dolo_ros.files.sightings import Sightings
from dolo_ros.geometry import heading
from dolo_ros.limits import MAX_ROUNDS
from dolo_ros.problem.columns import Columns

ORBIT_RADIUS = 5.0


class Cameras(ABC):
    """Fills rows with the camera's position and a fixed number of slots for the round's lines."""

    centre: Floats  # everyone's first guess
    burst: int  # how many lines of one target a camera usually gives in a round, if any

    def __init__(self, slots: int, dims: int) -> None:
        self.slots, self.dims = slots, dims
        self.columns = Columns(camera=(dims,), target=(slots,), origin=(slots, dims), direction=(slots, dims))

    @abstractmethod
    def rows(self, rounds: Ints, agents: Ints) -> Floats: ...


class Orbiting(Cameras):
    """Cameras that circle the targets, and see each of them in every round."""

    def __init__(self, agents: int, truth: Floats, noise: float, seed: int, slots: int, lap: float) -> None:
        super().__init__(slots, truth.shape[1])
        self.agents, self.truth, self.noise, self.lap = agents, truth, noise, lap
        self.centre, self.burst = np.zeros(self.dims), slots // len(truth)
        self._orbits, self._noise = Draws(seed, "orbit"), Draws(seed, "bearing noise")

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        size, height = self._orbits.uniform(ONCE, agents, 2)[0].T
        angle = 2 * np.pi * (agents / self.agents + rounds[:, None] / self.lap)
        camera = np.empty((*angle.shape, self.dims))
        camera[..., :2] = (ORBIT_RADIUS * (0.8 + 0.4 * size))[:, None] * heading(angle)
        camera[..., 2:] = (2 + 2 * height)[:, None]
        exact = unit(self.truth - camera[..., None, :])
        noise = self._noise.normal(rounds, agents, self.truth.size).reshape(exact.shape)
        data = self.columns.pack(angle.shape, camera=camera, origin=camera[..., None, :])
        self.columns.get(data, "target")[..., : len(self.truth)] = np.arange(len(self.truth))
        self.columns.get(data, "direction")[..., : len(self.truth), :] = unit(exact + self.noise * noise)
        return data


class Recorded(Cameras):
    """Sightings from a file, cut into rounds of `window` seconds."""

    def __init__(self, sightings: Sightings, window: float) -> None:
        if sightings.time[-1] / window >= MAX_ROUNDS:
            raise InputError(
                f"the sightings span {sightings.time[-1]:,.0f} s, which a task.window of {window:g} s cuts into more "
                f"than {MAX_ROUNDS:,} rounds; check the first and last times, or widen the window"
            )
        round_of = np.floor(np.round(sightings.time / window, 9)).astype(np.int64) + 1
        self.last_round = int(round_of.max())
        keys = self._key(round_of, sightings.robot)
        order = np.argsort(keys, kind="stable")
        self.keys, self.target = keys[order], sightings.target[order]
        self.origin, self.direction = sightings.origin[order], sightings.direction[order]
        super().__init__(int(np.unique(keys, return_counts=True)[1].max()), sightings.origin.shape[1])
        self.first = np.searchsorted(self.keys, self._key(0, np.arange(len(sightings.robots))))
        self.centre = self.origin[self.first].mean(axis=0)
        self.burst = int(np.median(np.unique([self.keys, self.target], axis=1, return_counts=True)[1]))

    def _key(self, rounds: Ints | int, agents: Ints) -> Ints:
        return agents * (self.last_round + 1) + rounds

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        keys = self._key(np.minimum(rounds, self.last_round)[:, None], agents)
        begin, end = np.searchsorted(self.keys, keys), np.searchsorted(self.keys, keys, side="right")
        index = begin[..., None] + np.arange(self.slots)
        filled = index < end[..., None]
        index = np.where(filled, index, 0)
        return self.columns.pack(
            keys.shape,
            camera=self.origin[np.maximum(end - 1, self.first[agents])],
            target=self.target[index],
            origin=self.origin[index],
            direction=self.direction[index] * filled[..., None],
        )


def ring_of_poses(agents: int) -> Floats:
    """Wheeled cameras stand round the targets, each facing along the ring."""
    angle = 2 * np.pi * np.arange(agents) / agents
    radius = max(2.0, agents / math.pi)
    return np.column_stack([radius * heading(angle), angle + np.pi / 2])
