"""Vehicles on fixed paths, and the filter that makes each give way however late its messages are."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, positive
from dolo_ros.robots.body import Motion, Neighbours
from dolo_ros.robots.status import HOLD

SAMPLES = 48  # of a stop, in time


@dataclass(frozen=True)
class Limits:
    dt: float
    speed: float
    acceleration: float
    braking: float
    jerk: float | None

    def stopping(self, state: Floats, elapsed: Floats) -> Floats:
        """Position after `elapsed` seconds of the hardest stop, from (position, speed, acceleration)."""
        p, v, a = state[:, :1], state[:, 1:2], state[:, 2:]
        jerk = self.jerk or 1e9
        halts = (a + np.sqrt(a * a + 2 * jerk * v)) / jerk
        ramp = np.minimum(elapsed, np.minimum((a + self.braking) / jerk, halts))
        slowed = positive(v + ramp * (a - ramp * jerk / 2))
        hold = np.minimum(elapsed - ramp, slowed / self.braking)
        return p + ramp * (v + ramp * (a / 2 - ramp * jerk / 6)) + hold * (slowed - hold * self.braking / 2)

    @property
    def longest_stop(self) -> float:
        return self.speed / self.braking + (2 * (self.acceleration + self.braking) / self.jerk if self.jerk else 0)

    @property
    def slack(self) -> float:
        """How far a real stop may differ from `stopping`: it eases off at the end, and moves in steps."""
        easing = self.braking**3 / (6 * self.jerk**2) if self.jerk else 0
        return easing + 3 * self.speed * self.dt


@dataclass(frozen=True)
class GiveWay:
    """The links on which the receiver must give way to the sender."""

    links: Ints
    rows: Ints  # the receivers, as rows of the batch
    crossing: Bools  # otherwise the sender is the vehicle ahead
    own_point: Floats  # where the paths cross, along the receiver's path
    their_point: Floats
    their_start: Floats  # the sender's state in round 1
    separation: float


class Vehicles(Motion):
    """A vehicle applies the wanted input only if it could still stop safely afterwards, and otherwise brakes.

    Safely means: even if everyone ahead of it in the order began the hardest stop when last heard.
    The first three columns of a row hold position, speed and the last acceleration.
    """

    state_size = 3

    def __init__(self, start: Floats, limits: Limits, give_way: GiveWay | None) -> None:
        self.state = start
        self.limits = limits
        self.give_way = give_way
        self.times = np.linspace(0, limits.longest_stop, SAMPLES)

    def locate(self, data: Floats) -> None:
        data[:, :3] = self.state

    def move(self, data: Floats, wanted: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        state = data[:, :3]
        lowest, highest = self._reachable_inputs(state)
        applied = np.where(self.status[:, HOLD], lowest, np.minimum(np.maximum(wanted[:, 0], lowest), highest))
        if self.give_way is not None:
            unsafe = self._unsafe(self._advanced(state, applied), neighbours, self.give_way)
            applied = np.where(unsafe, lowest, applied)
        self.state = self._advanced(state, applied)
        return np.column_stack([applied, wanted[:, 1:]]), state

    def _reachable_inputs(self, state: Floats) -> tuple[Floats, Floats]:
        limits, speed, last = self.limits, state[:, 1], state[:, 2]
        spare = positive(limits.speed - speed)
        if limits.jerk is None:
            return np.maximum(-limits.braking, -speed / limits.dt), np.minimum(limits.acceleration, spare / limits.dt)
        # Near either speed limit the input eases off at half the jerk limit, so that reaching it is smooth.
        lowest = -np.minimum(limits.braking, np.sqrt(limits.jerk * speed))
        highest = np.minimum(limits.acceleration, np.sqrt(limits.jerk * spare))
        change = limits.jerk * limits.dt * (1 - 1e-9)
        return tuple(np.minimum(np.maximum([lowest, highest], last - change), last + change))

    def _advanced(self, state: Floats, applied: Floats) -> Floats:
        speed = np.minimum(positive(state[:, 1] + applied * self.limits.dt), self.limits.speed)
        return np.column_stack([state[:, 0] + (state[:, 1] + speed) * (self.limits.dt / 2), speed, applied])

    def _unsafe(self, next_state: Floats, neighbours: Neighbours, rule: GiveWay) -> Bools:
        limits, gap = self.limits, rule.separation
        theirs = np.where(neighbours.heard[rule.links, None], neighbours.state[rule.links], rule.their_start)
        # A link that has never delivered is one round older than the start that stands in for it.
        since = (neighbours.age[rule.links] + neighbours.heard[rule.links])[:, None] * limits.dt
        # Both only move forward, so our place at the end of each interval is checked against theirs at its start.
        ahead = limits.stopping(theirs, since + self.times[:-1]) - rule.their_point[:, None]
        own = limits.stopping(next_state, self.times[None, 1:])[rule.rows] - rule.own_point[:, None] + limits.slack
        crossed = np.where(ahead >= gap + limits.slack, np.inf, positive(ahead))
        allowed = np.where(rule.crossing[:, None], crossed, ahead) - gap
        return np.bincount(rule.rows, (own > allowed).any(axis=1), len(next_state)) > 0
