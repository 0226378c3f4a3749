"""The recent readings of a fleet, as each agent has heard of them.

A reading is passed on as it was made, with its source and its round. So it counts once however many ways it arrives by,
and at its own time however late it is.
"""

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints

SOURCE, ROUND = 0, 1  # with the slot that it filled, these name a reading
NAMED = 3  # its values follow
MOST_SLOTS = 2**16  # in one round of one source, so that a reading's name fits in one integer


class Relay:
    """A row for each reading that an agent of the batch knows, in order of track, source and age.

    A channel is what readings are about, such as one target. A track is one channel of one agent of the batch.
    """

    def __init__(self, agents: int, fleet: int, relayed: Ints, width: int, horizon: int) -> None:
        """`relayed` is how many readings of each channel a message has room for."""
        self.agents = agents
        self.fleet = fleet
        self.channels = len(relayed)
        self.horizon = horizon
        # A message is a list of places, channel after channel.
        self._room = relayed
        self._first_place = relayed.cumsum() - relayed
        self._channel_at = np.arange(self.channels).repeat(relayed)
        self.track: Ints = np.zeros(0, dtype=np.int64)
        self.rows: Floats = np.zeros((0, NAMED + width))
        self.fresh: Bools = np.zeros(0, dtype=bool)  # first heard in this round

    @property
    def source(self) -> Ints:
        return self.rows[:, SOURCE].astype(np.int64)

    @property
    def values(self) -> Floats:
        return self.rows[:, NAMED:]

    def hear(self, t: int, own_tracks: Ints, own_rows: Floats, receivers: Ints, messages: Floats) -> None:
        """Add the agents' own readings and those in the messages, and forget what is older than the horizon."""
        heard_rows = messages.reshape(-1, self.rows.shape[1])
        heard_tracks = (receivers[:, None] * self.channels + self._channel_at).ravel()
        track = np.concatenate([self.track, own_tracks, heard_tracks])
        rows = np.concatenate([self.rows, own_rows, heard_rows])

        names = rows[:, :NAMED].copy()
        names[:, ROUND] = t - names[:, ROUND]  # its age. An empty place has round 0, and so is always too old
        limits = (self.fleet, min(self.horizon, t), MOST_SLOTS)
        usable = np.flatnonzero(((names >= 0) & (names < limits)).all(axis=1))

        source, age, slot = names[usable].astype(np.int64).T
        keys = np.ravel_multi_index((track[usable], source, age, slot), (self.agents * self.channels, *limits))
        _, first_of_each = np.unique(keys, return_index=True)
        kept = usable[first_of_each]
        self.fresh = kept >= len(self.track)
        self.track = track[kept]
        self.rows = rows[kept]

    def newest(self) -> Floats:
        """A message for each agent. On each channel, every source's newest reading goes first, and then its next."""
        rank = _places_in_runs(self.track * self.fleet + self.source)  # 0 for a source's newest
        by_urgency = np.lexsort((-self.rows[:, ROUND], rank, self.track))
        agent, channel = np.divmod(self.track, self.channels)
        place_in_channel = _places_in_runs(self.track)
        place = self._first_place[channel] + place_in_channel
        fits = place_in_channel < self._room[channel]

        message = np.zeros((self.agents, len(self._channel_at), self.rows.shape[1]))
        message[agent[fits], place[fits]] = self.rows[by_urgency[fits]]
        return message.reshape(self.agents, -1)


def named(sources: Ints, rounds: Ints, slots: Ints, *values: Floats) -> Floats:
    return np.column_stack([sources, rounds, slots, *values])


def _places_in_runs(ascending: Ints) -> Ints:
    """For each value, how many equal ones come before it."""
    return np.arange(len(ascending)) - np.searchsorted(ascending, ascending)
