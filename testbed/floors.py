"""Instances for the motion benchmarks and tests, and what became of a fleet in one.

The maps are from the MovingAI benchmark (Stern, Sturtevant and colleagues, 2019; Open Data Commons Attribution).
The Wi-Fi trace is from the CRAWDAD data set rutgers/noise, by Kaul, Gruteser and Seskar.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.simulator import Simulator
from dolo_ros.files.floor_map import read_map

SEPARATION, STEP = 0.7, 0.05
LOSSY = {"loss": 0.3, "delay": [0, 3]}
MOVINGAI = ("room-32-32-4", "random-32-32-20", "maze-32-32-2", "warehouse-10-20-10-2-1")


def journeys(starts: np.ndarray, goals: np.ndarray, seed: int, rounds: int, **more: Any) -> dict[str, Any]:
    task = {"name": "navigation", "starts": starts, "goals": goals, "separation": SEPARATION, "step": STEP}
    return {"seed": seed, "rounds": rounds, "task": task, "network": LOSSY, **more}


def on_map(path: Path, seed: int, robots: int = 30) -> tuple[dict[str, Any], float]:
    """Random starts and goals on a MovingAI map, and the rounds of the longest path along rows and columns."""
    free = ~read_map(path).blocked
    pieces = ndimage.label(free)[0]
    cells = np.argwhere(pieces == np.bincount(pieces[free]).argmax())
    rng = np.random.default_rng(seed)
    start, goal = (rng.choice(len(cells), robots, replace=False) for _ in range(2))
    index = np.full(np.add(free.shape, 1), -1)
    index[tuple(cells.T)] = np.arange(len(cells))
    a, b = np.tile(np.arange(len(cells)), 2), np.concatenate([index[tuple((cells + d).T)] for d in ((0, 1), (1, 0))])
    graph = sparse.csr_matrix((np.ones((b >= 0).sum()), (a[b >= 0], b[b >= 0])), (len(cells),) * 2)
    longest = csgraph.dijkstra(graph, directed=False, indices=start)[np.arange(robots), goal].max() / STEP
    return journeys(cells[start, ::-1] + 0.5, cells[goal, ::-1] + 0.5, seed, int(3 * longest), map=path), longest


def shuffle(seed: int, robots: int = 30, spacing: float | None = None) -> tuple[dict[str, Any], float]:
    """Robots that change places in a square, a honeycomb or a heap, 1.05 to 1.5 separations apart."""
    rng = np.random.default_rng(seed)
    apart, side = SEPARATION * (spacing or rng.uniform(1.05, 1.5)), int(np.ceil(np.sqrt(robots)))
    row, column = np.divmod(np.arange(robots), side)
    places = [column + 1j * row, column + row % 2 / 2 + 0.75**0.5 * 1j * row, np.zeros(1, dtype=complex)][seed % 3]
    while len(places) < robots:
        tried = rng.choice(places, 200) + np.exp(2j * np.pi * rng.random(200)) * (1 + 1e-9)
        tried = tried[np.abs(tried[:, None] - places).min(axis=1) >= 1]
        places = np.append(places, tried[np.argsort(np.abs(tried))[:1]])
    places = places * apart * np.exp(2j * np.pi * rng.random())
    starts = np.column_stack([places.real, places.imag])
    goals = rng.permutation(starts)
    return journeys(starts, goals, seed, 4000), np.linalg.norm(goals - starts, axis=1).max() / STEP


def with_deaths(seed: int, robots: int, deaths: int) -> tuple[dict[str, Any], float]:
    """Two crowds cross an open floor, and some die in the middle of it, well short of anyone's goal."""
    rng = np.random.default_rng(seed)
    column, row = np.divmod(np.arange(robots), robots // 4)
    starts = np.column_stack([np.array([-7.5, -6, 6, 7.5, 9])[column], 1.5 * row])
    goals = np.concatenate([rng.permutation(half) for half in np.split(starts[::-1], [robots // 2])])
    failures = [{"agent": agent, "round": rng.integers(70, 160)} for agent in rng.choice(robots, deaths, replace=False)]
    return journeys(starts, goals, seed, 3000, failures=failures), np.linalg.norm(goals - starts, axis=1).max() / STEP


def over_wifi(seed: int, trace: Path, folder: Path) -> tuple[dict[str, Any], float]:
    """Twelve robots, with the trace repeated for as long as the run lasts."""
    (document, longest), links = with_deaths(seed, 12, 0), np.loadtxt(trace, int, delimiter=",", skiprows=1)
    if not (repeated := folder / "wifi.csv").exists():
        length = links[:, 0].max()
        rows = np.concatenate([links + np.array([start, 0, 0, 0]) for start in range(0, document["rounds"], length)])
        np.savetxt(repeated, rows, "%d", ",", header="round,sender,receiver,delay", comments="")
    return {**document, "network": {"trace": repeated}}, longest


@dataclass(frozen=True)
class Outcome:
    positions: np.ndarray  # (rounds + 1, robots, 2)
    there: np.ndarray  # for each robot, at the end
    makespan: int | None

    @property
    def least_distance(self) -> float:
        return least_distance_on_the_way(self.positions)


def least_distance_on_the_way(positions: np.ndarray) -> float:
    """Between any two robots, which move in straight lines from round to round."""
    i, j = np.triu_indices(positions.shape[1], 1)
    apart = positions[:, i] - positions[:, j]
    move = np.diff(apart, axis=0)
    share = np.clip(-(apart[:-1] * move).sum(axis=-1) / ((move**2).sum(axis=-1) + 1e-300), 0, 1)
    return float(np.linalg.norm(apart[:-1] + share[..., None] * move, axis=-1).min(initial=np.inf))


def outcome(scenario: Scenario) -> Outcome:
    """Plays until all have arrived, but for those that fail for good."""
    body, seen = scenario.body, [scenario.body.starts[None, :, :2]]
    excused = scenario.failures.for_good
    for block in Simulator(scenario):
        seen.append(block.record["place"])
        there = excused | (np.linalg.norm(seen[-1] - body.goals, axis=-1) <= body.tolerance)
        if len(done := np.flatnonzero(there.all(axis=1))):
            return Outcome(np.concatenate(seen), there[done[0]], int(block.rounds[done[0]]))
        if len(block.rounds) > 200 and np.ptp(seen[-1], axis=0).max() < 1e-3 and not scenario.failures:
            break
    return Outcome(np.concatenate(seen), there[-1], None)
