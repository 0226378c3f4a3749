from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.team import Team
from dolo_ros.laws.running_totals import RunningTotals
from dolo_ros.network.graph import Batch, Graph
from dolo_ros.network.inbox import Inbox
from dolo_ros.network.message import SHARED, Arrivals, MessagePart

AGENTS, ROUNDS = 4, 40
EDGES = st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3)).filter(lambda edge: edge[0] != edge[1]), max_size=6)


def arriving(sent, shared):
    return Arrivals(sent, lambda name, links: {SHARED: shared}[name][links])


@given(EDGES, st.data())
def test_mass_is_conserved_under_any_loss_delay_and_reordering(extra_edges, data):
    edges = [[0, 1], [1, 2], [2, 3], [3, 0], *map(list, extra_edges)]
    graph = {"name": "edges", "edges": edges, "directed": True}
    scenario = load({"task": {"name": "dispatch", "agents": AGENTS}, "law": "push_sum", "graph": graph})
    team, sender = Team(scenario, np.arange(AGENTS)), scenario.graph.sender
    rows = scenario.task.sense(np.arange(1, ROUNDS + 1), np.arange(AGENTS))
    # For each round and link: how old the message is that arrives, if one does. Any order, duplicates too.
    ages = st.lists(st.none() | st.integers(0, 30), min_size=ROUNDS, max_size=ROUNDS) | st.just([None] * ROUNDS)
    arrivals = [data.draw(ages) for _ in sender]
    sent_totals = [team.blank_message().parts[SHARED]]
    for t in range(1, ROUNDS + 1):
        sent_totals.append(team.play(t, rows[t - 1], scenario.record_layout.blank(AGENTS)).parts[SHARED])
        sent = np.array([0 if link[t - 1] is None else max(t - link[t - 1], 0) for link in arrivals])
        team.collect(t, arriving(sent, np.array(sent_totals)[sent, sender]))
        team.update(t)

        law = team.decider.law
        in_flight = sum(np.split(law.totals.given[sender] - law.totals.counted, 2, axis=1)).sum(axis=0)
        psi, _, y = np.split(law.mass.sum(axis=0) + in_flight, [1, 1 + scenario.rows])
        np.testing.assert_allclose(psi, AGENTS, rtol=1e-12)
        np.testing.assert_allclose(y, law.last_g.sum(axis=0), atol=1e-9)
        assert np.all(law.mass[:, 0] > 1e-7)


def test_a_small_share_still_counts_when_the_total_is_huge():
    batch = Batch(Graph(2, np.array([[0, 1]]), directed=True), np.arange(2))
    totals = RunningTotals(batch, 1, epoch=1)
    inbox = Inbox(batch, [MessagePart(SHARED, 3)])
    for t, share in enumerate([1e9, 1.234567e-7, 7.654321e-7], start=1):
        shares = np.full((2, 1), share)
        inbox.keep(np.array([True]), arriving(np.array([t]), totals.after_giving(shares)[:1]))
        arrived = totals.exchange(shares, inbox)[0][1, 0]
        assert abs(Fraction(arrived) / Fraction(share) - 1) < 1e-12
