"""Real loss and real delay on every packet, discovery and records included."""

import numpy as np
import pytest
from fleet_tools import wait_for
from hand_fleet import SMALL, HandFleet, assert_replays_exactly
from shared_data import MRCLAM, needs_mrclam

from dolo_ros import simulate

pytestmark = [pytest.mark.ros, pytest.mark.root, pytest.mark.slow]


@needs_mrclam
@pytest.mark.needs("vde_switch", "wirefilter")
@pytest.mark.paced
def test_mrclam_keeps_its_accuracy(network, tmp_path):
    task = {"task.sightings": MRCLAM / "sightings.csv", "task.truth": MRCLAM / "truth.csv"}
    settings = {**task, "network": {}, "rate": 40, "record.regret": "none"}
    hosts = [network.host(delay="30+10") for _ in range(6)]
    for host in hosts:
        host.lose(30)
    with HandFleet(tmp_path, settings=settings) as fleet:
        _, monitor = fleet.together(hosts)
        run = fleet.result(monitor)

    summary = run.summary
    lost, passed = np.sum([host.lost_and_passed() for host in hosts], axis=0)
    undamaged = simulate("localization", settings, out=tmp_path / "undamaged").summary
    print(f"error {summary['error']} against {undamaged['error']}; {passed / (lost + passed)} of packets passed")
    assert (summary["status"], summary["absent"]) == ("complete", 0)
    assert summary["error"] < 1.1 * undamaged["error"] < 0.06
    assert summary["delivery_rate"] == pytest.approx(passed / (lost + passed), abs=0.03)
    assert summary["mean_delay"] > 1.5
    assert_replays_exactly(run)


def test_a_monitor_that_is_cut_off_loses_nothing(network, tmp_path):
    """For longer than DDS remembers a participant, and for many times the rounds that it keeps messages."""
    hosts = [network.host() for _ in range(4)]
    with HandFleet(tmp_path) as fleet:
        agents, monitor = fleet.together(hosts)
        fleet.watch(hosts[0])
        cut = fleet.score(25)
        hosts[3].cut_off_from(*hosts[:3])
        wait_for(lambda: fleet.round_of(0) > cut + 25 * SMALL["rate"], "the agents to run on")
        network.heal()
        healed = fleet.round_of(0)
        wait_for(lambda: all(fleet.lives(index)[-1, 1] > healed for index in range(3)), "the records to catch up")
        run = fleet.stop(agents, monitor)
    heard = np.column_stack(list(run.table("links.csv").values()))
    assert run.summary["absent"] == 0 and len(np.unique(heard, axis=0)) == len(heard)
    assert_replays_exactly(run)
