"""What each link was given, and what it delivered."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, ratio
from dolo_ros.network.link_model import LOST, LinkModel


class Delivery:
    def __init__(self, link_model: LinkModel) -> None:
        self.link_model, self.graph = link_model, link_model.graph
        self.offered, self.delivered, self.delay, self.newest = np.zeros((4, len(self.graph)), dtype=np.int64)

    def offer(self, rounds: Ints, present: Bools, last_round: int) -> None:
        """A message counts as offered while both of its ends are running, unless it is in flight at the end."""
        links = np.arange(len(self.graph))
        offered = self.link_model.offered(rounds, links)
        if rounds[-1] + self.link_model.max_delay > last_round:
            offered = offered & (rounds[:, None] + self.link_model.delays(rounds, links) <= last_round)
        if not present.all():
            offered = offered & present[:, self.graph.sender] & present[:, self.graph.receiver]
        self.offered += offered.sum(axis=0)

    def deliver_block(self, rounds: Ints, delays: Ints) -> None:
        lost = (delays == LOST).sum(axis=0)
        self.newest = np.maximum(self.newest, ((delays != LOST) * rounds[:, None]).max(axis=0))
        self.delivered += len(delays) - lost
        self.delay += delays.sum(axis=0) - LOST * lost

    def deliver(self, links: Ints, sent: Ints, delays: Ints) -> None:
        np.maximum.at(self.newest, links, sent)
        np.add.at(self.delivered, links, 1)
        np.add.at(self.delay, links, delays)

    def working(self, rounds: int) -> Bools:
        """The links that delivered in the last quarter of the run, or lately by their own standard."""
        usual_gap = ratio(self.newest * 1.0, self.delivered * 1.0)
        return (self.delivered > 0) & (rounds - self.newest <= rounds / 4 + 10 * usual_gap + self.link_model.max_delay)

    def rates(self) -> Floats:
        return np.minimum(ratio(self.delivered * 1.0, self.offered * 1.0, np.nan), 1)

    def mean_delays(self) -> Floats:
        return ratio(self.delay * 1.0, self.delivered * 1.0, np.nan)

    def summary(self) -> dict[str, float | None]:
        offered, delivered = int(self.offered.sum()), int(self.delivered.sum())
        return {
            "delivery_rate": min(delivered / offered, 1.0) if offered else None,
            "mean_delay": int(self.delay.sum()) / delivered if delivered else None,
        }
