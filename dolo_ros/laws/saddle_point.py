"""Algorithm 1, and with bandit feedback Algorithm 2, of:

W. Yan and X. Cao, "Decentralized Multitask Online Convex Optimization Under Random Link Failures",
IEEE Transactions on Signal Processing 72, 622-635, 2024. doi:10.1109/TSP.2023.3348954
"""

import numpy as np

from dolo_ros.common.arrays import positive
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox


class SaddlePoint(Law):
    """Gradient descent on the decision, and damped ascent on a multiplier for each link.

    x_i  <- P(x_i - η (∇f(x_i) + 2 Σ_j λ_ij ∇₁g(x_i, x̂_j)))
    λ_ij <- [λ_ij + η (g(x_i, x̂_j) - δ η λ_ij)]+
    """

    class Options(Law.Options):
        step: float = option(0.05, "step size η", above=0)
        damping: float = option(1.0, "multiplier damping δ", least=0)
        tighten: float = option(0.0, "margin κ added to every constraint", least=0)
        doubling: bool = option(False, "epochs of 2^k rounds at step / √(2^k), for runs with no known end")

    kinds = ("pairwise",)
    on_average = True

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.multipliers = np.zeros((len(batch.links), brief.rows))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        eta = self.step(t)
        delta = self.options.damping
        kappa = self.options.tighten
        g = self.brief.pairwise
        lam = self.multipliers
        own = self.batch.at_links(self.x)
        theirs = inbox.shared

        direction = seen.subgradient(self.x) + 2 * inbox.total(g.pull(own, theirs, lam))
        self.x = seen.space.project(self.x - eta * direction)

        ascent = g.value(own, theirs) + kappa - delta * eta * lam
        self.multipliers = positive(lam + eta * ascent) * self.carried(t, inbox)

    def step(self, t: int) -> float:
        epoch = t.bit_length() - 1 if self.options.doubling else 0  # ⌊log₂ t⌋
        return self.options.step / 2 ** (epoch / 2)

    def carried(self, t: int, inbox: Inbox) -> np.ndarray:
        """Multipliers stay at zero until their link delivers, and return to it when an epoch ends."""
        next_is_power_of_two = (t + 1).bit_count() == 1
        if self.options.doubling and next_is_power_of_two:
            return np.zeros_like(inbox.heard)
        return inbox.heard
