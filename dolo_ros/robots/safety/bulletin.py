"""What every robot last said, as each robot knows it, and who has heard each robot's request.

A robot sends its whole table in every message. So a row crosses any connected graph, and whoever learns that a robot
has heard a request also learns all that this robot knew by then. docs/safety.md says why that is enough.
"""

import math
from collections.abc import Callable

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.limits import MAX_ROUNDS
from dolo_ros.network.graph import Batch

# The numbers of a row.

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
        agents = batch.agents
        rows = np.arange(len(agents))
        words = math.ceil(fleet / BITS)
        self._rows = rows
        self._agents = agents
        self._own = (rows, agents)  # each robot's own row in its own table
        self._notice = slice(NOTICE, NOTICE + width)
        self._bits = slice(NOTICE + width, None)

        self.table = np.zeros((len(agents), fleet, NOTICE + width + words))
        self.table[..., START_ROUND] = 1
        self.table[..., self._notice] = first_notices

        # Where the bit of each robot of the fleet is.
        self._word = np.arange(fleet) // BITS
        self._bit = 1 << (np.arange(fleet) % BITS)
        self._own_bit = np.zeros((len(agents), words), dtype=np.int64)
        self._own_bit[rows, self._word[agents]] = self._bit[agents]

        self._receiver = batch.receiver
        self._sender = batch.sender
        self._link = np.zeros((len(agents), fleet), dtype=np.int64)  # to each robot of the batch, from each robot
        self._link[batch.receiver, batch.sender] = np.arange(len(batch.sender))

    @property
    def notices(self) -> Floats:
        """(robots of this batch, robots of the fleet, numbers)."""
        return self.table[..., self._notice]

    def begin(self, t: int) -> None:
        self.table[self._rows, self._agents, START_ROUND] = t
        self.table[self._rows, self._agents, WITNESS] = t == 1
        self.ask(t, np.ones(len(self.table), dtype=bool))

    def post(self, t: int, notices: Floats) -> None:
        self.table[self._rows, self._agents, STAMP] = t
        self.table[self._rows, self._agents, self._notice] = notices

    def ask(self, t: int, who: Bools) -> None:
        """Begin a new request, with the notice of round t."""
        rows = self._rows[who]
        agents = self._agents[who]
        self.table[rows, agents, ASKED] = t
        self.table[rows, agents, self._bits] = self._own_bit[who]

    def answered(self) -> Bools:
        """Whether each robot's request was heard by witnesses that are a majority of the fleet, or else by everyone."""
        words = self.table[self._rows, self._agents, self._bits].astype(np.int64)
        heard = (words[:, self._word] & self._bit) > 0
        witnesses = self.table[..., WITNESS] > 0
        answered = heard.all(axis=1) | is_majority(heard & witnesses)
        self.table[self._rows[answered], self._agents[answered], WITNESS] = 1
        return answered

    def newest_notices(self, tables: Floats) -> Floats:
        """Of this batch's own robots, in these tables."""
        versions = tables.reshape(-1, *self.table.shape[1:])[:, self._agents]
        newest = _age_order(versions).argmax(axis=0)
        return versions[newest, self._rows, self._notice]

    def hear(self, t: int, sent: Ints, tables_on: Callable[[Ints], Floats]) -> None:
        """Merge the tables that are furthest ahead of what is known. `sent` is 0 on a link with nothing new."""
        old = self.table
        senders, has_news = self._best_senders(t, sent)
        row, choice = np.nonzero(has_news)
        if not len(row):
            return
        received = tables_on(self._link[row, senders[row, choice]]).reshape(-1, *old.shape[1:])
        tables = np.concatenate([old, received])

        # Each robot reads its own table first, and again in the place of each sender that has no news.
        read = self._rows[:, None].repeat(1 + TABLES_READ, axis=1)
        read[row, 1 + choice] = len(old) + np.arange(len(received))
        self.table = self._merged(tables, read)

        # A robot that has restarted has forgotten what it acknowledged.
        saw_restart = (self.table[..., START_ROUND] != old[..., START_ROUND]).any(axis=1)
        self.ask(t + 1, saw_restart)

    def _best_senders(self, t: int, sent: Ints) -> tuple[Ints, Bools]:
        """For each robot: the senders whose tables are furthest ahead of its own, and whether each is ahead at all."""
        fleet = self.table.shape[1]
        sent_by = np.zeros(self._link.shape)
        sent_by[self._receiver, self._sender] = sent
        rounds_ahead = np.maximum(sent_by - self.table[..., STAMP], 0)
        # Ties go round the fleet, or some robots would be read by all and others by none.
        turn = (np.arange(fleet) - self._agents[:, None] + t) % fleet
        priority = rounds_ahead * fleet + turn
        senders = np.argsort(-priority, axis=1)[:, :TABLES_READ]
        return senders, rounds_ahead[self._rows[:, None], senders] >= 1

    def _merged(self, tables: Floats, read: Ints) -> Floats:
        """The newest version of each row, with the bits of all that have heard the same request."""
        fleet = self.table.shape[1]
        heads = tables[..., :WITNESS][read]  # (robots of this batch, tables read, robots of the fleet, numbers)
        newest = _age_order(heads).argmax(axis=1)
        newest[self._own] = 0  # a robot knows its own row best
        newest_table = read[self._rows[:, None], newest]
        merged = tables[newest_table, np.arange(fleet)]

        same_life = heads[..., START_ROUND] == merged[:, None, :, START_ROUND]
        same_request = same_life & (heads[..., ASKED] == merged[:, None, :, ASKED])
        bits = tables[..., self._bits].astype(np.int64)[read] * same_request[..., None]
        merged[..., self._bits] = np.bitwise_or.reduce(bits, axis=1) | self._own_bit[:, None]
        return merged


def is_majority(robots: Bools) -> Bools:
    return 2 * robots.sum(axis=1) > robots.shape[1]


def _age_order(rows: Floats) -> Ints:
    """A robot's later life counts as newer, even if its earlier one had run a few rounds ahead."""
    return rows[..., START_ROUND].astype(np.int64) * (MAX_ROUNDS + 1) + rows[..., STAMP].astype(np.int64)
