"""The law as a part of the round: what it is told at the start, what it sends, and what it learns from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dolo_ros.common.arrays import Bools, Floats
from dolo_ros.engine.observer import Observer
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.laws.law import Brief
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox
from dolo_ros.network.message import LINKS, SHARED, MessagePart
from dolo_ros.optimization.problem.constraints import Pairwise, Proximity
from dolo_ros.parts.part import Part, Round

RUNAWAY = 1e15  # times the size of the first decision, whose digits are all lost by then
OVERFLOW = 1e150  # for a bounded set or a plant's state, where only an overflow is divergence


class Decider(Part):
    """A law that is alone is given a batch with no links, and sends nothing."""

    def __init__(self, scenario: Scenario, batch: Batch, first_round: int) -> None:
        self._problem = scenario.task
        self._alone = scenario.law.alone
        if self._alone:
            batch = Batch(Graph(scenario.agents, np.zeros(0, dtype=np.int64)), batch.agents)
        self._observer = Observer(scenario, batch.agents, first_round)
        self.law = scenario.law.kind(scenario.law.options, batch, self._brief(scenario, batch, first_round))

        parts = self._message_parts(first_round)
        self.sends = [replace(part, width=0, is_decision=False) for part in parts] if self._alone else parts
        self._empty_inbox = Inbox(batch, parts) if self._alone else None
        self._data: Floats | None = None
        bounded = self._problem.space.size < np.inf
        self._runaway = OVERFLOW if bounded else RUNAWAY * (1 + np.abs(self.law.x).max())

    def _brief(self, scenario: Scenario, batch: Batch, first_round: int) -> Brief:
        problem = self._problem
        start = problem.start(batch.agents)
        if self._observer.bandit:
            start = self._observer.probing_space(first_round, start).project(start)
        pairwise: Pairwise = Proximity(np.zeros(0))
        mirrored = pairwise
        if problem.kind == "pairwise":
            receivers = batch.agents[batch.receiver]
            pairwise = problem.pairwise(receivers, batch.sender)
            mirrored = problem.pairwise(batch.sender, receivers)
        return Brief(
            kind=problem.kind,
            start=start,
            first_round=first_round,
            horizon=scenario.rounds,
            rows=scenario.rows,
            pairwise=pairwise,
            mirrored=mirrored,
            regulariser=problem.regulariser,
            max_lag=problem.max_lag,
            send_every=scenario.network.every,
            solver=scenario.law.kind.solver_for(problem, batch),
        )

    def _message_parts(self, first_round: int) -> list[MessagePart]:
        shared, private = self.law.message(first_round)
        shared_width = self._problem.dim if shared is None else shared.shape[1]
        private_width = 0 if private is None else private.shape[1]
        return [
            MessagePart(SHARED, shared_width, is_decision=shared is None),
            MessagePart(LINKS, private_width, per_link=True),
        ]

    def decide(self, now: Round) -> None:
        """The law chose as the last round ended. The problem may still move that with what has just been sensed."""
        if self._data is not None:
            now.decision = self._problem.carry_decision(self._data, now.data, now.decision)
        self._data = now.data
        for name, values in self.law.record_values().items():
            now.record[name] = values

    def send(self, now: Round) -> Mapping[str, Floats]:
        """The law goes on from what was played, which a guard may have changed."""
        self.law.x = now.decision
        shared, private = self.law.message(now.t)
        if self._alone:
            return {}
        parts = {SHARED: now.decision if shared is None else shared}
        if private is not None:
            parts[LINKS] = private
        return parts

    def update(self, t: int, inbox: Inbox, recorded_probes: Floats | None) -> Floats | None:
        law = self.law
        assert self._data is not None, "a round is played before it is updated"
        seen = self._observer.observe(t, self._data, law.x, recorded_probes)
        observed = self._problem.observed_pairwise(law.batch, self._data) if law.uses_constraints else None
        if observed is not None:
            law.brief = replace(law.brief, pairwise=observed)
        law.update(t, self._empty_inbox or inbox, seen)
        return seen.probes

    def is_sound(self, decisions: Floats) -> Bools:
        """For each entry of the first axis: whether the decisions have not diverged."""
        return np.abs(decisions).reshape(len(decisions), -1).max(axis=1) < self._runaway
