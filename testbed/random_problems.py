"""Seeded convex problems, graphs and networks that are hard in different ways, each with CVXPY's answer."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolo_ros.plugin import (
    Affine,
    Ball,
    Box,
    Pairwise,
    Proximity,
    Quadratic,
    Regulariser,
    Settings,
    Simplex,
    Task,
    option,
)

COSTS = ["curved", "linear", "tied", "mixed", "uneven", "ill-conditioned"]
# The constraint, the set, the size of a decision, the rows of the constraint, and whether there is an ℓ1 term.
SHAPES = [
    ("sum", "box", 1, 1, False),
    ("sum", "box", 1, 2, False),
    ("sum", "box", 2, 2, True),
    ("sum", "box", 3, 2, False),
    ("sum", "box", 4, 3, False),
    ("sum", "simplex", 3, 2, False),
    ("sum", "ball", 3, 2, False),
    ("distance", "box", 1, 1, False),
    ("distance", "box", 3, 1, False),
    ("distance", "ball", 2, 1, True),
    ("polytope", "box", 2, 4, False),
    ("polytope", "box", 3, 3, False),
    ("ellipses", "box", 2, 2, False),
]
GRAPHS = [
    {"name": "ring"},
    {"name": "line"},
    {"name": "star"},
    {"name": "complete"},
    {"name": "regular", "degree": 4},
    {"name": "erdos_renyi", "probability": 0.4},
]
# With each, about how many rounds it takes to deliver as many messages as one round of a perfect link.
NETWORKS = [
    ({}, 1),
    ({"loss": 0.4, "delay": [0, 3]}, 4),
    ({"loss": [0, 0.7], "delay": [0, 1]}, 4),
    ({"loss": 0.1, "delay": [0, 10]}, 8),
    ({"bursts": {"share": 0.2, "length": 30, "loss": 1}}, 8),
    ({"loss": 0.95}, 20),
]


@dataclass(frozen=True)
class Rows(Pairwise):
    """own a + other b + ‖bend (a - b)‖² - limit, in each row."""

    own: np.ndarray
    other: np.ndarray
    bend: np.ndarray
    limit: np.ndarray
    rows: int

    def value(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        bent = np.einsum("lrij,...lj->...lri", self.bend, a - b)
        linear = np.einsum("lrj,...lj->...lr", self.own, a) + np.einsum("lrj,...lj->...lr", self.other, b)
        return linear + (bent**2).sum(axis=-1) - self.limit

    def jacobian(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        bent = np.einsum("lrij,...lj->...lri", self.bend, a - b)
        return self.own + 2 * np.einsum("lrij,...lri->...lrj", self.bend, bent)


class RandomProblem(Task):
    """The scenario's seed decides everything. Costs and lengths come in units from a thousandth to a thousand."""

    class Options(Settings):
        costs: str | None = option(None, "a kind of cost; by default the seed decides")

    def __init__(self, options: Options, seed: int, on_robots: bool = False) -> None:
        super().__init__(options, seed, on_robots)
        random = np.random.default_rng([seed, 1])
        self.constraint, self.set, self.dim, self.rows, sparse = SHAPES[seed % len(SHAPES)]
        self.kind = "coupled" if self.constraint == "sum" else "pairwise"
        self.agents, self.costs = int(random.integers(3, 17)), options.costs or COSTS[random.integers(len(COSTS))]
        money, length = 10 ** random.uniform(-3, 3, 2)
        self.length = 1.0 if self.set == "simplex" else length
        inside = self._draw_set(random)
        self._draw_costs(random, inside, money)
        self.regulariser = Regulariser(l1=0.3 * sparse * money / self.length)
        (self._draw_sum if self.kind == "coupled" else self._draw_edges)(random, inside)

    def _draw_set(self, random: np.random.Generator) -> np.ndarray:
        """Returns decisions that will be feasible."""
        shape = self.agents, self.dim
        if self.set == "simplex":
            self.space = Simplex(self.dim)
            return random.dirichlet(np.ones(self.dim), self.agents)
        inside = self.length * random.uniform(-0.5, 0.5, shape)
        if self.set == "ball":
            self.space = Ball(self.length)
        else:
            below, above = self.length * 10 ** random.uniform(-1.5, 0.5, (2, *shape))
            free = random.random(shape) > 0.05
            self.space = Box(inside - below * free, inside + above * free)
        return inside

    def _draw_costs(self, random: np.random.Generator, inside: np.ndarray, money: float) -> None:
        n, d = inside.shape
        axes = np.linalg.qr(random.normal(size=(n, d, d)))[0]
        spectrum, slope = random.uniform(0.5, 3, (n, d)), random.normal(size=(n, d))
        if self.costs == "ill-conditioned":
            spectrum = 10 ** random.uniform(-3, 3, (n, d))
            spectrum.flat[0], spectrum.flat[-1] = 1e-3, 1e3
        curved = {"linear": np.zeros(n), "tied": np.zeros(n), "mixed": random.random(n) < 0.5}.get(self.costs, 1)
        curved = np.broadcast_to(curved, n)[:, None]
        weight = 10 ** random.uniform(-2, 2, (n, 1)) if self.costs == "uneven" else 1
        self.A = (axes * (money * weight * curved * spectrum / self.length**2)[:, None]) @ axes.swapaxes(1, 2)
        wish = inside + self.length * random.normal(size=(n, d))
        slope = slope[random.integers(2, size=n)] if self.costs == "tied" else slope
        self.b = (1 - curved) * money * slope / self.length - np.einsum("nij,nj->ni", self.A, wish)

    def _draw_sum(self, random: np.random.Generator, inside: np.ndarray) -> None:
        """Rows have units of their own. Some leave agents out, and some pairs of rows make an equality."""
        n, m = self.agents, self.rows
        D = random.normal(size=(n, m, self.dim)) * (random.random((n, m, 1)) < random.choice([0.5, 1, 1]))
        D = np.repeat(D[:1] + (D[:1] == 0), n, axis=0) if self.costs == "tied" else D
        shares = random.normal(size=(n, m))
        slack = self.length * (shares - shares.mean(axis=0) + random.uniform(0, 0.1, m))
        if m > 1 and random.random() < 0.3:
            slack[:, 0] -= slack[:, 0].mean()
            D[:, 1], slack[:, 1] = -D[:, 0], -slack[:, 0]
        units = 10 ** random.uniform(-2, 2, m)
        self.D, self.e = D * units[:, None], (np.einsum("nrd,nd->nr", D, inside) + slack) * units

    def _draw_edges(self, random: np.random.Generator, inside: np.ndarray) -> None:
        n, m, d = self.agents, self.rows, self.dim
        first, apart = np.triu(np.ones((n, n), dtype=bool))[..., None, None], inside[:, None] - inside
        room = random.uniform(0.01, 0.3, (n, n, m))
        room = (room + room.swapaxes(0, 1)) / 2
        self.reach = np.linalg.norm(apart, axis=-1) + self.length * room[..., 0]
        sides = random.normal(size=(n, n, m, d)) / self.length
        self.own = np.where(first, sides, -sides.swapaxes(0, 1))
        bend = random.normal(size=(n, n, m, d, d)) * (self.constraint == "ellipses") / self.length
        self.bend = np.where(first[..., None], bend, bend.swapaxes(0, 1))
        bent = np.einsum("abrij,abj->abri", self.bend, apart)
        self.limit = np.einsum("abrj,abj->abr", self.own, apart) + (bent**2).sum(axis=-1) + room

    def sense(self, rounds: np.ndarray, agents: np.ndarray) -> np.ndarray:
        return np.broadcast_to(agents[:, None], (len(rounds), len(agents), 1)).astype(float)

    def cost(self, data: np.ndarray) -> Quadratic:
        agent = data[..., 0].astype(int)
        return Quadratic(self.A[agent][..., None, :, :], self.b[agent])

    def coupling(self, data: np.ndarray) -> Affine:
        agent = data[..., 0].astype(int)
        return Affine(self.D[agent], self.e[agent])

    def pairwise(self, i: np.ndarray, j: np.ndarray) -> Pairwise:
        if self.constraint == "distance":
            return Proximity(self.reach[i, j] ** 2 / 2)
        return Rows(self.own[i, j], self.own[j, i], self.bend[i, j], self.limit[i, j], self.rows)


