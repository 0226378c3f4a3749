"""The whole fleet in one process, a block of rounds at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, norm
from dolo_ros.engine.decider import OVERFLOW
from dolo_ros.engine.in_flight import MessagesInFlight
from dolo_ros.engine.observer import probe_width
from dolo_ros.engine.radio_range import radio_positions
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.team import Team
from dolo_ros.network.link_model import LOST, LinkModel
from dolo_ros.network.message import EVERY_ROW, Rows
from dolo_ros.parts.record import Record

NUMBERS_PER_BLOCK = 2**20  # enough to hide NumPy's cost per call, few enough to stay in cache
LONGEST_BLOCK = 256  # rounds. Ctrl-C and the progress bar wait for the end of a block


@dataclass(frozen=True)
class Life:
    """The rounds that an agent played between one start and its next stop."""

    agent: int
    first: int
    last: int


@dataclass(frozen=True)
class Block:
    """Consecutive rounds. An absent agent's decisions and record are NaN."""

    rounds: Ints
    data: Floats
    decisions: Floats
    record: Record
    probes: Floats
    delays: Ints  # (rounds, links), by the round of sending
    end_states: Floats  # (agents, width): the plant's, after the last of these rounds

    def first(self, count: int) -> "Block":
        """Fewer rounds than it has."""
        kept = slice(count)
        return Block(
            self.rounds[kept],
            self.data[kept],
            self.decisions[kept],
            self.record.at(kept),
            self.probes[kept],
            self.delays[kept],
            self.record.states[count],
        )


@dataclass(frozen=True)
class Shift:
    """Agents that start and stop together, with their rows in the fleet's arrays."""

    first: int
    last: int
    team: Team
    agents: Rows
    links: Rows


