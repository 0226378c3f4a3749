"""A model for a whole fleet: what each agent said, checked against what the others did."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.common.errors import InputError, suggestion, warn
from dolo_ros.network.graph import Graph
from dolo_ros.optimization.model.agent import POSITION, Agent, Statement, no_silent_slips
from dolo_ros.optimization.model.edges import Edges
from dolo_ros.optimization.model.formula import Formula
from dolo_ros.optimization.model.inputs import Inputs
from dolo_ros.optimization.model.part import Part, Sum, places_of
from dolo_ros.optimization.model.source import file_of, mistakes_in


class FleetModel:
    """The function runs once for each agent, which is quick. An agent's part is compiled only where it is solved."""

    def __init__(self, function: Callable[[Any], Any], inputs: Inputs, graph: Graph, starts: Floats | None) -> None:
        self.graph, self.names, self.starts, self.file = graph, inputs.agents, starts, file_of(function)
        with no_silent_slips(self.file):
            statements = [self._hear(function, inputs, index) for index in range(graph.agents)]
        if inputs.unused:
            warn(f"task.inputs.{min(inputs.unused)} is not used by the model")
        self._check_copies(statements)
        self.sums = self._sums(statements)
        self.parts = [Part(said, name, self.sums) for said, name in zip(statements, self.names)]
        self.dim, self.width = max(part.dim for part in self.parts), 1 + max(part.width for part in self.parts)
        self.equal = np.array([each.word == "equals" for each in self.sums for _ in each.rows], dtype=bool)
        self.reads_positions = any(POSITION in said.parameters for said in statements)
        self.ties_change = any(each.parameters() for said in statements for _, each, _ in said.ties)
        self._check_bounds()

    def _hear(self, function: Callable[[Any], Any], inputs: Inputs, index: int) -> Statement:
        said, graph = Statement(index), self.graph
        neighbours = graph.sender[graph.first_link[index] : graph.first_link[index + 1]].tolist()
        with mistakes_in(self.file, f" (for {self.names[index]})"):
            if function(Agent(said, graph.agents, neighbours, inputs, self.starts is not None)) is not None:
                raise InputError("what the function returns is not used; give a cost to agent.minimize")
            if not said.decisions:
                raise InputError("the function declares no decision; call agent.decision")
            if self.starts is not None and said.destination is None:
                raise InputError("task.starts gives robots, and the function does not call agent.go_to")
        return said

    def _check_copies(self, statements: list[Statement]) -> None:
        for said in statements:
            for (j, name), copy in said.copies.items():
                theirs, place = statements[j].decisions, f"{said.asked_at[j, name]}: {self.names[j]}"
                if name not in theirs:
                    raise InputError(f"{place} has no decision {name!r}: {suggestion(name, theirs)}")
                if theirs[name].shape != copy.shape:
                    raise InputError(f"{place} has a {name!r} of the shape {theirs[name].shape}, not {copy.shape}")
            tied = {variable.id for _, constraint, _ in said.ties for variable in constraint.variables()}
            said.copies = {key: copy for key, copy in said.copies.items() if copy.id in tied}

    def _sums(self, statements: list[Statement]) -> list[Sum]:
        sums, rows = [], 0
        for name in dict.fromkeys(name for said in statements for name in said.shares):
            (first, share), *others = [(said.index, said.shares[name]) for said in statements if name in said.shares]
            for index, other in others:
                if (other.term.shape, other.bounds.keys()) != (share.term.shape, share.bounds.keys()):
                    forms = (f"{' and '.join(each.bounds)} of the shape {each.term.shape}" for each in (share, other))
                    raise self._differs(other.where, name, first, index, *forms)
            for word in share.bounds:
                sums.append(Sum(name, word, share.term.shape, rows + np.arange(share.term.size), 1 + len(others)))
                rows += share.term.size
        return sums

    def _check_bounds(self) -> None:
        """In every round in which an input of theirs changes. One from a topic counts with its start."""
        for bounded in self.sums:
            members = [part for part in self.parts if bounded.name in part.said.shares]
            stated = [part.said.shares[bounded.name].bounds[bounded.word] for part in members]
            used = ((part, each.name()) for part, bound in zip(members, stated) for each in bound.parameters())
            series = (changing.series for part, name in used if (changing := part.said.parameters[name][1]))
            rounds = np.unique(np.concatenate([[1], *(each.rounds.clip(1) for each in series)]))
            first = None
            for part, bound in zip(members, stated):
                values = part.formula([bound])(part.point(self._rows(part, rounds), np.zeros((len(rounds), part.dim))))
                first = values if first is None else first
                if len(at := np.argwhere(~np.isclose(values, first, rtol=1e-9, atol=0))):
                    pair = (f"{bounded.word} {each[tuple(at[0])]:.12g}" for each in np.broadcast_arrays(first, values))
                    where, agents = part.said.shares[bounded.name].where, (members[0].said.index, part.said.index)
                    raise self._differs(where, bounded.name, *agents, *pair)

    def _differs(self, where: str, name: str, one: int, other: int, says: str, other_says: str) -> InputError:
        return InputError(
            f"{where}: the bounds of the share {name!r} differ: {self.names[one]} says {says}, and {self.names[other]} "
            f"says {other_says}. A bound is the fleet's total, and must be the same in every agent"
        )

    def rows(self, rounds: Ints, agents: Ints) -> Floats:
        data = np.zeros((len(rounds), len(agents), self.width))
        for column, agent in enumerate(agents.tolist()):
            data[:, column] = self._rows(self.parts[agent], rounds)
        return data

    def _rows(self, part: Part, rounds: Ints) -> Floats:
        rows = np.zeros((len(rounds), self.width))
        rows[:, 0] = part.said.index
        for name, (_, changing) in part.said.parameters.items():
            if changing:
                rows[:, part.input_places[name]] = changing.series.at(rounds)
            elif self.starts is not None:
                rows[:, part.input_places[name]] = self.starts[part.said.index]
        return rows

    def half_widths(self, data: Floats) -> Floats:
        halves = np.full((len(data), self.dim), np.inf)
        for row, own in zip(data, halves):
            part = self.parts[int(row[0])]
            own[: part.dim] = part.half_widths(row)
        return halves

    def locate(self, data: Floats, positions: Floats) -> None:
        for row, position in zip(data, positions):
            if (place := self.parts[int(row[0])].input_places.get(POSITION)) is not None:
                row[place] = position

    def evaluate(self, pick: Callable[[Part], tuple[Formula, Ints]], size: int, data: Floats, x: Floats) -> Floats:
        """(..., agents, size): each agent's formula, in the given places. x may have more axes after the agents'."""
        axis, values = data.ndim - 2, np.zeros((*x.shape[:-1], size))
        for column in range(data.shape[axis]):
            own, at = data[..., column, :], (slice(None),) * axis + (column,)
            part = self.parts[int(np.fmax.reduce(own[..., 0], axis=None, initial=0))]  # an absent agent's is unset
            formula, places = pick(part)
            own = own.reshape(*own.shape[:-1], *[1] * (x.ndim - data.ndim), -1)
            values[at][..., places] = formula(part.point(own, x[at]))
        return values

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.parts, self.rows(np.ones(1, dtype=np.int64), np.arange(len(self.parts)))[0], self.ties_change)

    @cached_property
    def lent(self) -> dict[str, Ints]:
        """The decisions that any neighbour holds a copy of, and their places in a vector that all agents use."""
        largest: dict[str, Any] = {}
        for (_, name), copy in (item for part in self.parts for item in part.said.copies.items()):
            largest[name] = max(largest.get(name, copy), copy, key=lambda each: each.size)
        return places_of(largest)

    def layouts(self) -> list[dict[str, Sequence[int]]]:
        """For each agent, the shapes of its decisions by name, in order."""
        return [{name: each.shape for name, each in part.said.decisions.items()} for part in self.parts]

    def row_name(self, row: int) -> str:
        bounded = next(each for each in self.sums if row in each.rows)
        entry = f"entry {row - bounded.rows[0]} of " * (math.prod(bounded.shape) > 1)
        return f"{entry}the share {bounded.name!r} ({bounded.word})"
