"""The whole fleet in one process, a block of rounds at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, norm
from dolo_ros.engine.in_flight import MessagesInFlight, Rows
from dolo_ros.engine.observer import probe_width
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.team import Team
from dolo_ros.network.link_model import LOST, LinkModel
from dolo_ros.robots.status import HOLD, POSITION, REST
from dolo_ros.tasks.task import scene_of

NUMBERS_PER_BLOCK = 2**20  # enough to hide NumPy's cost per call, few enough to stay in cache
LONGEST_BLOCK = 256


@dataclass(frozen=True)
class Life:
    """The rounds that an agent played between one start and its next stop."""

    agent: int
    first: int
    last: int


@dataclass(frozen=True)
class Block:
    """Consecutive rounds. An absent agent's decisions are NaN."""

    rounds: Ints
    data: Floats
    decisions: Floats
    status: Floats  # of the bodies, if there are any
    probes: Floats
    delays: Ints  # (rounds, links), by the round of sending


def blocks_of_rounds(scenario: Scenario, last: int, first: int = 1) -> Iterator[Ints]:
    per_round = (
        scenario.agents * (scenario.sample.shape[1] + scenario.task.dim) + len(scenario.graph) * scenario.task.dim
    )
    length = min(max(NUMBERS_PER_BLOCK // per_round, 1), LONGEST_BLOCK)
    return (np.arange(start, min(start + length, last + 1)) for start in range(first, last + 1, length))


class Simulator:
    """Iterating gives blocks until the last round, or until the law diverges.

    Lives, links, rows, probes and status come from the scenario, unless a replay brings recorded ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        rounds: int | None = None,
        lives: Sequence[Life] | None = None,
        link_model: LinkModel | None = None,
        measured: Floats | None = None,
        probes: Floats | None = None,
        status: Floats | None = None,
    ) -> None:
        self.scenario, self.rounds = scenario, rounds or scenario.rounds
        self.link_model, self.measured, self.probes = link_model or scenario.link_model, measured, probes
        self.status = status
        self.diverged_in: int | None = None
        self.everyone = np.arange(scenario.agents)
        self._places = np.full((scenario.agents, 2), np.nan)  # where each robot last was
        # Agents that start and stop together make one team.
        spans: dict[tuple[int, int], list[int]] = defaultdict(list)
        for life in lives or ():
            spans[life.first, life.last].append(life.agent)
        members = (
            {span: np.unique(agents) for span, agents in spans.items()} if lives else {(1, self.rounds): self.everyone}
        )
        self.teams = [(first, last, Team(scenario, agents, first)) for (first, last), agents in members.items()]
        self.in_flight = MessagesInFlight(
            scenario.graph, self.teams[0][2].sizes, min(self.link_model.max_delay, self.rounds)
        )

    def __iter__(self) -> Iterator[Block]:
        for rounds in blocks_of_rounds(self.scenario, self.rounds):
            with np.errstate(all="ignore"):  # divergence is found below, and reported once
                block, present = self._play(rounds)
                played = block.decisions if present.all() else np.where(present[..., None], block.decisions, 0)
                sound = self.teams[0][2].sound(played)
            if not sound.all():
                good = int(np.argmin(sound))
                self.diverged_in = int(rounds[good])
                if good:
                    yield Block(*(array[:good] for array in vars(block).values()))
                return
            yield block

    def _play(self, rounds: Ints) -> tuple[Block, Bools]:
        scenario, in_flight = self.scenario, self.in_flight
        present = np.zeros((len(rounds), scenario.agents), dtype=bool)
        seats = []
        for first, last, team in self.teams:
            whole = len(team.batch.agents) == scenario.agents
            agents: Rows = slice(None) if whole else team.batch.agents
            present[max(first - rounds[0], 0) : max(last + 1 - rounds[0], 0), agents] = True
            seats.append((first, last, team, agents, slice(None) if whole else team.batch.links))
        delays = self._delays(rounds, present)
        in_flight.schedule(rounds, delays)
        data = self._rows(rounds)
        decisions = np.full((*present.shape, scenario.task.dim), np.nan)
        probes = np.zeros((*present.shape, probe_width(scenario)))
        status = self._status(rounds, present)

        for k, t in enumerate(rounds.tolist()):
            playing = [seat for seat in seats if seat[0] <= t <= seat[1]]
            for first, _, team, agents, links in playing:
                if t == first > 1 and scenario.body:
                    team.resume_at(self._places[agents] if self.status is None else self.status[t - 1, agents, REST])
                rows, bodies = data[k, agents], status[k, agents]
                message = team.play(t, rows, bodies)
                if scenario.status_width:
                    data[k, agents], status[k, agents] = rows, bodies
                    self._places[agents] = bodies[:, POSITION]
                decisions[k, agents] = message.decision
                in_flight.send(t, agents, links, message)
            for _, _, team, agents, links in playing:
                team.collect(t, *in_flight.deliver(t, links))
                probed = team.update(t, None if self.probes is None else np.array(self.probes[t - 1, agents]))
                if probed is not None:
                    probes[k, agents] = probed
        if reach := scenario.graph.radio_range:  # for the count of deliveries, by where both were at sending
            scene, graph = scene_of(scenario.task, data, decisions, status), scenario.graph
            assert scene is not None
            delays = np.where(
                norm(scene.robots[:, graph.sender] - scene.robots[:, graph.receiver]) <= reach, delays, LOST
            )
        return Block(rounds, data, decisions, status, probes, delays), present

    def _rows(self, rounds: Ints) -> Floats:
        if self.measured is not None and self.scenario.measured:
            return self.measured[rounds - 1]
        foreseen = self.scenario.task.sense(rounds, self.everyone)
        # A goal may have been changed while the run went on.
        return (
            foreseen if self.measured is None else np.where(np.isnan(rows := self.measured[rounds - 1]), foreseen, rows)
        )

    def _status(self, rounds: Ints, present: Bools) -> Floats:
        """Of a simulated body's recorded status, only its being held comes from outside."""
        status = np.zeros((*present.shape, self.scenario.status_width))
        if self.status is not None:
            known = slice(None) if self.scenario.on_robots else HOLD
            status[..., known] = np.nan_to_num(self.status[rounds - 1][..., known])
        status[~present] = np.nan
        return status

    def _delays(self, rounds: Ints, present: Bools) -> Ints:
        graph = self.scenario.graph
        delays = self.link_model.delays(rounds, np.arange(len(graph)))
        if rounds[-1] + self.link_model.max_delay > self.rounds:
            delays = np.where(rounds[:, None] + delays > self.rounds, LOST, delays)
        return delays if present.all() else np.where(present[:, graph.sender], delays, LOST)
