"""What each link was given, and what it delivered."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, ratio
from dolo_ros.network.link_model import LOST, LinkModel

# A link still works while its last silence is no longer than these two together.
SILENT_SHARE = 0.25  # of the run
SILENT_GAPS = 10  # of its usual gaps between messages, so that a link which seldom delivers is not taken for dead


class Delivery:
    def __init__(self, link_model: LinkModel) -> None:
        self.link_model = link_model
        self.graph = link_model.graph
        links = len(self.graph)
        self.offered = np.zeros(links, dtype=np.int64)
        self.delivered = np.zeros(links, dtype=np.int64)
        self.delay = np.zeros(links, dtype=np.int64)  # summed over the delivered messages
        self.newest = np.zeros(links, dtype=np.int64)  # the round in which the newest of them was sent

    def offer(self, rounds: Ints, present: Bools, last_round: int) -> None:
        """A message counts as offered while both of its ends are running, unless it is in flight at the end."""
        links = np.arange(len(self.graph))
        offered = self.link_model.offered(rounds, links)
        if rounds[-1] + self.link_model.max_delay > last_round:
            due = rounds[:, None] + self.link_model.delays(rounds, links)
            offered = offered & (due <= last_round)
        if not present.all():
            offered = offered & present[:, self.graph.sender] & present[:, self.graph.receiver]
        self.offered += offered.sum(axis=0)

    def deliver_block(self, rounds: Ints, delays: Ints) -> None:
        lost = (delays == LOST).sum(axis=0)
        sent = np.where(delays == LOST, 0, rounds[:, None])
        self.newest = np.maximum(self.newest, sent.max(axis=0))
        self.delivered += len(delays) - lost
        self.delay += delays.sum(axis=0) - LOST * lost

    def deliver(self, links: Ints, sent: Ints, delays: Ints) -> None:
        np.maximum.at(self.newest, links, sent)
        np.add.at(self.delivered, links, 1)
        np.add.at(self.delay, links, delays)

    def working(self, rounds: int) -> Bools:
        """The links that delivered in the last quarter of the run, or lately by their own standard."""
        usual_gap = ratio(self.newest.astype(float), self.delivered.astype(float))
        longest_silence = SILENT_SHARE * rounds + SILENT_GAPS * usual_gap + self.link_model.max_delay
        return (self.delivered > 0) & (rounds - self.newest <= longest_silence)

    def rates(self) -> Floats:
        return np.minimum(ratio(self.delivered.astype(float), self.offered.astype(float), np.nan), 1)

    def mean_delays(self) -> Floats:
        return ratio(self.delay.astype(float), self.delivered.astype(float), np.nan)

    def summary(self) -> dict[str, float | None]:
        offered = int(self.offered.sum())
        delivered = int(self.delivered.sum())
        return {
            "delivery_rate": min(delivered / offered, 1.0) if offered else None,
            "mean_delay": int(self.delay.sum()) / delivered if delivered else None,
        }
