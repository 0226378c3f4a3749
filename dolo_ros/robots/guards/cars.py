"""What a car may apply, and the rule that makes it give way however late its messages are."""

from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, positive
from dolo_ros.network.message import STATE
from dolo_ros.parts.part import Guard, Round
from dolo_ros.robots.plants.cars import CarState, Limits

SAMPLES = 48  # of a stop, in time. The check is safe with any number, and with fewer a car brakes sooner than it must


class InputLimits(Guard):
    """Keeps each car within its limits on speed, acceleration and jerk. A car that is held brakes."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    def constrain(self, now: Round) -> None:
        state = CarState.in_record(now.record)
        lowest = self._limits.lowest_input(state)
        highest = self._limits.highest_input(state)
        allowed = np.minimum(np.maximum(now.decision[:, 0], lowest), highest)
        now.decision[:, 0] = np.where(now.held, lowest, allowed)


@dataclass(frozen=True)
class Precedence:
    """The links of a batch on which the receiver must give way to the sender."""

    links: Ints
    rows: Ints  # the receivers, as rows of the batch
    crossing: Bools  # otherwise the sender is the car ahead
    own_point: Floats  # where the paths cross, along the receiver's path
    their_point: Floats
    their_start: Floats  # (links, 3): the sender's state in round 1


class GiveWay(Guard):
    """A car applies its input only if it could still stop safely afterwards, and otherwise brakes.

    Safely means: even if everyone ahead of it in the order began the hardest stop when last heard.
    """

    def __init__(self, limits: Limits, precedence: Precedence, separation: float) -> None:
        self._limits = limits
        self._precedence = precedence
        self._separation = separation
        self._slack = limits.slack
        times = np.linspace(0, limits.longest_stop, SAMPLES)
        # Cars only move forward, so our place at the end of each interval is checked against theirs at its start.
        self._their_times = times[:-1]
        self._own_times = times[None, 1:]

    def constrain(self, now: Round) -> None:
        state = CarState.in_record(now.record)
        wanted = now.decision[:, 0]
        unsafe = self._could_not_stop(self._limits.advanced(state, wanted), self._furthest_allowed(now))
        if unsafe.any():
            now.decision[:, 0] = np.where(unsafe, self._limits.lowest_input(state), wanted)

    def _furthest_allowed(self, now: Round) -> Floats:
        """(links, times): how far past the crossing point the receiver may be."""
        rule = self._precedence
        heard = now.inbox.heard[rule.links]
        theirs = np.where(heard, now.inbox.parts[STATE][rule.links], rule.their_start)
        # A link that has never delivered is one round older than the start that stands in for it.
        rounds_since = now.t - now.inbox.sent[rule.links, None] + heard
        elapsed = rounds_since * self._limits.dt + self._their_times
        ahead = self._limits.stopping(CarState(*theirs.T), elapsed) - rule.their_point[:, None]
        crossed = np.where(ahead >= self._separation + self._slack, np.inf, positive(ahead))
        return np.where(rule.crossing[:, None], crossed, ahead) - self._separation

    def _could_not_stop(self, next_state: CarState, allowed: Floats) -> Bools:
        rule = self._precedence
        own = self._limits.stopping(next_state, self._own_times)[rule.rows] - rule.own_point[:, None] + self._slack
        return np.bincount(rule.rows, (own > allowed).any(axis=1), len(next_state.position)) > 0
