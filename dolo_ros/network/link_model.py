"""What the scenario does to each message: a delay in rounds, or loss."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints
from dolo_ros.common.draws import ONCE, Draws
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_AGENTS, MAX_DELAY, MAX_ROUNDS
from dolo_ros.common.settings import Settings, option
from dolo_ros.files.trace import Trace, read_trace
from dolo_ros.network.graph import Graph

LOST = -1  # in the place of a delay
LEAST_DELIVERY = 1e-12  # stands for the chance of delivery on a link that loses all, since it is divided by
RENEWALS_BACK = 30  # mean times between renewals. The chance of none in that long is below 1e-13
ROUNDS_AT_ONCE = 64  # for which bursts are drawn, so that a long look back takes little memory


class Bursts(Settings):
    share: float = option(0.2, "long-run share of rounds in which a link is bad", above=0, most=0.99)
    length: float = option(10.0, "mean length of a burst, in rounds", least=1, most=10_000)
    loss: float = option(1.0, "loss while a link is bad", least=0, most=1)

    def check(self) -> None:
        if self.length * (1 - self.share) < 1:
            raise InputError(f"network.bursts.length must be at least {1 / (1 - self.share):.3g} at that share")


class Outage(Settings):
    rounds: tuple[int, int] = option(None, "first and last round", least=1, most=MAX_ROUNDS)
    agents: list[int] | None = option(None, "cut these off from the rest; by default cut all", least=0, most=MAX_AGENTS)


class Network(Settings):
    loss: float | tuple[float, float] = option(0.0, "chance of loss, or a range to draw one per link", least=0, most=1)
    delay: int | tuple[int, int] = option(
        0, "in rounds or a time such as 150ms, or a range drawn per message", least=0, most=MAX_DELAY
    )
    bursts: Bursts | None = option(None, "Gilbert-Elliott bursts: {share, length, loss}")
    outages: list[Outage] = option([], "timed cuts: [{rounds: [first, last], agents: [...]}]")
    every: int = option(1, "send only in every n-th round", least=1, most=MAX_ROUNDS)
    trace: Path | None = option(None, "CSV of the delivered messages, in place of drawn losses and delays")

    def check(self) -> None:
        ranges = [
            ("loss", self.loss),
            ("delay", self.delay),
            *(("outages", cut.rounds) for cut in self.outages),
        ]
        for name, value in ranges:
            if isinstance(value, tuple) and value[0] > value[1]:
                raise InputError(f"network.{name}: {list(value)} must be [low, high], with the lower first")
        others = [name for name in ("loss", "delay", "bursts", "outages") if getattr(self, name)]
        if self.trace and others:
            raise InputError(
                f"network.trace replaces the drawn losses and delays: remove network.{', network.'.join(others)}, "
                "or replace the whole section with --set 'network={trace: FILE}'"
            )

    def build(self, graph: Graph, seed: int) -> "LinkModel":
        if self.trace:
            return TracedLinkModel(graph, self.every, read_trace(self.trace), self.trace)
        return RandomLinkModel(graph, self, seed)


class LinkModel(ABC):
    max_delay: int

    def __init__(self, graph: Graph, every: int) -> None:
        self.graph = graph
        self.every = every

    def offered(self, rounds: Ints, links: Ints) -> Bools:
        """(rounds, links): whether there is a message to lose."""
        return self.graph.present(rounds, links) & ((rounds - 1) % self.every == 0)[:, None]

    @abstractmethod
    def delays(self, rounds: Ints, links: Ints) -> Ints:
        """(rounds, links) for consecutive rounds: the delay of the message sent in each, or LOST."""


class _BurstState(NamedTuple):
    round: int
    links: Ints
    bad: Bools


class RandomLinkModel(LinkModel):
    def __init__(self, graph: Graph, network: Network, seed: int) -> None:
        super().__init__(graph, network.every)
        self.network = network
        self.min_delay, self.max_delay = map(int, np.broadcast_to(network.delay, 2))
        self._fate = Draws(seed, "fate")
        self._weather = Draws(seed, "bursts")
        low, high = np.broadcast_to(network.loss, 2)
        self._loss = Draws(seed, "loss rate").uniform(ONCE, graph.keys, 1, low, high)[0, :, 0]
        self._last_state: _BurstState | None = None
        for outage in network.outages:
            if outage.agents and max(outage.agents) >= graph.agents:
                raise InputError(f"network.outages: agents run from 0 to {graph.agents - 1}, not {max(outage.agents)}")

    def delays(self, rounds: Ints, links: Ints) -> Ints:
        loss: Floats = self._loss[links]
        if bursts := self.network.bursts:
            loss = np.where(self._bad(rounds, links, bursts), np.maximum(loss, bursts.loss), loss)
        # One draw decides both: below the loss rate it is lost, and the rest is spread over the delays.
        fate = self._fate.uniform(rounds, self.graph.keys[links], 1)[..., 0] - loss
        spread = (self.max_delay - self.min_delay + 1) / np.maximum(1 - loss, LEAST_DELIVERY)
        delays = np.minimum(self.min_delay + (fate * spread).astype(np.int64), self.max_delay)
        delivered = (fate >= 0) & self.offered(rounds, links)
        for outage in self.network.outages:
            delivered &= ~self._cut(rounds, links, outage)
        return np.where(delivered, delays, LOST)

    def _cut(self, rounds: Ints, links: Ints, outage: Outage) -> Bools:
        first, last = outage.rounds
        during = ((first <= rounds) & (rounds <= last))[:, None]
        if outage.agents is None:
            return during
        sender_cut_off = np.isin(self.graph.sender[links], outage.agents)
        receiver_cut_off = np.isin(self.graph.receiver[links], outage.agents)
        return during & (sender_cut_off != receiver_cut_off)

    def _bad(self, rounds: Ints, links: Ints, bursts: Bursts) -> Bools:
        """The two-state chain, run as "sometimes draw the state afresh", so that a node can join at any round."""
        renewal = 1 / (bursts.length * (1 - bursts.share))
        first = int(rounds[0])
        last = self._last_state
        if last and last.round == first - 1 and np.array_equal(last.links, links):
            bad = last.bad
        else:  # from so far back that a renewal has surely happened since
            first = max(0, first - math.ceil(RENEWALS_BACK / renewal))
            bad = np.zeros(len(links), dtype=bool)

        states = np.empty((len(rounds), len(links)), dtype=bool)
        stop = rounds[-1] + 1
        for start in range(first, stop, ROUNDS_AT_ONCE):
            span = np.arange(start, min(start + ROUNDS_AT_ONCE, stop))
            draws = self._weather.uniform(span, self.graph.keys[links], 1)[..., 0]
            for t, draw in zip(span, draws):
                chance = renewal if t else 1.0  # round 0 draws every link's first state
                renewed = draw < chance
                bad = np.where(renewed, draw < chance * bursts.share, bad)
                if t >= rounds[0]:
                    states[t - rounds[0]] = bad
        self._last_state = _BurstState(int(rounds[-1]), links, bad)
        return states


class TracedLinkModel(LinkModel):
    def __init__(self, graph: Graph, every: int, trace: Trace, source: Path) -> None:
        super().__init__(graph, every)
        link = graph.find(trace.sender, trace.receiver)
        if np.any(link < 0):
            row = np.argmax(link < 0)
            raise InputError(
                f"{source}, line {trace.line[row]}: the graph has no link "
                f"from agent {trace.sender[row]} to agent {trace.receiver[row]}"
            )
        order = np.argsort(trace.round, kind="stable")
        self._round = trace.round[order]
        self._link = link[order]
        self._delay = trace.delay[order]
        self.max_delay = int(self._delay.max(initial=0))

    def delays(self, rounds: Ints, links: Ints) -> Ints:
        rows = slice(*np.searchsorted(self._round, [rounds[0], rounds[-1] + 1]))
        never = np.iinfo(np.int64).max
        delays = np.full((len(rounds), len(self.graph)), never)
        # Of a message that arrived twice, the first copy counts.
        np.minimum.at(delays, (self._round[rows] - rounds[0], self._link[rows]), self._delay[rows])
        return np.where(delays == never, LOST, delays)[:, links]
