"""Cars on fixed, straight paths. The first number of a decision is the acceleration that a car applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Floats, positive
from dolo_ros.network.message import STATE, MessagePart
from dolo_ros.parts.part import Round
from dolo_ros.parts.plant import PLACE, Plant
from dolo_ros.parts.record import Record

NO_JERK_LIMIT = 1e9  # m/s³: the brakes then reach their full force in no time that matters
STEPS_OF_SLACK = 3  # by which a stop in whole steps may run past a smooth one


class CarState(NamedTuple):
    position: Floats  # along the car's own path
    speed: Floats
    acceleration: Floats  # the last that it applied

    @classmethod
    def in_record(cls, record: Record) -> "CarState":
        return cls(record["position"], record["speed"], record["acceleration"])


@dataclass(frozen=True)
class Limits:
    dt: float
    speed: float
    acceleration: float
    braking: float
    jerk: float | None

    def advanced(self, state: CarState, applied: Floats) -> CarState:
        speed = np.minimum(positive(state.speed + applied * self.dt), self.speed)
        position = state.position + (state.speed + speed) * (self.dt / 2)
        return CarState(position, speed, applied)

    def lowest_input(self, state: CarState) -> Floats:
        if self.jerk is None:
            return np.maximum(-self.braking, -state.speed / self.dt)
        return self._smoothly(state, -np.minimum(self.braking, np.sqrt(self.jerk * state.speed)), self.jerk)

    def highest_input(self, state: CarState) -> Floats:
        spare = positive(self.speed - state.speed)
        if self.jerk is None:
            return np.minimum(self.acceleration, spare / self.dt)
        return self._smoothly(state, np.minimum(self.acceleration, np.sqrt(self.jerk * spare)), self.jerk)

    def _smoothly(self, state: CarState, wanted: Floats, jerk: float) -> Floats:
        """Within the jerk limit. Near a standstill or the top speed, `wanted` eases off at half of that limit."""
        change = jerk * self.dt * (1 - 1e-9)  # so that rounding cannot pass the limit
        return np.minimum(np.maximum(wanted, state.acceleration - change), state.acceleration + change)

    def stopping(self, state: CarState, elapsed: Floats) -> Floats:
        """(cars, times): the position after `elapsed` seconds of the hardest stop."""
        p = state.position[:, None]
        v = state.speed[:, None]
        a = state.acceleration[:, None]
        jerk = self.jerk or NO_JERK_LIMIT
        until_halted = (a + np.sqrt(a * a + 2 * jerk * v)) / jerk
        until_full_braking = (a + self.braking) / jerk
        ramp = np.minimum(elapsed, np.minimum(until_full_braking, until_halted))
        slowed = positive(v + ramp * (a - ramp * jerk / 2))
        hold = np.minimum(elapsed - ramp, slowed / self.braking)
        return p + ramp * (v + ramp * (a / 2 - ramp * jerk / 6)) + hold * (slowed - hold * self.braking / 2)

    @property
    def longest_stop(self) -> float:
        """In seconds."""
        ramps = 2 * (self.acceleration + self.braking) / self.jerk if self.jerk else 0
        return self.speed / self.braking + ramps

    @property
    def slack(self) -> float:
        """How far a real stop may differ from `stopping`: it eases off at the end, and moves in steps."""
        easing = self.braking**3 / (6 * self.jerk**2) if self.jerk else 0
        return easing + STEPS_OF_SLACK * self.speed * self.dt


class Cars(Plant):
    records = {PLACE: (2,)}
    sends = (MessagePart(STATE, len(CarState._fields)),)

    def __init__(self, start: CarState, limits: Limits, origin: Floats, heading: Floats) -> None:
        """Each path runs through `origin` on the map, where the position is 0, in the direction `heading`."""
        super().__init__(**start._asdict())
        self._limits = limits
        self._origin = origin
        self._heading = heading

    def measure(self, record: Record) -> None:
        super().measure(record)
        record[PLACE] = self.state["position"][:, None] * self._heading + self._origin

    def step(self, now: Round) -> None:
        self.state = self._limits.advanced(CarState(**self.state), now.decision[:, 0])._asdict()

    def send(self, now: Round) -> Mapping[str, Floats]:
        return {STATE: now.record.states}
