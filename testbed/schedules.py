"""Robots that ram each other under random loss, delay, partitions, deaths and restarts."""

from typing import Any

import numpy as np

from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.network.graph import Graph
from dolo_ros.network.link_model import LOST, LinkModel
from dolo_ros.robots.planning.navigator import Navigator
from testbed.floors import SEPARATION, least_distance_on_the_way, shuffle

ROUNDS = 70


class Weather(LinkModel):
    """Spells of a few rounds, each with its own loss, delay, and split of the fleet, one way or both."""

    max_delay = 12

    def __init__(self, graph: Graph, rng: np.random.Generator) -> None:
        super().__init__(graph, 1)
        spells = []
        while sum(map(len, spells)) < ROUNDS:
            shape = rng.integers(2, 16), len(graph)
            delays = rng.integers(0, 1 + rng.choice([0, 0, 1, 3, self.max_delay]), shape)
            side = rng.random(graph.agents) < rng.choice([0, 0.3, 0.5])
            cut = (
                side[graph.sender] > side[graph.receiver]
                if rng.random() < 0.3
                else side[graph.sender] != side[graph.receiver]
            )
            spells.append(np.where(cut | (rng.random(shape) < rng.choice([0, 0, 0.3, 0.7])), LOST, delays))
        self._delays = np.concatenate(spells)

    def delays(self, rounds: np.ndarray, links: np.ndarray) -> np.ndarray:
        return self._delays[rounds - 1][:, links]


class Rammer(Navigator):
    """Drives at where the others are or were, so that nothing but the claims keeps it off them."""

    def review(self, now: float, route: np.ndarray, destination: complex, traffic: Any, kept: float) -> np.ndarray:
        whim = np.random.default_rng([round(1e3 * self.tie), int(now / self.separation / 2)])
        self.room = self.separation * whim.random()
        aims = [*traffic.routes[:, 0], destination, destination]
        return np.array([route[0], aims[whim.integers(len(aims))] + self.separation * complex(*whim.normal(size=2))])


def ram(team: Any, robots: Any) -> None:
    journeys = team.guards[-1].followers
    journeys.navigators = [Rammer(robots, each.tie) for each in journeys.navigators]


def lives_of(robots: int, rng: np.random.Generator) -> list[Life]:
    lives = []
    for agent in range(robots):
        first = 1 if rng.random() < 0.95 else int(rng.integers(2, ROUNDS))
        while first <= ROUNDS:
            last = ROUNDS if rng.random() < 0.7 else int(rng.integers(first, ROUNDS + 1))
            lives.append(Life(agent, first, last))
            first = last + int(rng.choice([1, 1, 1, 5, ROUNDS]))
    return lives


def play(seed: int) -> tuple[float, float, int]:
    """The least distance and the mean distance driven, in separations, and the number of deaths."""
    rng = np.random.default_rng(seed)
    robots = int(rng.integers(2, 7))
    document, _ = shuffle(seed, robots, spacing=rng.uniform(1 + 1e-6, 3))
    overrides = {"rounds": ROUNDS, "law": "alone", "network": {}, "task.step": SEPARATION * rng.uniform(0.1, 0.4)}
    overrides["graph"] = str(rng.choice(["complete", "complete", "ring", "line", "star"]))
    if rng.random() < 0.1:
        overrides["robots"] = {
            "latency": rng.uniform(0, 0.3),
            "max_accel": rng.uniform(2, 8),
            "max_speed": 2.0,
            "max_turn": 5.0,
        }
    scenario, lives = load(document, overrides), lives_of(robots, rng)
    simulator = Simulator(scenario, lives=lives, link_model=Weather(scenario.graph, rng))
    for shift in simulator.shifts if seed % 10 else ():
        ram(shift.team, scenario.body)
    positions = np.concatenate([scenario.body.starts[None, :, :2], *(block.record["place"] for block in simulator)])
    for t in range(1, len(positions)):
        positions[t] = np.where(np.isnan(positions[t]), positions[t - 1], positions[t])
    driven = np.linalg.norm(np.diff(positions, axis=0), axis=-1).sum() / robots
    return (
        least_distance_on_the_way(positions) / SEPARATION,
        driven / SEPARATION,
        sum(life.last < ROUNDS for life in lives),
    )
