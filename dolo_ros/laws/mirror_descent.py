"""Algorithm 1 of:

X. Yi, X. Li, L. Xie and K. H. Johansson, "Distributed Online Convex Optimization With Time-Varying Coupled Inequality
Constraints", IEEE Transactions on Signal Processing 68, 731-746, 2020. doi:10.1109/TSP.2020.2964200
"""

from typing import Any, Literal

import numpy as np

from dolo_ros.common.arrays import Floats, positive, times, transpose_times
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Message
from dolo_ros.optimization.problem.costs import Regulariser
from dolo_ros.optimization.problem.problem import Problem
from dolo_ros.optimization.problem.spaces import Simplex, Space

TINY = 1e-300  # keeps a logarithm finite


class MirrorDescent(Law):
    """Primal-dual mirror descent, with consensus on the multiplier. With k = t + 1:

    q̃   = q_i + Σ_j w_ij (q̂_j - q_i)
    x̃   = argmin  k^-c (<x, ∇f + ∇gᵀ q̃> + r(x)) + D(x, x_i)
    q_i <- [q̃ + k^(κ-1) (g + ∇g (x̃ - x_i) - k^-κ q̃)]+
    x_i <- Φ(x̃)
    """

    class Options(Law.Options):
        kappa: float | list[float] = option(0.5, "trades regret for violation", least=0, most=1, per_agent=True)
        sigma: float | list[float] = option(1.0, "D is σ‖x - y‖²", above=0, per_agent=True)
        c: float | list[float] | Literal["strongly_convex", "slater"] = option(
            "strongly_convex",
            "step exponent: a number, max(κ, 1 - κ), or 1 - κ under Slater",
            least=0,
            most=1,
            per_agent=True,
        )
        geometry: Literal["euclidean", "kl"] = option("euclidean", "kl: D is the KL divergence, on a simplex")
        weights: Literal["metropolis", "uniform"] = option("metropolis", "uniform is 1/n, as on directed graphs")
        prediction: bool = option(False, "apply the task's Φ")
        regulariser: Literal["explicit", "folded"] = option("explicit", "folded: linearised with the cost")

    kinds = ("coupled",)
    on_average = True
    one_way_links = True
    advice = "try a larger law.sigma"

    @classmethod
    def misfit(cls, options: Any, task: Problem, graph: Graph) -> str | None:
        if np.any(graph.in_degree != graph.out_degree):
            return "on one-way links it needs each agent to hear as many agents as hear it"
        if options.geometry == "kl" and not isinstance(task.space, Simplex):
            return "law.geometry: kl needs decisions on a simplex"
        return super().misfit(options, task, graph)

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.q = np.zeros((len(self.x), brief.rows))
        self.kappa = self.per_agent("kappa")
        self.sigma = self.per_agent("sigma")
        families = {"strongly_convex": np.maximum(self.kappa, 1 - self.kappa), "slater": 1 - self.kappa}
        self.c = families[options.c] if isinstance(options.c, str) else self.per_agent("c")
        self.folded = options.regulariser == "folded"
        self.r = Regulariser() if self.folded else brief.regulariser
        self.w = self.mixing_weights()[:, None]

    def mixing_weights(self) -> Floats:
        """w_ij, on each link."""
        batch = self.batch
        graph = batch.graph
        if self.options.weights == "uniform" or graph.one_way:
            return np.full(len(batch.sender), 1 / graph.agents)
        own_degree = graph.in_degree[batch.agents][batch.receiver]
        their_degree = graph.in_degree[batch.sender]
        return 1 / (1 + np.maximum(own_degree, their_degree))

    def message(self, t: int) -> Message:
        return Message(self.q)

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        k = t + 1.0
        alpha = k**-self.c
        beta = k**-self.kappa
        gamma = k ** (self.kappa - 1)
        x = self.x
        g, jacobian = seen.constraint(x)
        gradient = seen.subgradient(x) if self.folded else seen.gradient(x)

        disagreement = inbox.shared - self.batch.at_links(self.q)
        q = self.q + inbox.total(self.w * inbox.present * disagreement)
        stepped = self.mirror_step(alpha, gradient + transpose_times(jacobian, q), seen.space)
        violation = g + times(jacobian, stepped - x)
        self.q = positive((1 - gamma * beta) * q + gamma * violation)
        self.x = seen.predict(stepped) if self.options.prediction else stepped

    def mirror_step(self, alpha: Any, direction: Floats, space: Space) -> Floats:
        if self.options.geometry == "kl":
            # On a simplex ‖x‖₁ is constant. ‖x‖² has no closed form here, so it is linearised.
            logits = np.log(np.maximum(self.x, TINY)) - alpha * (direction + 2 * self.r.l2 * self.x)
            weights = np.exp(logits - logits.max(axis=1, keepdims=True))
            inside = weights / weights.sum(axis=1, keepdims=True)
            return space.project(inside) if self.options.feedback == "bandit" else inside
        stiffness = 2 * (self.sigma + alpha * self.r.l2)
        unconstrained = (2 * self.sigma / stiffness) * self.x - (alpha / stiffness) * direction
        return space.prox(unconstrained, alpha * self.r.l1 / stiffness)
