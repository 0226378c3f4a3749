"""Agents that the scenario switches off: they stand still, hear nothing and say nothing."""

import numpy as np

from dolo_ros.common.arrays import Bools, Ints
from dolo_ros.common.errors import InputError
from dolo_ros.common.limits import MAX_AGENTS, MAX_ROUNDS
from dolo_ros.common.settings import Settings, option
from dolo_ros.network.link_model import LOST, LinkModel


class Failure(Settings):
    agent: int = option(None, "its index", least=0, most=MAX_AGENTS)
    round: int = option(None, "the first round in which it is off", least=1, most=MAX_ROUNDS)
    until: int | None = option(None, "the round in which it is back; by default never", least=1, most=MAX_ROUNDS)

    def check(self) -> None:
        if self.until is not None and self.until <= self.round:
            raise InputError(f"failures: until ({self.until}) must be later than round ({self.round})")


class Failures:
    def __init__(self, failures: list[Failure], agents: int, rounds: int) -> None:
        self.failures = failures
        self.agents = agents
        for failure in failures:
            if failure.agent >= agents:
                raise InputError(f"failures: agents run from 0 to {agents - 1}, not {failure.agent}")
        self.for_good = self.down(rounds)

    def __bool__(self) -> bool:
        return bool(self.failures)

    def down(self, rounds: Ints | int) -> Bools:
        """(..., agents): who is off in these rounds."""
        down = np.zeros((*np.shape(rounds), self.agents), dtype=bool)
        for failure in self.failures:
            down[..., failure.agent] |= (rounds >= failure.round) & (rounds < (failure.until or np.inf))
        return down


class FailingLinkModel(LinkModel):
    """A message is offered only while both ends are on, and is lost if its receiver is off when it lands."""

    def __init__(self, link_model: LinkModel, failures: Failures) -> None:
        super().__init__(link_model.graph, link_model.every)
        self.link_model = link_model
        self.failures = failures
        self.max_delay = link_model.max_delay

    def offered(self, rounds: Ints, links: Ints) -> Bools:
        down = self.failures.down(rounds)
        either_end_down = down[:, self.graph.sender[links]] | down[:, self.graph.receiver[links]]
        return super().offered(rounds, links) & ~either_end_down

    def delays(self, rounds: Ints, links: Ints) -> Ints:
        delays = np.where(self.offered(rounds, links), self.link_model.delays(rounds, links), LOST)
        down = self.failures.down(np.arange(rounds[0], rounds[-1] + self.max_delay + 1))
        landing = np.arange(len(rounds))[:, None] + np.maximum(delays, 0)
        return np.where(down[landing, self.graph.receiver[links]], LOST, delays)