def random_scenario(seed: int, messages: int) -> dict[str, Any]:
    """Long enough for each link to deliver about so many messages."""
    random = np.random.default_rng([seed, 2])
    network, slowness = NETWORKS[random.integers(len(NETWORKS))]
    return {
        "seed": seed,
        "rounds": messages * slowness,
        "task": {"name": "testbed.random_problems:RandomProblem"},
        "graph": GRAPHS[random.integers(len(GRAPHS))],
        "network": network,
        "record": {"regret": "none"},
    }


class Answer:
    """CVXPY's optimum, written out plainly and apart from the product's own solvers."""

    def __init__(self, task: RandomProblem, edges: tuple[np.ndarray, np.ndarray]) -> None:
        import cvxpy

        self.task, self.edges, length = task, edges, task.length
        y = cvxpy.Variable((task.agents, task.dim))
        x, money = length * y, length * np.median(np.abs(task.b))
        cost = sum(
            cvxpy.quad_form(y[i], cvxpy.psd_wrap(task.A[i] * length**2 / money)) / 2 + task.b[i] @ x[i] / money
            for i in range(task.agents)
        )
        cost += task.regulariser.l1 * cvxpy.sum(cvxpy.abs(x)) / money
        if task.set == "box":
            rules = [y >= task.space.lower / length, y <= task.space.upper / length]
        else:
            rules = [cvxpy.norm(y, axis=1) <= 1] if task.set == "ball" else [y >= 0, cvxpy.sum(y, axis=1) == 1]
        if task.kind == "coupled":
            sizes = length * np.linalg.norm(task.D, axis=2).sum(axis=0)
            self.row_sizes = np.where(sizes > 0, sizes, np.abs(task.e).sum(axis=0))
            total = sum(task.D[i] @ x[i] - task.e[i] for i in range(task.agents))
            rules.append(total / self.row_sizes <= 0)
        for i, j in zip(*edges) if task.kind == "pairwise" else ():
            if task.constraint == "distance":
                rules.append(cvxpy.norm(y[i] - y[j]) <= task.reach[i, j] / length)
                continue
            bent = [cvxpy.sum_squares(bend @ (x[i] - x[j])) if bend.any() else 0 for bend in task.bend[i, j]]
            rules.append(task.own[i, j] @ (x[i] - x[j]) + cvxpy.hstack(bent) <= task.limit[i, j])
        problem = cvxpy.Problem(cvxpy.Minimize(cost), rules)
        for tolerance in (1e-11, 1e-9, 1e-7, 1e-6):  # the tightest that the solver can reach
            with suppress(cvxpy.SolverError), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(cvxpy.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
            if problem.status == cvxpy.OPTIMAL:
                break
        assert problem.status == cvxpy.OPTIMAL, problem.status
        self.x = length * y.value

    def miss(self, x: np.ndarray) -> np.ndarray:
        """For each round, the worse of two shares: of a length by which a constraint is broken, and of the stake.

        The stake is what the fleet's cost would change by, to first or second order, if every agent moved a length.
        """
        task, step, length = self.task, x - self.x, self.task.length
        slope = np.einsum("nij,nj->ni", task.A, self.x) + task.b
        extra = np.einsum("tni,ni->t", step, slope) + np.einsum("tni,nij,tnj->t", step, task.A, step) / 2
        extra += task.regulariser.l1 * (np.abs(x) - np.abs(self.x)).sum(axis=(1, 2))
        flattest = np.linalg.eigvalsh(task.A)[:, 0].clip(0)
        stake = length * np.linalg.norm(slope, axis=1).sum() + length**2 * flattest.sum()
        if task.kind == "coupled":
            broken = (np.einsum("nrd,tnd->tr", task.D, x) - task.e.sum(axis=0)) / self.row_sizes
        else:
            i, j = self.edges
            apart = (np.linalg.norm(x[:, i] - x[:, j], axis=-1) - task.reach[i, j]) / length
            broken = apart if task.constraint == "distance" else task.pairwise(i, j).value(x[:, i], x[:, j])
        return np.maximum(np.abs(extra) / stake, broken.reshape(len(x), -1).max(axis=1))
