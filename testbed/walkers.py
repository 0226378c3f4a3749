"""Instances with moving targets, and the best filter that their network allows."""

from pathlib import Path
from typing import Any

import numpy as np

from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.link_model import LOST
from dolo_ros.results.runs.run import Run

WINDOW, LEFT_OUT, LOOK_BACK = 0.1, 20, 40


def generated(seed: int, folder: Path, rounds: int = 250, **fixed: Any) -> tuple[dict[str, Any], float]:
    """Targets that come, go, turn and stop, among cameras that each see part of the floor. Also gives the noise."""
    rng = np.random.default_rng(seed)
    drawn = {
        "cameras": rng.integers(3, 9),
        "size": np.exp(rng.uniform(np.log(2), np.log(60))),
        "noise": np.exp(rng.uniform(np.log(0.004), np.log(0.06))),
        "pace": rng.uniform(0.02, 0.15),  # sizes per second
        "missed": rng.uniform(0, 0.5),
        "wrong": 0.0,
        "ranges": False,
        "graph": str(rng.choice(["ring", "ring", "complete", "line"])),
        "loss": rng.choice([0, 0.3, 0.3, 0.5]),
    }
    p = drawn | fixed
    around = np.exp(2j * np.pi * (np.arange(p["cameras"]) + rng.uniform(-0.2, 0.2, p["cameras"])) / p["cameras"])
    centre = complex(*rng.uniform(-100, 100, 2))
    cameras, sightings, truth = centre + p["size"] * around, [], []
    for target in range(3):
        first = rng.integers(0, rounds // 3) * (target > 0)
        times = np.arange(first, rounds - rng.integers(0, rounds // 3) * (target > 0)) * WINDOW
        path = centre + p["size"] * _path(rng, len(times), p["pace"])
        truth += [(time, target, place.real, place.imag) for time, place in zip(times, path)]
        for robot, camera in enumerate(cameras):
            seen = (rng.random(len(times)) >= p["missed"]) & (np.abs(path - camera) < 1.4 * p["size"])
            seen[0] |= first == 0
            bearing = np.angle(path - camera) + rng.normal(0, p["noise"], len(times))
            bearing += rng.uniform(-1, 1, len(times)) * (rng.random(len(times)) < p["wrong"])
            distance = np.abs(path - camera) * rng.normal(1, p["noise"], len(times)) * p["ranges"]
            rows = np.broadcast_arrays(times, robot, target, camera.real, camera.imag, 0, bearing, distance)
            sightings += list(np.column_stack(rows)[seen])
    files = {name: folder / f"{name}{seed}.csv" for name in ("sightings", "truth")}
    headers = "time,robot,target,x,y,yaw,bearing,range", "time,target,x,y"
    for file, rows, header in zip(files.values(), (sightings, truth), headers):
        np.savetxt(file, rows, "%.10g", ",", header=header, comments="")
    task = {"name": "localization", "moving": True, "window": WINDOW, **files}
    network = {"loss": p["loss"], "delay": [0, 3]}
    return {"seed": seed, "task": task, "graph": p["graph"], "network": network, "record": {"regret": "none"}}, p[
        "noise"
    ]


def _path(rng: np.random.Generator, rounds: int, pace: float) -> np.ndarray:
    """From one random place to the next, with a pause now and then, inside the circle of radius 0.7."""
    places, velocity, wait = [0.7 * rng.random() * np.exp(7j * rng.random())], 0j, 0
    goal, response = -places[0], rng.uniform(0.03, 0.2)
    while len(places) < rounds:
        if abs(goal - places[-1]) < 0.1:
            goal, wait = 0.7 * rng.random() ** 0.5 * np.exp(7j * rng.random()), rng.choice([0, 0, 30])
        wait -= 1
        velocity += response * (pace * np.exp(1j * np.angle(goal - places[-1])) * (wait < 0) - velocity)
        places.append(places[-1] + velocity * WINDOW)
    return np.array(places)


def _truth(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The true positions, and where they count."""
    truth = scenario.task.true_paths(np.arange(1, scenario.rounds + 1))[:, 0]
    there = ~np.isnan(truth[..., 0])
    return truth, there & (there.cumsum(axis=0) > LEFT_OUT)


def scores(scenario: Scenario, run: Run) -> tuple[float, float]:
    """The error and the share inside the 95% ellipse, worked out from the run's files."""
    truth, counts = _truth(scenario)
    miss = (run.decisions.reshape(scenario.rounds, scenario.agents, -1, 2) - truth[:, None]).swapaxes(1, 2)[counts]
    error = float(np.sqrt((miss**2).sum(axis=-1).mean()))
    if run.covariances is None:
        return error, np.nan
    scaled = np.linalg.solve(run.covariances.swapaxes(1, 2)[counts], miss[..., None])[..., 0]
    return error, float(((miss * scaled).sum(axis=-1) < 5.991).mean())


def best_error(scenario: Scenario, noise: float, central: bool = False) -> float:
    """A Kalman filter at each camera, on every bearing that relaying could have brought it.

    It starts at the truth, is linearised about the truth, knows the noise, and has the best of seven process noises.
    """
    (truth, counts), n, rounds = _truth(scenario), scenario.agents, scenario.rounds
    information, pull = _information(scenario, np.nan_to_num(truth), noise)
    known = np.broadcast_to(np.arange(rounds)[:, None, None], (rounds, 1, n)) if central else _relayed(scenario)
    velocity = np.nan_to_num(np.diff(truth, axis=0, append=np.nan))
    starts = np.nan_to_num(np.concatenate([truth, velocity], axis=-1))
    unborn = np.isnan(np.concatenate([np.nan * truth[:1], truth]))[..., 0].cumprod(axis=0) > 0
    agility = np.nanmean(velocity**2) * np.geomspace(1e-4, 1e-1, 7)[:, None, None, None, None]
    F, Q = np.eye(4) + np.eye(4, k=2), np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(2)) * agility
    shape, squares = (7, known.shape[1], truth.shape[1]), np.zeros(7)
    history = {0: (np.zeros((*shape, 4)), np.zeros((*shape, 4, 4)))}
    for t in range(1, rounds):
        since = max(int(known[t - 1][known[t] > known[t - 1]].min(initial=t - 1)), t - LOOK_BACK)
        x, P = history[since]
        for k in range(since, t):
            x, P = np.where(unborn[k, :, None], starts[k], x), P * ~unborn[k, :, None, None]
            H, h = (np.tensordot(known[t] > k, each[k], 1) for each in (information, pull))
            gain = P[..., :2] @ np.linalg.inv(np.eye(2) + H @ P[..., :2, :2])
            x, P = x + (gain @ (h[..., None] - H @ x[..., :2, None]))[..., 0], P - gain @ H @ P[..., :2, :]
            x, P = history[k + 1] = x @ F.T, F @ (P + P.swapaxes(-1, -2)) @ F.T / 2 + Q
        squares += ((x[..., :2] - truth[t])[:, :, counts[t]] ** 2).sum(axis=(2, 3)).mean(axis=1)
    return float(np.sqrt(squares.min() / counts.sum()))


def _information(scenario: Scenario, truth: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Of each round, camera and target."""
    seen = scenario.task.sightings
    place = np.round(seen.time / WINDOW).astype(int), seen.robot, seen.target
    at = truth[place[0], seen.target]
    offset = (at - seen.origin) @ [1, 1j]
    H = np.column_stack([-offset.imag, offset.real]) / np.abs(offset[:, None]) ** 2
    measured = np.angle(seen.direction @ [1, 1j] / offset) + (H * at).sum(axis=1)
    shape = scenario.rounds, scenario.agents, truth.shape[1]
    information, pull = np.zeros((*shape, 2, 2)), np.zeros((*shape, 2))
    np.add.at(information, place, H[:, :, None] * H[:, None] / noise**2)
    np.add.at(pull, place, H * measured[:, None] / noise**2)
    return information, pull


def _relayed(scenario: Scenario) -> np.ndarray:
    """(rounds, agents, sources): how many rounds of each source an agent can know as each round begins."""
    graph, rounds = scenario.graph, scenario.rounds
    delays = scenario.link_model.delays(np.arange(1, rounds + 1), np.arange(len(graph)))
    known = np.zeros((rounds + scenario.link_model.max_delay + 1, graph.agents, graph.agents), dtype=int)
    for t in range(rounds):
        known[t] = np.maximum(known[t], np.maximum(known[t - 1] * (t > 0), t * np.eye(graph.agents, dtype=int)))
        for link in np.flatnonzero(delays[t] != LOST):
            place = t + 1 + delays[t, link], graph.receiver[link]
            known[place] = np.maximum(known[place], known[t, graph.sender[link]])
    return known[:rounds]
