"""Simulations in memory, and small problems to run them on."""

import numpy as np

from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Simulator
from dolo_ros.results.scores.scorer import Scorer


def decisions_of(scenario, **options):
    simulator = Simulator(scenario, **options)
    decisions = np.concatenate([block.decisions for block in simulator])
    assert simulator.diverged_in is None
    return decisions


def scores_of(source, overrides, regret="none"):
    """Each score's column."""
    scenario = load(source, {"record.regret": regret, **overrides})
    scorer, simulator = Scorer(scenario), Simulator(scenario)
    blocks = [scorer.add(block.rounds, block.data, block.decisions, block.record) for block in simulator]
    assert simulator.diverged_in is None
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def fixed_problem(kind, seed=0, rounds=60, agents=6, dim=3, scale=1.0, unit=1.0):
    """The arrays of a strongly convex `quadratic` problem, with costs times `scale` and lengths times `unit`."""
    random = np.random.default_rng(seed)
    root = random.normal(size=(agents, dim, dim))
    A = root @ root.swapaxes(1, 2) + 0.5 * np.eye(dim)
    b = -np.einsum("nij,nj->ni", A, 1.5 * random.normal(size=(agents, dim)))
    timed = {"A": A * scale / unit**2, "b": b * scale / unit}
    if kind == "coupled":
        timed |= {"D": random.normal(size=(agents, 2, dim)), "e": unit * random.uniform(-0.8, 0, (agents, 2))}
    arrays = {name: np.broadcast_to(array, (rounds, *array.shape)) for name, array in timed.items()}
    arrays |= {"x0": np.zeros((agents, dim)), "lower": np.full(dim, -2.0 * unit), "upper": np.full(dim, 2.0 * unit)}
    return arrays if kind == "coupled" else {**arrays, "gamma": np.full((agents, agents), 0.1 * unit**2)}


def quadratic(folder, arrays, **sections):
    """A scenario, as a mapping, for these arrays."""
    np.savez(folder / "problem.npz", **arrays)
    return {"task": {"name": "quadratic", "file": str(folder / "problem.npz")}, **sections}


def cvxpy_optimum(arrays, edges=(), agents=None):
    """Round 1's optimum, written out plainly and apart from the product's comparators."""
    import cvxpy

    agents = range(len(arrays["x0"])) if agents is None else agents
    x = {i: cvxpy.Variable(len(arrays["lower"])) for i in agents}
    cost = sum(0.5 * cvxpy.quad_form(x[i], cvxpy.psd_wrap(arrays["A"][0, i])) + arrays["b"][0, i] @ x[i] for i in x)
    cost += sum(arrays.get("l1", 0) * cvxpy.norm1(x[i]) for i in x)
    rules = [rule for i in x for rule in (x[i] >= arrays["lower"], x[i] <= arrays["upper"])]
    if "gamma" in arrays:
        rules += [cvxpy.norm(x[i] - x[j]) <= np.sqrt(2 * arrays["gamma"][i, j]) for i, j in edges]
    else:
        rules.append(sum(arrays["D"][0, i] @ x[i] - arrays["e"][0, i] for i in x) <= 0)
    problem = cvxpy.Problem(cvxpy.Minimize(cost), rules)
    problem.solve(solver=cvxpy.CLARABEL)
    assert problem.status == cvxpy.OPTIMAL
    return np.array([x[i].value for i in x])


def generators(demand=250.0):
    """Three of 100 MW, at 0.001, 20 and 30 a MW. Each decision is a share of its generator's range."""
    costs = {"A": np.zeros((1, 3, 1, 1)), "b": np.reshape([0.1, 2000, 3000], (1, 3, 1))}
    supply = {"D": np.full((1, 3, 1, 1), -100.0), "e": np.full((1, 3, 1), -demand / 3)}
    return {**costs, **supply, "x0": np.zeros((3, 1)), "lower": np.zeros(1), "upper": np.ones(1)}
