"""Where sightings come from, when they do not come from live topics."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Floats, Ints, norm, unit
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.geometry import heading
from dolo_ros.estimation.slots import Slots
from dolo_ros.files.sightings import Sightings
from dolo_ros.optimization.problem.columns import Columns

# The synthetic scene, in metres. Orbits differ in size and height, so that the cameras' lines cross well.
ORBIT_RADIUS = 5.0
SMALLEST_ORBIT = 0.8  # of that radius
ORBIT_SPREAD = 0.4
LOWEST_ORBIT = 2.0
HEIGHT_SPREAD = 2.0
WANDER = 1.5  # of a target, each way
SMALLEST_RING = 2.0  # its radius
RING_SPACING = 2.0  # between robots, along a larger ring

LEAST_REACH = 1.0  # metres, for cameras that all stand in one place
Targets = Callable[[Floats], Floats]  # from times in rounds to true positions, with NaN for one that is away


class Cameras(ABC):
    """Fills rows with the camera's position and a fixed number of slots for the round's lines.

    If they are `timed`, a line also has its time, on the scale on which round t begins at t, and its range or 0.
    """

    centre: Floats  # everyone's first guess
    reach: float  # about how far off the targets are
    burst: int  # how many lines of one target a camera usually gives in a round, if any

    def __init__(self, slots: int, dims: int, timed: bool, **more: tuple[int, ...]) -> None:
        self.slots = slots
        self.dims = dims
        self.timed = timed
        if timed:
            more |= {"time": (slots,), "range": (slots,)}
        self.columns = Columns(camera=(dims,), target=(slots,), origin=(slots, dims), direction=(slots, dims), **more)

    @abstractmethod
    def rows(self, rounds: Ints, agents: Ints) -> Floats: ...

    def _stand_round(self, places: Floats) -> None:
        self.centre = places.mean(axis=0)
        self.reach = max(float(norm(places - self.centre).mean()), LEAST_REACH)


class Orbiting(Cameras):
    """Cameras that circle the targets, and see each of them in every round."""

    def __init__(
        self, agents: int, targets: Targets, noise: float, seed: int, slots: int, lap: float, timed: bool
    ) -> None:
        count, dims = targets(np.ones(())).shape
        super().__init__(slots, dims, timed)
        self.agents = agents
        self.targets = targets
        self.noise = noise
        self.lap = lap
        self.centre = np.zeros(dims)
        self.reach = ORBIT_RADIUS
        self.burst = slots // count
        self._orbit_draws = Draws(seed, "orbit")
        self._noise_draws = Draws(seed, "bearing noise")

    def _positions(self, rounds: Ints, agents: Ints) -> Floats:
        size, height = self._orbit_draws.uniform(ONCE, agents, 2)[0].T
        radius = ORBIT_RADIUS * (SMALLEST_ORBIT + ORBIT_SPREAD * size)
        angle = 2 * np.pi * (agents / self.agents + rounds[:, None] / self.lap)
        positions = np.empty((*angle.shape, self.dims))
        positions[..., :2] = radius[:, None] * heading(angle)
        positions[..., 2:] = (LOWEST_ORBIT + HEIGHT_SPREAD * height)[:, None]
        return positions

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        camera = self._positions(rounds, agents)
        exact = unit(self.targets(rounds[:, None]) - camera[..., None, :])
        count = exact.shape[-2]
        noise = self._noise_draws.normal(rounds, agents, count * self.dims).reshape(exact.shape)
        data = self.columns.pack(camera.shape[:2], camera=camera, origin=camera[..., None, :])
        self.columns.get(data, "target")[..., :count] = np.arange(count)
        there = exact.any(axis=-1, keepdims=True)
        self.columns.get(data, "direction")[..., :count, :] = unit(exact + self.noise * noise) * there
        if self.timed:
            self.columns.get(data, "time")[...] = rounds[:, None, None]
        return data


class Carried(Cameras):
    """Cameras on robots that steer, so that a row's line is known only once its robot's position is."""

    def __init__(self, starts: Floats, target: Targets, noise: float, seed: int, slots: int) -> None:
        super().__init__(slots, dims=2, timed=True, agent=(1,), noise=(2,))
        self.target = target
        self.noise = noise
        self.burst = 1
        self._noise_draws = Draws(seed, "bearing noise")
        self._stand_round(starts)

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        noise = self.noise * self._noise_draws.normal(rounds, agents, 2)
        return self.columns.pack(noise.shape[:2], agent=agents[:, None], time=rounds[:, None, None], noise=noise)

    def look(self, data: Floats, positions: Floats) -> None:
        time = self.columns.get(data, "time")[:, 0]
        exact = unit(self.target(time)[:, 0] - positions)
        self.columns.get(data, "camera")[...] = positions
        self.columns.get(data, "origin")[:, 0] = positions
        self.columns.get(data, "direction")[:, 0] = unit(exact + self.columns.get(data, "noise"))


class Recorded(Cameras):
    """Sightings from a file, cut into rounds of `window` seconds."""

    def __init__(self, sightings: Sightings, window: float, timed: bool) -> None:
        self.sightings = sightings
        self._slots = Slots(sightings.time, sightings.robot, window)
        self._ranges = np.nan_to_num(sightings.range)
        super().__init__(self._slots.count, sightings.origin.shape[1], timed)
        self.last_round = self._slots.last_round

        first_of_each_robot = self._slots.latest(ONCE, np.arange(len(sightings.robots)))[0]
        self._stand_round(sightings.origin[first_of_each_robot])
        _, bursts = np.unique([self._slots.keys, sightings.target], axis=1, return_counts=True)
        self.burst = int(np.median(bursts))

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        sightings = self.sightings
        index, filled = self._slots.filled(rounds, agents)
        timing = {"time": self._slots.time[index], "range": self._ranges[index]} if self.timed else {}
        return self.columns.pack(
            index.shape[:2],
            camera=sightings.origin[self._slots.latest(rounds, agents)],
            target=sightings.target[index],
            origin=sightings.origin[index],
            direction=sightings.direction[index] * filled[..., None],
            **timing,
        )


class Wandering:
    """Synthetic targets that swing about their places, at a pace of their own along each axis."""

    def __init__(self, places: Floats, speed: float, seed: int) -> None:
        paces = Draws(seed, "wandering").uniform(ONCE, np.arange(len(places)), places.shape[1], -1, 1)[0]
        paces = paces + np.sign(paces)  # away from 0, so that a target moves along every axis
        self.places = places
        self._rates = speed / WANDER * unit(paces)

    def at(self, seconds: Floats) -> Floats:
        return self.places + WANDER * np.sin(self._rates * seconds[..., None, None])


def ring_of_poses(agents: int) -> Floats:
    """Wheeled cameras stand round the targets, each facing along the ring."""
    angle = 2 * np.pi * np.arange(agents) / agents
    radius = max(SMALLEST_RING, RING_SPACING * agents / math.tau)
    return np.column_stack([radius * heading(angle), angle + np.pi / 2])
