"""What every robot last said, as each robot knows it, and who has heard each robot's request.

A robot sends its whole table in every message. So a row crosses any connected graph, and whoever learns that a robot
has heard a request also learns all that this robot knew by then. docs/safety.md says why that is enough.
"""

from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.limits import MAX_ROUNDS
from dolo_ros.network.graph import Batch

STAMP = 0  # the round in which the robot wrote this row
START_ROUND = 1  # the round in which its agent started
ASKED = 2  # the round of its latest request
WITNESS = 3  # whether it knows all that it ever acknowledged. After a restart it first has to learn that again
NOTICE = 4  # what it has to say. After that comes a bit for each robot that has heard the request
BITS = 48  # to a float, which holds them exactly
TABLES_READ = 3  # in a round, so that a robot's work does not grow with the square of the fleet


class Bulletin:
    def __init__(self, first_notices: Floats, batch: Batch) -> None:
        fleet, width = first_notices.shape
        agents, receiver, sender = batch.agents, batch.receiver, batch.sender
        self._notice, self._bits = slice(NOTICE, NOTICE + width), slice(NOTICE + width, None)
        self.table = np.zeros((len(agents), fleet, NOTICE + width + -(-fleet // BITS)))
        self.table[..., START_ROUND], self.table[..., self._notice] = 1, first_notices
        self._own, self._receiver, self._sender = (np.arange(len(agents)), agents), receiver, sender
        self._word, self._bit = np.arange(fleet) // BITS, 1 << np.arange(fleet) % BITS
        self._own_bit = np.zeros((len(agents), self._word[-1] + 1), dtype=np.int64)
        self._own_bit[self._own[0], self._word[agents]] = self._bit[agents]
        self._link = np.zeros((len(agents), fleet), dtype=np.int64)
        self._link[receiver, sender] = np.arange(len(sender))

    @property
    def notices(self) -> Floats:
        """(robots of this batch, robots of the fleet, numbers)."""
        return self.table[..., self._notice]

    def begin(self, t: int) -> None:
        self.table[(*self._own, START_ROUND)], self.table[(*self._own, WITNESS)] = t, t == 1
        self.ask(t, np.ones(len(self.table), dtype=bool))

    def post(self, t: int, notices: Floats) -> None:
        self.table[(*self._own, STAMP)], self.table[(*self._own, self._notice)] = t, notices

    def ask(self, t: int, who: Bools) -> None:
        """Begin a new request, with the notice of round t."""
        rows = self._own[0][who], self._own[1][who]
        self.table[(*rows, ASKED)], self.table[(*rows, self._bits)] = t, self._own_bit[who]

    def answered(self) -> Bools:
        """Whether each robot's request was heard by witnesses that are a majority of the fleet, or else by everyone."""
        heard = self.table[(*self._own, self._bits)].astype(np.int64)[:, self._word] & self._bit > 0
        answered = heard.all(axis=1) | is_majority(heard & (self.table[..., WITNESS] > 0))
        self.table[self._own[0][answered], self._own[1][answered], WITNESS] = 1
        return answered

    def newest_notices(self, tables: Floats) -> Floats:
        """Of this batch's own robots, in these tables."""
        rows = tables.reshape(-1, *self.table.shape[1:])[:, self._own[1]]
        return rows[_age_order(rows).argmax(axis=0), self._own[0], self._notice]

    def hear(self, t: int, sent: Ints, tables_on: Callable[[Ints], Floats]) -> None:
        """Merge the tables that are furthest ahead of what is known. `sent` is 0 on a link with nothing new."""
        table, (rows, agents), fleet = self.table, self._own, self.table.shape[1]
        ahead = np.zeros(self._link.shape)
        ahead[self._receiver, self._sender] = sent
        # Ties go round the fleet, or some robots would be read by all and others by none.
        ahead = np.maximum(ahead - table[..., STAMP], 0) * fleet + (np.arange(fleet) - agents[:, None] + t) % fleet
        chosen = np.argsort(-ahead, axis=1)[:, :TABLES_READ]
        row, place = np.nonzero(ahead[rows[:, None], chosen] >= fleet)
        if not len(row):
            return
        tables = np.concatenate([table, tables_on(self._link[row, chosen[row, place]]).reshape(-1, *table.shape[1:])])
        read = rows[:, None].repeat(1 + TABLES_READ, axis=1)
        read[row, 1 + place] = len(rows) + np.arange(len(row))

        heads = tables[..., :WITNESS][read]
        newest = _age_order(heads).argmax(axis=1)
        newest[self._own] = 0
        merged = tables[read[rows[:, None], newest], np.arange(fleet)]
        same = (heads[..., START_ROUND] == merged[:, None, :, START_ROUND]) & (
            heads[..., ASKED] == merged[:, None, :, ASKED]
        )
        bits = tables[..., self._bits].astype(np.int64)[read] * same[..., None]
        merged[..., self._bits] = np.bitwise_or.reduce(bits, axis=1) | self._own_bit[:, None]
        self.table = merged
        # A robot that has restarted has forgotten what it acknowledged.
        self.ask(t + 1, (merged[..., START_ROUND] != table[..., START_ROUND]).any(axis=1))


def is_majority(robots: Bools) -> Bools:
    return 2 * robots.sum(axis=1) > robots.shape[1]


def _age_order(rows: Floats) -> Ints:
    """A robot's later life counts as newer, even if its earlier one had run a few rounds ahead."""
    return rows[..., START_ROUND].astype(np.int64) * (MAX_ROUNDS + 1) + rows[..., STAMP].astype(np.int64)
