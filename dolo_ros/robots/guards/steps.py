"""Each robot takes a step towards where its decision says that it should be.

A step follows from the record and the messages alone, so it replays.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.network.graph import Batch
from dolo_ros.network.message import Arrivals, MessagePart
from dolo_ros.optimization.problem.spaces import Ball
from dolo_ros.parts.part import Guard, Round
from dolo_ros.robots.body import Robots
from dolo_ros.robots.plane import as_points, as_xy
from dolo_ros.robots.planning.route_following import Measured, RouteFollowers
from dolo_ros.robots.planning.scans import SCAN, SECTORS
from dolo_ros.robots.planning.traffic import ROUTE
from dolo_ros.robots.plants.floor_robots import Moves

BULLETIN = "bulletin"
NO_MAJORITY = "it cannot drive on, since no majority of the fleet answers it"


class Steering(Protocol):
    """What a step needs of a task."""

    decides_steps: bool

    def destination(self, data: Floats, x: Floats) -> Floats: ...

    def note_fleet(self, data: Floats, running: Ints, wait: Floats) -> None: ...


class Step(Guard):
    hides_optimum = False

    def __init__(self, robots: Robots, task: Steering) -> None:
        self._robots = robots
        self._task = task

    def constrain(self, now: Round) -> None:
        rest = now.record["rest"]
        destination = self._task.destination(now.data, now.decision)
        destination = np.where(np.isfinite(destination).all(axis=1, keepdims=True), destination, rest)
        now.command = self._moves(now, rest, destination)
        if self._task.decides_steps:
            now.decision = rest + now.command.of_rest

    @abstractmethod
    def _moves(self, now: Round, rest: Floats, destination: Floats) -> Moves: ...


class StraightStep(Step):
    """For robots that may drive through one another, on a floor with no walls."""

    def _moves(self, now: Round, rest: Floats, destination: Floats) -> Moves:
        way = (destination - rest) * ~now.held[:, None]
        return Moves(Ball(self._robots.step).project(way), bounds=lambda: [[] for _ in way])


class ClaimedStep(Step):
    """Along a route round the walls, and only on floor that a majority of the fleet has heard the robot ask for."""

    def __init__(self, robots: Robots, task: Steering, batch: Batch, on_wheels: bool) -> None:
        super().__init__(robots, task)
        self.followers = RouteFollowers(robots, batch, on_wheels)
        self._bulletin = self.followers.bulletin
        if robots.has_lasers:
            self.records = {SCAN: (SECTORS,)}
        if robots.safety:
            self.sends = [MessagePart(BULLETIN, self._bulletin.table[0].size, kept=False)]

    def _moves(self, now: Round, rest: Floats, destination: Floats) -> Moves:
        followers = self.followers
        measured = Measured(
            position=as_points(now.record["position"]),
            rest=as_points(rest),
            reach=now.record["reach"],
            scans=now.record[SCAN] if self._robots.has_lasers else None,
        )
        moves = followers.moves(now.t, measured, now.held, as_points(destination))
        if self._robots.safety:
            running = (~followers.silent(now.t)).sum(axis=1)
            self._task.note_fleet(now.data, running, followers.wait)
        return Moves(as_xy(moves), bounds=partial(followers.bounds, measured))

    def send(self, now: Round) -> Mapping[str, Floats]:
        return {BULLETIN: self._bulletin.table.reshape(len(now.data), -1)}

    def hear(self, t: int, fresh: Bools, arrivals: Arrivals) -> None:
        self._bulletin.hear(t, np.where(fresh, arrivals.sent, 0), partial(arrivals.read, BULLETIN))

    def recall(self, messages: Sequence[Mapping[str, Floats]]) -> Mapping[str, Floats]:
        """A robot's route begins where it is."""
        if not (self.sends and messages):
            return {}
        notices = self._bulletin.newest_notices(np.array([message[BULLETIN] for message in messages]))
        return {"position": notices[:, ROUTE][:, :2]}

    def troubles(self, t: int) -> Iterator[tuple[int, str]]:
        for row in np.flatnonzero(self.followers.unanswered(t)).tolist():
            yield row, NO_MAJORITY
