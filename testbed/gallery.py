"""The central answers to the gallery's models, from one plain CVXPY problem each."""

from pathlib import Path

import cvxpy as cp
import numpy as np

import dolo_ros

ROOT = Path(__file__).parents[1]
CONFIG = ROOT / "config"
PRICES, ROUTE = (np.loadtxt(CONFIG / f"gallery/{name}.csv", delimiter=",", skiprows=1) for name in ("prices", "route"))


def held(rows: np.ndarray, t: int) -> np.ndarray:
    return rows[rows[:, 0] <= t][-1, 1:]


def solved(cost: cp.Expression, rules: list[cp.Constraint], x: cp.Variable) -> np.ndarray:
    cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)
    return x.value


def best_dispatch() -> np.ndarray:
    """From the arrays of the `rts24` scenario, so that a slip in the gallery's copy of them would show."""
    with np.load(CONFIG / "rts24.npz") as grid:
        A, b, lower, upper = (grid[name].ravel() for name in ("A", "b", "lower", "upper"))
    x = cp.Variable(32)
    return solved(A @ cp.square(x) / 2 + b @ x, [x >= lower, x <= upper, cp.sum(x) == 2850], x)


def best_charging(run: dolo_ros.Run, t: int) -> np.ndarray:
    hurry, most = (np.array(run.settings["task"]["inputs"][name]["each"]) for name in ("hurry", "most"))
    x = cp.Variable(len(most))
    return solved(held(PRICES, t)[0] * cp.sum(x) - hurry @ cp.log(1 + x), [x >= 0, x <= most, cp.sum(x) <= 40], x)


def best_places(run: dolo_ros.Run, t: int) -> np.ndarray:
    """For where the robots stood in round t."""
    inputs, positions = run.settings["task"]["inputs"], run.positions[t - 1]
    x = cp.Variable(positions.shape)
    links = cp.diff(cp.vstack([np.array([inputs["base"]]), x]), axis=0)
    cost = cp.sum_squares(x[-1] - held(ROUTE, t)) + 0.1 * cp.sum_squares(x[:-1] - positions[:-1])
    return solved(cost, [cp.norm(links, axis=1) <= inputs["reach"]], x)


def chain_of(run: dolo_ros.Run) -> np.ndarray:
    """(rounds, robots + 1, 2): the base, and then the robots."""
    base = np.broadcast_to(run.settings["task"]["inputs"]["base"], (len(run.positions), 1, 2))
    return np.concatenate([base, run.positions], axis=1)


def link_lengths(run: dolo_ros.Run) -> np.ndarray:
    return np.linalg.norm(np.diff(chain_of(run), axis=1), axis=2)
