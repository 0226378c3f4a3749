import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sim_tools import decisions_of

from dolo_ros import InputError
from dolo_ros.common.draws import Draws
from dolo_ros.common.errors import InputWarning
from dolo_ros.engine.in_flight import MessagesInFlight
from dolo_ros.engine.scenario.loading import load
from dolo_ros.network.graph import Graph
from dolo_ros.network.link_model import LOST
from dolo_ros.network.shapes import SHAPES

ROUNDS = np.arange(1, 4001)


def delays_of(network, graph="ring", agents=6):
    scenario = load({"task": {"name": "field", "agents": agents}, "graph": graph, "network": network})
    return scenario.graph, scenario.link_model.delays(ROUNDS, np.arange(len(scenario.graph)))


def test_loss_and_delay_have_the_stated_distribution():
    delays = delays_of({"loss": 0.3, "delay": [1, 4]})[1]
    shares = [np.mean(delays == value) for value in (LOST, 1, 2, 3, 4)]
    np.testing.assert_allclose(shares, [0.3, 0.175, 0.175, 0.175, 0.175], atol=0.01)


def test_a_range_of_loss_gives_each_direction_its_own_rate():
    rates = np.mean(delays_of({"loss": [0.2, 0.6]}, agents=30)[1] == LOST, axis=0)
    assert 0.17 < rates.min() < 0.27 and 0.53 < rates.max() < 0.63


def test_bursts_have_the_stated_share_and_length():
    lost = delays_of({"bursts": {"share": 0.25, "length": 8}}, agents=20)[1] == LOST
    assert lost.mean() == pytest.approx(0.25, abs=0.02)
    assert lost.sum() / (lost[1:] & ~lost[:-1]).sum() == pytest.approx(8, rel=0.05)


@given(st.integers(1, 3900), st.integers(0, 11))
def test_a_node_that_joins_late_draws_the_simulators_damage(first, link):
    network = {"loss": [0, 0.4], "delay": [0, 5], "bursts": {"length": 5}}
    late, whole = (load({"task": {"name": "field", "agents": 6}, "graph": "ring", "network": network}) for _ in "ab")
    rounds = np.arange(first, first + 20)
    everything = whole.link_model.delays(np.arange(max(first - 200, 1), first + 20), np.arange(12))
    np.testing.assert_array_equal(late.link_model.delays(rounds, np.array([link]))[:, 0], everything[-20:, link])


def test_an_outage_cuts_only_its_rounds_and_the_links_that_leave_its_group():
    graph, delays = delays_of({"outages": [{"rounds": [10, 19], "agents": [0, 1]}]})
    rounds, links = np.nonzero(delays == LOST)
    assert set(ROUNDS[rounds]) == set(range(10, 20))
    assert set(zip(graph.sender[links], graph.receiver[links])) == {(1, 2), (2, 1), (0, 5), (5, 0)}


def test_sending_every_few_rounds():
    assert ROUNDS[delays_of({"every": 5})[1][:, 0] != LOST][:3].tolist() == [1, 6, 11]


def test_a_redrawn_graph_is_symmetric_and_keeps_its_backbone():
    graph, delays = delays_of({}, "redrawn")
    present, backbone = delays != LOST, np.abs(graph.sender - graph.receiver) == 1
    np.testing.assert_array_equal(present, present[:, graph.reverse])
    assert present[:, backbone].all() and present[:, ~backbone].mean() == pytest.approx(0.2, abs=0.01)


def test_robots_out_of_radio_range_hear_nothing():
    def played(overrides):
        return decisions_of(load("localization", {"rounds": 50, **overrides}))

    near, far = ({"graph": {"name": "radio_range", "range": reach}} for reach in (100, 0.01))
    np.testing.assert_array_equal(played(near), played({"graph.name": "complete"}))
    np.testing.assert_array_equal(played(far), played({"graph.name": "complete", "network.loss": 1}))


@pytest.mark.parametrize("agents", [1, 2, 3, 12])
@pytest.mark.parametrize("shape", sorted(SHAPES.keys() - {"edges"}))
def test_every_named_graph_is_connected_at_any_size(shape, agents):
    scenario = load({"task": {"name": "follow", "agents": agents}, "graph": shape, "rounds": 5})
    assert scenario.graph.pieces == 1 and not np.any(scenario.graph.sender == scenario.graph.receiver)
    assert np.isfinite(decisions_of(scenario)).all()


def test_a_graph_in_two_pieces_gets_a_warning():
    with pytest.warns(InputWarning, match="2 pieces"):
        load({"task": {"name": "field", "agents": 4}, "graph": {"name": "edges", "edges": [[0, 1], [2, 3]]}})


def test_a_trace_names_the_line_of_a_link_that_does_not_exist(tmp_path):
    (tmp_path / "links.csv").write_text("round,sender,receiver,delay\n1,0,1,0\n2,0,3,0\n")
    with pytest.raises(InputError, match="line 3: the graph has no link from agent 0 to agent 3"):
        delays_of({"trace": str(tmp_path / "links.csv")})


@given(st.lists(st.integers(LOST, 6), min_size=30, max_size=30), st.integers(1, 30))
def test_the_post_lands_the_newest_message_of_each_round_whatever_the_block_length(delays, block):
    post = MessagesInFlight(Graph(2, np.array([[0, 1]]), directed=True), [], max_delay=6)
    for first in range(1, 31, block):
        rounds = np.arange(first, min(first + block, 31))
        post.schedule(rounds, np.array(delays)[rounds - 1, None])
        for t in rounds:
            landing = [sent for sent, delay in enumerate(delays, start=1) if delay != LOST and sent + delay == t]
            assert post.deliver(t, slice(None)).sent.tolist() == [max(landing, default=0)]


def test_draws_are_uniform_uncorrelated_and_fixed_for_good():
    numbers = Draws(0, "test").uniform(np.arange(300), np.arange(100), 3)
    assert np.abs(np.histogram(numbers, 10, (0, 1))[0] / numbers.size - 0.1).max() < 0.004
    for axis in range(3):
        assert abs(np.corrcoef(numbers.ravel(), np.roll(numbers, 1, axis).ravel())[0, 1]) < 0.012
    normal = Draws(0, "test").normal(np.arange(300), np.arange(100), 3)
    assert (normal.mean(), normal.std()) == pytest.approx((0, 1), abs=0.01)
    assert numbers[7, 5, 2] == 0.7586358698755803  # saved runs replay only while this holds
