"""Handing out mass over links that lose, delay and reorder messages, without destroying any."""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.network.graph import Batch
from dolo_ros.network.inbox import Inbox


class RunningTotals:
    """An agent sends the total of all it has given, so one message makes up for every lost one.

    Each total is the sum of two floats, so that a small share still counts after millions of rounds.

    A crash takes its mass with it, and no bookkeeping brings that back. So an agent that joins late opens
    a new epoch, named after its first round. Whoever hears of a later epoch starts its totals afresh, and
    messages of earlier epochs are ignored. Mass is conserved within each epoch.
    """

    def __init__(self, batch: Batch, width: int, epoch: int) -> None:
        self.batch = batch
        self.epoch = np.full((len(batch.agents), 1), float(epoch))
        self.given = np.zeros((len(batch.agents), 2 * width))  # leading parts, then rounding errors
        self.counted = np.zeros((len(batch.links), 2 * width))

    def after_giving(self, share: Floats) -> Floats:
        """The message of a round in which `share` is given."""
        total, error = np.split(self.given, 2, axis=1)
        new_total = total + share
        taken = new_total - total
        rounded_off = (total - (new_total - taken)) + (share - taken)  # Knuth's two-sum
        return np.hstack([self.epoch, new_total, error + rounded_off])

    def exchange(self, share: Floats, inbox: Inbox) -> tuple[Floats, Bools]:
        """Give `share`. Returns the mass that has newly arrived, and who has entered a new epoch."""
        their_epoch = inbox.shared[:, :1]
        their_totals = inbox.shared[:, 1:]
        latest = self.epoch.copy()
        np.maximum.at(latest[:, 0], self.batch.receiver, their_epoch[:, 0])
        renewed = latest > self.epoch
        self.given = self.after_giving(share)[:, 1:] * ~renewed
        self.epoch = latest

        before = self.counted * ~self.batch.at_links(renewed)
        is_current = their_epoch == self.batch.at_links(latest)
        self.counted = np.where(is_current, their_totals, before)
        total, error = np.split(self.counted - before, 2, axis=1)
        return self.batch.total(total + error), renewed
