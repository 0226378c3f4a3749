"""Algorithm 1 of the paper below, with the running totals of Hadjicostis, Vaidya and Domínguez-García.

K. Inoue, N. Hayashi and S. Takai, "Distributed zeroth-order online optimization with communication delays",
IET Control Theory & Applications 19(1), e12759, 2025. doi:10.1049/cth2.12759
"""

import numpy as np

from dolo_ros.common.arrays import Floats, positive, transpose_times
from dolo_ros.common.settings import option
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.laws.running_totals import RunningTotals
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message

STARVED = 1e-6  # an agent with no more ψ than this stops giving its mass away
WELL_FED = 0.05  # with this much ψ, its multiplier is worth keeping through a new epoch


class PushSum(Law):
    """Primal-dual descent on directed graphs. Each agent shares out a mass (ψ, ρ, y).

    (ψ, ξ, ζ) = the share it keeps + the shares that have arrived
    x_i <- P(x_i - a (∇f + ∇gᵀ ξ / ψ))
    ρ   <- [ξ + a (ζ - b ξ)]+
    y   <- ζ + g(x_i) - last round's g
    """

    class Options(Law.Options):
        step: float = option(0.3, "a is step / √t", above=0)
        damping: float = option(1.0, "b is damping t^-damping_decay", least=0)
        damping_decay: float = option(0.2, "see damping", least=0)
        as_printed: bool = option(False, "use ζ / ψ in the update of ρ, as the paper does")

    kinds = ("coupled",)
    on_average = True
    one_way_links = True

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        self.last_g = np.zeros((len(self.x), brief.rows))
        self.trusted = np.zeros_like(self.last_g)  # the last multiplier from a time when the agent was well fed
        self.mass = self.new_mass()
        self.totals = RunningTotals(batch, self.mass.shape[1], epoch=brief.first_round)
        self.fraction = 1 / (batch.graph.out_degree[batch.agents, None] + 1)

    def new_mass(self) -> Floats:
        psi = np.ones((len(self.x), 1))
        return np.hstack([psi, self.trusted, self.last_g])

    def share(self) -> tuple[Floats, Floats]:
        """What goes to each listener, and what stays."""
        psi = self.mass[:, :1]
        fed = psi > STARVED
        share = self.mass * self.fraction
        return share * fed, np.where(fed, share, self.mass)

    def message(self, t: int) -> Message:
        given, _ = self.share()
        return Message(self.totals.after_giving(given))

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        a = self.options.step / t**0.5
        b = self.options.damping * t**-self.options.damping_decay
        g, jacobian = seen.constraint(self.x)
        given, kept = self.share()
        arrived, renewed = self.totals.exchange(given, inbox)
        gathered = np.where(renewed, self.new_mass(), kept) + arrived

        psi, xi, zeta = np.split(gathered, [1, 1 + self.brief.rows], axis=1)
        weight = np.where(psi > STARVED, psi, 1.0)
        multiplier = xi / weight
        direction = seen.subgradient(self.x) + transpose_times(jacobian, multiplier)
        self.x = seen.space.project(self.x - a * direction)

        violation = zeta / weight if self.options.as_printed else zeta
        rho = positive(xi + a * (violation - b * xi))
        y = zeta + g - self.last_g
        self.mass = np.hstack([psi, rho, y])
        self.last_g = g
        self.trusted = np.where(psi > WELL_FED, multiplier, self.trusted)
