"""A model for a whole fleet: what each agent said, checked against what the others did."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError, suggestion, warn
from dolo_ros.network.graph import Graph
from dolo_ros.optimization.model.agent import POSITION, Agent, Share, Statement
from dolo_ros.optimization.model.edges import Edges
from dolo_ros.optimization.model.expressions import no_silent_slips
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.inputs import Inputs
from dolo_ros.optimization.model.source import file_of, mistakes_in
from dolo_ros.optimization.model.subproblem import FIRST_INPUT, Subproblem, Sum, places_of
from dolo_ros.optimization.problem.constraints import SAME_VALUE

INDEX = 0  # the column of a row of data that says whose it is


class FleetModel:
    """The function runs once for each agent, which is quick. An agent's part is compiled only where it is solved."""

    def __init__(self, function: Callable[[Any], Any], inputs: Inputs, graph: Graph, starts: Floats | None) -> None:
        self.graph = graph
        self.names = inputs.agents
        self.starts = starts
        self.file = file_of(function)

        with no_silent_slips(self.file):
            statements = [self._run_for(index, function, inputs) for index in range(graph.agents)]
        if inputs.unused:
            warn(f"task.inputs.{min(inputs.unused)} is not used by the model")
        for statement in statements:
            self._check_copies(statement, statements)
            _drop_unused_copies(statement)

        self.sums = self._gather_sums(statements)
        self.equal = np.array([each.word == "equals" for each in self.sums for _ in each.rows], dtype=bool)
        self.parts = [Subproblem(statement, name, self.sums) for statement, name in zip(statements, self.names)]
        self.dim = max(part.dim for part in self.parts)
        self.width = FIRST_INPUT + max(part.width for part in self.parts)
        self.reads_positions = any(POSITION in statement.parameters for statement in statements)

        ties = [tie for statement in statements for tie in statement.ties]
        self.has_ties = bool(ties)
        self.ties_change = any(tie.constraint.parameters() for tie in ties)
        for bounded in self.sums:
            self._check_same_bound(bounded)

    def _run_for(self, index: int, function: Callable[[Any], Any], inputs: Inputs) -> Statement:
        graph = self.graph
        neighbours = graph.sender[graph.first_link[index] : graph.first_link[index + 1]].tolist()
        has_robot = self.starts is not None
        statement = Statement(index)
        with mistakes_in(self.file, f" (for {self.names[index]})"):
            returned = function(Agent(statement, graph.agents, neighbours, inputs, has_robot))
            if returned is not None:
                raise InputError("what the function returns is not used; give a cost to agent.minimize")
            if not statement.decisions:
                raise InputError("the function declares no decision; call agent.decision")
            if has_robot and statement.destination is None:
                raise InputError("task.starts gives robots, and the function does not call agent.go_to")
        return statement

    def _check_copies(self, statement: Statement, statements: list[Statement]) -> None:
        for (owner, name), copy in statement.copies.items():
            theirs = statements[owner].decisions
            place = f"{statement.asked_at[owner, name]}: {self.names[owner]}"
            if name not in theirs:
                raise InputError(f"{place} has no decision {name!r}: {suggestion(name, theirs)}")
            if theirs[name].shape != copy.shape:
                raise InputError(f"{place} has a {name!r} of the shape {theirs[name].shape}, not {copy.shape}")

    # The shares.

    def _gather_sums(self, statements: list[Statement]) -> list[Sum]:
        sums = []
        first_row = 0
        for name in dict.fromkeys(name for statement in statements for name in statement.shares):
            members = [statement for statement in statements if name in statement.shares]
            first = members[0]
            share = first.shares[name]
            for member in members[1:]:
                other = member.shares[name]
                if other.term.shape != share.term.shape or other.bounds.keys() != share.bounds.keys():
                    raise self._bounds_differ(name, first, _form(share), member, _form(other))
            for word in share.bounds:
                rows = first_row + np.arange(share.term.size)
                sums.append(Sum(name, word, share.term.shape, rows, len(members)))
                first_row += share.term.size
        return sums

    def members_of(self, bounded: Sum) -> list[Subproblem]:
        return [part for part in self.parts if bounded.name in part.statement.shares]

    def _check_same_bound(self, bounded: Sum) -> None:
        members = self.members_of(bounded)
        rounds = _rounds_of_change(bounded, members)
        first = members[0]
        expected = self._bound_values(bounded, first, rounds)
        for part in members:
            expected_here, stated = np.broadcast_arrays(expected, self._bound_values(bounded, part, rounds))
            differs = ~np.isclose(stated, expected_here, rtol=SAME_VALUE, atol=0)
            if differs.any():
                first_says = f"{bounded.word} {expected_here[differs][0]:.12g}"
                other_says = f"{bounded.word} {stated[differs][0]:.12g}"
                raise self._bounds_differ(bounded.name, first.statement, first_says, part.statement, other_says)

    def _bound_values(self, bounded: Sum, part: Subproblem, rounds: Ints) -> Floats:
        any_x = np.zeros((len(rounds), part.dim))  # a bound holds no decision
        bound = part.formula([part.bound_of(bounded)])
        return bound(part.point(self._rows_of(part, rounds), any_x))

    def _bounds_differ(self, name: str, one: Statement, one_says: str, other: Statement, other_says: str) -> InputError:
        return InputError(
            f"{other.shares[name].where}: the bounds of the share {name!r} differ: "
            f"{self.names[one.index]} says {one_says}, and {self.names[other.index]} says {other_says}. "
            "A bound is the fleet's total, and must be the same in every agent"
        )

    def row_name(self, row: int) -> str:
        bounded = next(each for each in self.sums if row in each.rows)
        share = f"the share {bounded.name!r} ({bounded.word})"
        if math.prod(bounded.shape) > 1:
            return f"entry {row - bounded.rows[0]} of {share}"
        return share

    # Rows of data.

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        data = np.zeros((len(rounds), len(agents), self.width))
        for column, agent in enumerate(agents.tolist()):
            data[:, column] = self._rows_of(self.parts[agent], rounds)
        return data

    def first_rows(self, agents: Ints) -> Floats:
        return self.rows(np.array([1]), agents)[0]

    def _rows_of(self, part: Subproblem, rounds: Ints) -> Floats:
        rows = np.zeros((len(rounds), self.width))
        rows[:, INDEX] = part.index
        for name, source in part.statement.sources.items():
            rows[:, part.input_places[name]] = source.series.at(rounds)
        if self.starts is not None and POSITION in part.input_places:
            rows[:, part.input_places[POSITION]] = self.starts[part.index]
        return rows

    def part_of(self, row: Floats) -> Subproblem:
        return self.parts[int(row[INDEX])]

    def locate(self, data: Floats, positions: Floats) -> None:
        for row, position in zip(data, positions):
            places = self.part_of(row).input_places
            if POSITION in places:
                row[places[POSITION]] = position

    def half_widths(self, data: Floats) -> Floats:
        halves = np.full((len(data), self.dim), np.inf)
        for k, row in enumerate(data):
            part = self.part_of(row)
            halves[k, : part.dim] = part.half_widths(row)
        return halves

    def evaluate(
        self, pick: Callable[[Subproblem], tuple[Formula, Ints]], size: int, data: Floats, x: Floats
    ) -> Floats:
        """(..., agents, size): each agent's formula, in the given places. x may have more axes after the agents'."""
        agent_axis = data.ndim - 2
        every_round = (slice(None),) * agent_axis
        more_axes = (1,) * (x.ndim - data.ndim)
        values = np.zeros((*x.shape[:-1], size))
        for column in range(data.shape[agent_axis]):
            rows = data[..., column, :]
            index = np.fmax.reduce(rows[..., INDEX], axis=None, initial=0)  # it is unset while the agent is absent
            part = self.parts[int(index)]
            formula, places = pick(part)
            rows = rows.reshape(*rows.shape[:-1], *more_axes, -1)
            this_agent: Any = (*every_round, column)
            values[this_agent][..., places] = formula(part.point(rows, x[this_agent]))
        return values

    # Decisions, and the ties between them.

    def layouts(self) -> list[dict[str, Sequence[int]]]:
        """For each agent, the shapes of its decisions by name, in order."""
        return [{name: each.shape for name, each in part.statement.decisions.items()} for part in self.parts]

    @cached_property
    def edges(self) -> Edges:
        everyone = np.arange(len(self.parts))
        return Edges(self.parts, self.first_rows(everyone), self.ties_change)

    @cached_property
    def lent(self) -> dict[str, Ints]:
        """The decisions that any neighbour holds a copy of, and their places in a vector that all agents use."""
        largest: dict[str, Any] = {}
        for part in self.parts:
            for (_, name), copy in part.statement.copies.items():
                if name not in largest or copy.size > largest[name].size:
                    largest[name] = copy
        return places_of(largest)


def _drop_unused_copies(statement: Statement) -> None:
    tied = {variable.id for tie in statement.ties for variable in tie.constraint.variables()}
    statement.copies = {key: copy for key, copy in statement.copies.items() if copy.id in tied}


def _form(share: Share) -> str:
    return f"{' and '.join(share.bounds)} of the shape {share.term.shape}"


def _rounds_of_change(bounded: Sum, members: list[Subproblem]) -> Ints:
    """Round 1, and each in which an input of anyone's bound changes. One from a topic counts with its start."""
    rounds = [np.array([1])]
    for part in members:
        for parameter in part.bound_of(bounded).parameters():
            source = part.statement.sources.get(parameter.name())
            if source:
                rounds.append(source.series.rounds.clip(1))
    return np.unique(np.concatenate(rounds))
