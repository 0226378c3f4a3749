"""Revision 1 of `navigation` and `follow`, whose filter allowed every real robot two rounds to stop."""

from collections.abc import Mapping

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, dot, norm, positive, ratio, unit
from dolo_ros.common.geometry import heading
from dolo_ros.network.graph import Batch
from dolo_ros.network.message import STATE, MessagePart
from dolo_ros.optimization.problem.spaces import Ball
from dolo_ros.parts import Parts
from dolo_ros.parts.part import Guard, Round, StateSensor
from dolo_ros.parts.plant import PLACE, Plant
from dolo_ros.tasks import follow, navigation

# A blocked robot prefers to veer right, so that a crowd turns into a roundabout and not a jam.
TURNS = np.radians([0, -15, -30, -45, -60, -75, -90, -110, -130, -155, 180, 30, 60, 90, 130])
PREFERENCE = np.array([1, 0.93, 0.86, 0.79, 0.72, 0.65, 0.58, 0.45, 0.33, 0.2, 0.08, 0.3, 0.2, 0.12, 0.08])
LOOK_AHEAD = 8  # rounds of free way that make a direction fully attractive
DETOUR_AGE = 30  # with older news than this, a robot slows and stops, and does not flee from ghosts
ROBOT_LATENCY = 2  # rounds by which a real pose and a real stop may be late


class Walkers(Plant):
    """A simulated one is where it decided to be. A real one's position is in the last two columns of its row."""

    records = {PLACE: (2,)}

    def __init__(self, start: Floats, on_robots: bool) -> None:
        super().__init__(position=start)
        self.on_robots = on_robots

    def step(self, now: Round) -> None:
        self.state["position"] = now.decision
        now.record[PLACE] = now.data[:, -2:] if self.on_robots else now.decision


class HalfTheGap(Guard):
    """Each robot may use half of the gap to wherever a neighbour could be by now.

    If both of a pair keep to that, they never come nearer than `separation`.
    """

    sends = (MessagePart(STATE, 4),)  # position, and the move of this round

    def __init__(self, receiver: Ints, step: float, separation: float | None, on_robots: bool):
        self.receiver = receiver
        self.step = step
        self.separation = separation
        self.latency = ROBOT_LATENCY if on_robots else 0
        self._threats: tuple[Floats, Floats, Floats] | None = None

    def constrain(self, now: Round) -> None:
        position = now.data[:, -2:]
        move = Ball(self.step).project(now.decision - position)
        if self.separation is not None:
            self._assess(position, now, self.separation)
            oldest_news = np.zeros(len(move), dtype=np.int64)
            np.maximum.at(oldest_news, self.receiver, now.t - now.inbox.sent)
            move = self._steer(move, oldest_news <= DETOUR_AGE)
        now.decision = position + move
        self._state = np.hstack([position, move])

    def send(self, now: Round) -> Mapping[str, Floats]:
        return {STATE: self._state}

    def _assess(self, position: Floats, now: Round, separation: float) -> None:
        """For each link: the way to the neighbour, the angle that it may be off by, and our half of the gap."""
        offset = now.inbox.parts[STATE][:, :2] - position[self.receiver]
        distance = norm(offset)
        drift = np.where(now.inbox.heard[:, 0], (now.t - now.inbox.sent + self.latency) * self.step, np.inf)
        spread = np.where(drift < distance, np.arcsin(np.minimum(ratio(drift, distance), 1)), np.pi)
        gap = distance - drift - self.latency * self.step - separation * (1 + 1e-9)
        self._threats = unit(offset), spread, positive(gap) / 2

    def _room(self, directions: Floats) -> Floats:
        room = np.full(directions.shape[:2], np.inf)
        if self._threats is not None:
            toward, spread, allowance = (part[:, None] for part in self._threats)
            angle = np.arccos(np.clip(dot(directions[self.receiver], toward), -1, 1))
            closing = np.cos(positive(angle - spread))  # per metre moved, at worst
            np.minimum.at(room, self.receiver, ratio(allowance, closing, np.inf))
        return room

    def _steer(self, move: Floats, may_detour: Bools) -> Floats:
        length = norm(move)[:, None]
        directions = heading(np.arctan2(move[:, 1:], move[:, :1]) + TURNS)
        room = self._room(directions)
        best = np.argmax(PREFERENCE * np.minimum(room, LOOK_AHEAD * length), axis=1) * may_detour
        rows = np.arange(len(move))
        return directions[rows, best] * np.minimum(room[rows, best, None], length)


def _walking(task: navigation.Navigation | follow.Follow, batch: Batch) -> Parts:
    options = task.options
    separation = options.separation if options.safety else None
    return Parts(
        plant=Walkers(task.start(batch.agents), task.on_robots),
        sensors=[] if task.on_robots else [StateSensor(task.columns, "position")],
        guards=[HalfTheGap(batch.receiver, options.step, separation, task.on_robots)],
        picture=task.build_picture(),
    )


class Navigation(navigation.Navigation):
    revision = 1

    def build_parts(self, batch: Batch) -> Parts:
        return _walking(self, batch)


class Follow(follow.Follow):
    revision = 1

    def build_parts(self, batch: Batch) -> Parts:
        return _walking(self, batch) if self.on_robots else super().build_parts(batch)