def blocks_of_rounds(scenario: Scenario, last: int, first: int = 1) -> Iterator[Ints]:
    dim = scenario.task.dim
    numbers_per_round = scenario.agents * (scenario.sample.shape[1] + dim) + len(scenario.graph) * dim
    length = min(max(NUMBERS_PER_BLOCK // numbers_per_round, 1), LONGEST_BLOCK)
    for start in range(first, last + 1, length):
        yield np.arange(start, min(start + length, last + 1))


def _shift(scenario: Scenario, agents: Ints, first: int, last: int) -> Shift:
    team = Team(scenario, agents, first)
    if len(agents) == scenario.agents:
        return Shift(first, last, team, EVERY_ROW, EVERY_ROW)  # slices give views, and copy nothing
    return Shift(first, last, team, agents, team.batch.links)


def _shifts_of(scenario: Scenario, lives: Sequence[Life]) -> list[Shift]:
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for life in lives:
        members[life.first, life.last].append(life.agent)
    return [_shift(scenario, np.unique(agents), first, last) for (first, last), agents in members.items()]


class Simulator:
    """Iterating gives blocks until the last round, or until the law or the plant diverges.

    Everything comes from the scenario, unless a replay brings the lives, links, rows, probes and record of a run.
    """

    def __init__(
        self,
        scenario: Scenario,
        rounds: int | None = None,
        lives: Sequence[Life] | None = None,
        link_model: LinkModel | None = None,
        measured: Floats | None = None,
        probes: Floats | None = None,
        recorded: Mapping[str, Floats] | None = None,
    ) -> None:
        self.scenario = scenario
        self.rounds = rounds or scenario.rounds
        self.diverged_in: int | None = None
        self._link_model = link_model or scenario.link_model
        self._measured = measured
        self._probes = probes
        self._recorded = recorded  # by name: (rounds, agents, ...)
        if lives:
            self.shifts = _shifts_of(scenario, lives)
        else:
            self.shifts = [_shift(scenario, np.arange(scenario.agents), 1, self.rounds)]
        longest_flight = min(self._link_model.max_delay, self.rounds)
        self._in_flight = MessagesInFlight(scenario.graph, self.shifts[0].team.message_parts, longest_flight)
        self._states = np.full((scenario.agents, scenario.record_layout.states.width), np.nan)  # as last seen

    def __iter__(self) -> Iterator[Block]:
        for rounds in blocks_of_rounds(self.scenario, self.rounds):
            present = self._presence(rounds)
            with np.errstate(all="ignore"):  # divergence is found below, and reported once
                block = self._play(rounds, present)
                sound = self._is_sound(block, present)
            if not sound.all():
                good_rounds = int(np.argmin(sound))
                self.diverged_in = int(rounds[good_rounds])
                if good_rounds:
                    yield block.first(good_rounds)
                return
            yield block

    def _is_sound(self, block: Block, present: Bools) -> Bools:
        """For each round."""
        decisions = block.decisions
        states_after = np.concatenate([block.record.states[1:], block.end_states[None]])
        if not present.all():
            present_after = np.concatenate([present[1:], present[-1:]])
            decisions = np.where(present[..., None], decisions, 0)
            states_after = np.where(present_after[..., None], states_after, 0)
        return self.shifts[0].team.decider.is_sound(decisions) & (np.abs(states_after) < OVERFLOW).all(axis=(1, 2))

    def _play(self, rounds: Ints, present: Bools) -> Block:
        scenario = self.scenario
        delays = self._delays(rounds, present)
        self._in_flight.schedule(rounds, delays)
        data = self._rows(rounds)
        record = self._record(rounds, present)
        decisions = np.full((*present.shape, scenario.task.dim), np.nan)
        probes = np.zeros((*present.shape, probe_width(scenario)))
        for k, t in enumerate(rounds.tolist()):
            playing = [shift for shift in self.shifts if shift.first <= t <= shift.last]
            for shift in playing:
                decisions[k, shift.agents] = self._begin_round(t, shift, data[k], record.at(k))
            for shift in playing:
                if (probed := self._end_round(t, shift)) is not None:
                    probes[k, shift.agents] = probed
        for shift in playing:
            self._states[shift.agents] = shift.team.measure_states()
        end_states = np.where(present[-1, :, None], self._states, np.nan)
        if scenario.graph.radio_range:
            delays = np.where(self._in_range(data, decisions, record), delays, LOST)
        return Block(rounds, data, decisions, record, probes, delays, end_states)

    def _begin_round(self, t: int, shift: Shift, data: Floats, record: Record) -> Floats:
        """Takes the whole fleet's rows of this round, and returns the shift's decisions."""
        agents = shift.agents
        if t == shift.first > 1:
            shift.team.plant.resume(self._states_to_resume(t, agents))
        if agents is EVERY_ROW:
            message = shift.team.play(t, data, record)
        else:
            own_data = data[agents]
            own_record = record.at(agents)
            message = shift.team.play(t, own_data, own_record)
            data[agents] = own_data
            record.values[agents] = own_record.values
        self._in_flight.send(t, agents, shift.links, message.parts)
        return message.decision

    def _states_to_resume(self, t: int, agents: Rows) -> Mapping[str, Floats]:
        states = self.scenario.record_layout.states
        if self._recorded is None:
            return states.unpack(self._states[agents])
        return {name: values[t - 1, agents] for name, values in self._recorded.items() if name in states.shapes}

    def _end_round(self, t: int, shift: Shift) -> Floats | None:
        shift.team.collect(t, self._in_flight.deliver(t, shift.links))
        if t == shift.last:
            self._states[shift.agents] = shift.team.measure_states()
        recorded_probes = None if self._probes is None else np.array(self._probes[t - 1, shift.agents])
        return shift.team.update(t, recorded_probes)

    def _presence(self, rounds: Ints) -> Bools:
        """(rounds, agents)."""
        present = np.zeros((len(rounds), self.scenario.agents), dtype=bool)
        for shift in self.shifts:
            begin = max(shift.first - rounds[0], 0)
            end = max(shift.last + 1 - rounds[0], 0)
            present[begin:end, shift.agents] = True
        return present

    def _rows(self, rounds: Ints) -> Floats:
        if self._measured is not None and self.scenario.measured:
            return self._measured[rounds - 1]
        foreseen = self.scenario.task.sense(rounds, np.arange(self.scenario.agents))
        if self._measured is None:
            return foreseen
        measured = self._measured[rounds - 1]  # a goal may have been changed while the run went on
        return np.where(np.isnan(measured), foreseen, measured)

    def _record(self, rounds: Ints, present: Bools) -> Record:
        """In a replay it starts as it was recorded. Each simulated part then writes its own names again."""
        record = self.scenario.record_layout.blank(*present.shape)
        for name, values in (self._recorded or {}).items():
            record[name] = np.nan_to_num(values[rounds - 1])
        record.values[~present] = np.nan
        return record

    def _delays(self, rounds: Ints, present: Bools) -> Ints:
        graph = self.scenario.graph
        delays = self._link_model.delays(rounds, np.arange(len(graph)))
        if rounds[-1] + self._link_model.max_delay > self.rounds:
            delays = np.where(rounds[:, None] + delays > self.rounds, LOST, delays)
        return delays if present.all() else np.where(present[:, graph.sender], delays, LOST)

    def _in_range(self, data: Floats, decisions: Floats, record: Record) -> Bools:
        """(rounds, links), by where both ends were at sending. It serves only the count of deliveries."""
        graph = self.scenario.graph
        positions = radio_positions(self.scenario, data, decisions, record)
        return norm(positions[:, graph.sender] - positions[:, graph.receiver]) <= graph.radio_range
