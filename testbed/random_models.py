"""Seeded models with every kind of cost and tie, each with the answer of one plain CVXPY problem."""

from typing import Any

import cvxpy as cp
import numpy as np

from testbed.random_problems import GRAPHS

COSTS = ["quadratic", "linear", "absolute", "norm", "logarithmic", "largest"]
SHARES = ["none", "at_most", "at_least", "equals", "band", "convex", "vector"]
TIES = ["none", "gap", "distance", "equal", "one end"]


class RandomModel:
    """Agents have `x`, of two entries, and some a `y` of their own size. Costs and lengths come in odd units."""

    def __init__(self, seed: int) -> None:
        draw = np.random.default_rng([seed, 7])
        self.cost, self.share, self.tie = COSTS[seed % 6], SHARES[seed % 7], TIES[seed % 5]
        self.agents, self.graph = int(draw.integers(5, 10)), GRAPHS[draw.integers(len(GRAPHS))]
        self.money, self.length = 10 ** draw.uniform(-2, 2, 2)
        self.wish, self.weight = draw.uniform(-0.5, 2.5, (self.agents, 2)), draw.uniform(0.3, 3, (self.agents, 2))
        self.extra, self.round_set = draw.integers(0, 4, self.agents), draw.random() < 0.3

    def own(self, i: int, x: Any, y: Any) -> tuple[Any, list[Any]]:
        u, wish, weight = x / self.length, self.wish[i], self.weight[i]
        cost = {
            "quadratic": lambda: weight @ cp.square(u - wish),
            "linear": lambda: (weight * np.sign(1 - wish)) @ u,
            "absolute": lambda: weight @ cp.abs(u - wish),
            "norm": lambda: weight[0] * cp.norm(u - wish),
            "logarithmic": lambda: cp.sum(u) / 2 - weight @ cp.log(u + 0.1),
            "largest": lambda: cp.max(cp.multiply(weight, u - wish)) + cp.sum_squares(u - 1) / 5,
        }[self.cost]()
        rules = [cp.norm(u - 1) <= 1] if self.round_set else [x >= 0, x <= 2 * self.length]
        if y is not None:
            cost, rules = cost + cp.sum_squares(y - 1), [*rules, cp.sum(y) <= u[0] + 0.5]
        return self.money * cost, rules

    def shared(self, x: Any) -> tuple[Any, dict[str, Any]]:
        total = self.agents * self.length
        return {
            "at_most": (cp.sum(x), {"at_most": 1.2 * total}),
            "at_least": (x[0], {"at_least": 1.5 * total}),
            "equals": (x[0] + 2 * x[1], {"equals": 2.5 * total}),
            "band": (x[1], {"at_least": 0.5 * total, "at_most": 0.6 * total}),
            "convex": (cp.sum_squares(x), {"at_most": total * self.length}),
            "vector": (x, {"at_most": np.array([0.6, 0.9]) * total}),
        }[self.share]

    def tied(self, i: int, j: int, a: Any, b: Any) -> list[Any]:
        return {
            "none": [],
            "gap": [cp.abs(a - b) <= 0.3 * self.length],
            "distance": [cp.norm(a - b) <= 0.4 * self.length],
            "equal": [a[0] == b[0]],
            "one end": [a[1] <= b[1] + 0.1 * self.length] * int(i < j),
        }[self.tie]

    def __call__(self, agent: Any) -> None:
        i, x = agent.index, agent.decision("x", 2)
        cost, rules = self.own(i, x, agent.decision("y", int(self.extra[i])) if self.extra[i] else None)
        agent.minimize(cost)
        agent.require(*rules)
        if self.share != "none":
            term, bounds = self.shared(x)
            agent.share("total", term, **bounds)
        for other in agent.neighbours:
            agent.require(*self.tied(i, other.index, x, other.decision("x", 2)))

    def scenario(self, seed: int, rounds: int) -> dict[str, Any]:
        task, network = {"name": "model", "model": self, "agents": self.agents}, {"loss": 0.4, "delay": [0, 3]}
        return {"seed": seed, "rounds": rounds, "task": task, "graph": self.graph, "network": network}

    def judge(self, edges: tuple[np.ndarray, np.ndarray]) -> Any:
        """A function of the fleet's decisions: the worse of their extra cost and their breach, as plain shares."""
        x = [cp.Variable(2) for _ in range(self.agents)]
        y = [cp.Variable(size) if size else None for size in self.extra]
        costs, own = zip(*map(self.own, range(self.agents), x, y))
        ties = [rule for ends in zip(*edges) for i, j in (ends, ends[::-1]) for rule in self.tied(i, j, x[i], x[j])]
        sizes = [self.length] * len(ties)
        if self.share != "none":
            total = sum(self.shared(each)[0] for each in x)
            for word, bound in self.shared(x[0])[1].items():
                ties.append({"at_most": total <= bound, "at_least": total >= bound, "equals": total == bound}[word])
                sizes.append(np.max(bound))
        cost = sum(costs) / (self.money * self.agents)
        least = cp.Problem(cp.Minimize(cost), [*sum(own, []), *ties]).solve(cp.CLARABEL)

        def miss(decisions: np.ndarray) -> float:
            for row, first, second in zip(decisions, x, y):
                first.value = row[:2]
                if second is not None:
                    second.value = row[2 : 2 + second.size]
            return max([abs(cost.value - least), *(np.max(rule.violation()) / size for rule, size in zip(ties, sizes))])

        return miss
