"""Estimation by passing readings on."""

import numpy as np

from dolo_ros.common.settings import option
from dolo_ros.estimation.relay import Relay
from dolo_ros.laws.law import Brief, Law, Observation
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox, Message


class RelayLaw(Law):
    """Agents pass on the fleet's newest readings, and each minimises the cost of all that it has heard.

        K_i <- K_i ∪ own readings ∪ those in the messages, less those older than the horizon
        x_i  = argmin prior_i(x) + Σ_{r in K_i} cost_r(x)

    A reading that leaves K_i stays in the prior. Estimates are never exchanged, so nothing is counted twice.
    """

    class Options(Law.Options):
        horizon: int = option(32, "rounds for which a late reading can still be used", least=2, most=500)
        relayed: int = option(16, "a message has room for this many rounds of one robot's readings", least=1)

    kinds = ("pairwise",)
    one_way_links, bandit = True, False
    advice = "check the sightings for huge numbers"

    def __init__(self, options: Options, batch: Batch, brief: Brief) -> None:
        super().__init__(options, batch, brief)
        assert brief.estimator
        horizon = options.horizon + brief.max_lag
        self.estimator = each = brief.estimator(horizon)
        relayed = options.relayed * brief.send_every * np.array(each.per_round)
        self.known, self.belief = (
            Relay(len(batch.agents), batch.graph.agents, relayed, each.width, horizon),
            each.belief,
        )

    def message(self, t: int) -> Message:
        return Message(self.known.newest())

    def update(self, t: int, inbox: Inbox, seen: Observation) -> None:
        links = np.flatnonzero(inbox.fresh & inbox.present[:, 0])
        own = self.estimator.readings(seen.rounds, seen.data)
        self.known.hear(t, *own, self.batch.receiver[links], inbox.shared[links])
        self.estimator.update(t, self.known)
        self.x, self.belief = self.estimator.estimate, self.estimator.belief
