"""The round of a batch of agents: play, collect, observe, update.

A node holds a team of one. The simulator holds a team of all.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dolo_ros.common.arrays import Bools, Floats, Ints, norm
from dolo_ros.engine.observer import Observer
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.laws.law import Brief
from dolo_ros.laws.relay import RelayLaw
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox, Sizes
from dolo_ros.optimization.problem.constraints import Proximity
from dolo_ros.robots.body import Neighbours
from dolo_ros.robots.status import HOLD, STUCK, Hold
from dolo_ros.robots.steps import OnWheels, Points
from dolo_ros.tasks.estimating import Estimating
from dolo_ros.tasks.self_localization import SelfLocalization
from dolo_ros.tasks.task import scene_of

SILENT_MESSAGES = 10  # missed in a row, before a neighbour counts as out of radio range
RUNAWAY = 1e15  # times the size of the first decision


@dataclass(slots=True)
class Outgoing:
    decision: Floats
    state: Floats
    shared: Floats
    private: Floats
    bulletin: Floats


class Team:
    def __init__(self, scenario: Scenario, agents: Ints, first_round: int = 1) -> None:
        self.task, self.graph, self.model = scenario.task, scenario.graph, scenario.model
        self.batch = batch = Batch(scenario.graph, agents)
        self.alone = scenario.law.alone
        heard = Batch(Graph(scenario.agents, np.zeros(0, dtype=np.int64)), agents) if self.alone else batch
        self.observer = Observer(scenario, agents, first_round)
        self.law = scenario.law.kind(scenario.law.options, heard, self._brief(scenario, heard, first_round))
        self.motion = self.task.motion(agents, batch.receiver, batch.sender)
        self.bulletin = self.motion.bulletin if self.motion else None
        self.sizes = self._measure_message(scenario, first_round)
        self.inbox = Inbox(batch, self.sizes)
        self._law_inbox = Inbox(heard, self._law_sizes) if self.alone else self.inbox
        self._out_of_range_after = scenario.link_model.max_delay + SILENT_MESSAGES * scenario.network.every
        self._nothing = np.zeros((len(agents), 0)), np.zeros((len(batch.links), 0))
        self._failures, self._last_played = scenario.failures, self.law.x
        self._body_width, self._data = scenario.body_width, scenario.sample[:0]
        self._runaway = 1e150 if self.task.space.size < np.inf else RUNAWAY * (1 + np.abs(self.law.x).max())

    def _brief(self, scenario: Scenario, batch: Batch, first_round: int) -> Brief:
        task, own = self.task, batch.agents[batch.receiver]
        untied = Proximity(np.zeros(0))
        start = task.start(batch.agents)
        return Brief(
            kind=task.kind,
            start=self.observer.probing_space(first_round, start).project(start) if self.observer.bandit else start,
            first_round=first_round,
            horizon=scenario.rounds,
            rows=scenario.rows,
            pairwise=task.pairwise(own, batch.sender) if task.kind == "pairwise" else untied,
            mirrored=task.pairwise(batch.sender, own) if task.kind == "pairwise" else untied,
            regulariser=task.regulariser,
            max_lag=task.max_lag,
            send_every=scenario.network.every,
            programs=self.model.programs(batch) if self.model and scenario.law.name == "admm" else None,
            estimator=partial(task.estimator, batch.agents) if isinstance(task, Estimating) else None,
        )

    def _measure_message(self, scenario: Scenario, first_round: int) -> Sizes:
        shared, private = self.law.message(first_round)
        self._body_size = self.motion.state_size if self.motion else 0
        state = self._body_size
        if self.graph.radio_range is not None:
            state += self._positions(scenario.sample, self.law.x[:1], np.zeros((1, scenario.status_width))).shape[1]
        own = self.law.x if shared is None else shared
        self._law_sizes = Sizes(
            self.task.dim, state, own.shape[1], 0 if private is None else private.shape[1], shared is None
        )
        sizes = Sizes(self.task.dim, state, 0, 0, False) if self.alone else self._law_sizes
        return replace(sizes, bulletin=self.bulletin.table[0].size if self.bulletin else 0)

    def _positions(self, data: Floats, x: Floats, status: Floats) -> Floats:
        scene = scene_of(self.task, data, x, status)
        assert scene is not None
        return scene.robots

    def resume_at(self, places: Floats | None) -> None:
        """Simulated robots that join a running fleet stand here, and not at their starts."""
        if places is not None and isinstance(self.motion, Points | OnWheels):
            self.motion.place(np.where(np.isnan(places), self.motion.robots.starts[self.batch.agents, :2], places))

    def play(self, t: int, data: Floats, status: Floats) -> Outgoing:
        """Start round t. Unless they were measured on robots, the bodies' state is written into the rows and status."""
        law, (state, no_private) = self.law, self._nothing
        if isinstance(self.task, SelfLocalization) and len(self._data):
            law.x = self.task.carried(self._data, data, law.x)
        if isinstance(law, RelayLaw):
            status[:, self._body_width :] = law.belief
        if self._failures:
            down = self._failures.down(t)[self.batch.agents]
            law.x = self._last_played = np.where(down[:, None], self._last_played, law.x)
            if self.motion:
                status[down, HOLD] = Hold.FAILED
        if self.motion:
            self.motion.status = status[:, : self._body_width]
            if not self.task.on_robots:
                self.motion.locate(data)
        if self.model:
            status[:, STUCK] = getattr(law, "stuck", False)
            if self.model.sets_change:  # the law could only know the last round's
                law.x, empty = self.model.allowed(data, law.x)
                status[empty, STUCK] = True
        if self.motion:
            inbox = self.inbox
            neighbours = Neighbours(inbox.state[:, : self._body_size], t - inbox.sent, inbox.heard[:, 0], t)
            law.x, state = self.motion.move(data, law.x, neighbours)
        if self.graph.radio_range is not None:
            self._position = self._positions(data, law.x, status)
            state = np.hstack([state, self._position])
        self._data = data
        shared, private = law.message(t)
        bulletin = self.bulletin.table.reshape(len(data), -1) if self.bulletin else self._nothing[0]
        if self.alone:
            return Outgoing(law.x, state, *self._nothing, bulletin)
        shared, private = law.x if shared is None else shared, no_private if private is None else private
        return Outgoing(law.x, state, shared, private, bulletin)

    def collect(
        self, t: int, sent: Ints, state: Floats, shared: Floats, private: Floats, bulletins: Callable[[Ints], Floats]
    ) -> None:
        """Offer, for each link, the newest message that became usable in this round; `sent` is 0 for none."""
        inbox = self.inbox
        fresh = sent > inbox.sent
        if self.graph.redraw:
            inbox.present = self.graph.present(np.array([t]), self.batch.links).T
        if self.graph.radio_range is not None:
            fresh &= self.in_range(slice(None), state)
            inbox.present = (fresh | (t - inbox.sent <= self._out_of_range_after))[:, None]
        inbox.keep(fresh, sent, state, shared, private)
        if self.bulletin:
            self.bulletin.hear(t, sent * fresh, bulletins)

    def in_range(self, links: int | slice, state: Floats) -> Bools:
        """Whether a message with this state was sent from within radio range of where its receiver is now."""
        apart = state[..., self._body_size :] - self._position[self.batch.receiver[links]]
        return norm(apart) <= self.graph.radio_range

    def update(self, t: int, recorded_probes: Floats | None = None) -> Floats | None:
        """End round t. Returns the bandit probes, if any."""
        seen = self.observer.observe(t, self._data, self.law.x, recorded_probes)
        if isinstance(self.task, SelfLocalization) and not isinstance(law := self.law, RelayLaw):
            sighted = self.task.sighted(law.batch.at_links(self._data), law.batch.sender)
            law.brief = replace(law.brief, pairwise=sighted)
        self.law.update(t, self._law_inbox, seen)
        return seen.probes

    def sound(self, decisions: Floats) -> Bools:
        """For each entry of the first axis: whether the decisions have not diverged."""
        return np.abs(decisions).reshape(len(decisions), -1).max(axis=1) < self._runaway
