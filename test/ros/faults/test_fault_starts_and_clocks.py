"""Hosts that are started by hand, at any time and with any idea of the date."""

import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from fleet_tools import wait_for
from hand_fleet import SMALL, HandFleet, assert_replays_exactly

from dolo_ros.results.runs.replay import replay

pytestmark = [pytest.mark.ros, pytest.mark.root, pytest.mark.slow]


@pytest.mark.parametrize(("order", "monitored"), [((2, 0, 1), False), ((1, 2, 0), True)])
def test_hosts_start_far_apart(network, tmp_path, order, monitored):
    """Each starts long after the one before has given up waiting, and the monitor comes last of all."""
    hosts = [network.host() for _ in range(4)]
    with HandFleet(tmp_path, settings={**SMALL, "rate": 50}) as fleet:
        fleet.watch(hosts[3])
        agents = [fleet.agent(order[0], "--start-wait=0.2", host=hosts[0])]
        fleet.wait_for_log(agents[0], "starting without")
        for place in (1, 2):
            wait_for(lambda place=place: fleet.round_of(order[0]) > 120 * place, "the fleet to run on")
            agents.append(fleet.agent(order[place], "--start-wait=120", host=hosts[place]))
            fleet.wait_for_log(agents[-1], "joining the fleet in round")
        wait_for(lambda: fleet.in_step(0, 1, 2), "all to agree on the round")
        if monitored:
            monitor = fleet.monitor(host=hosts[3])
            wait_for(lambda: fleet.score(1) and all(len(fleet.lives(index)) for index in order), "everyone's records")
            fleet.score_through(fleet.round_of(0) + 50)
            run = fleet.stop(agents, monitor)
            assert fleet.lives(order[0])[0, 0] == 1 and fleet.lives(order[2])[0, 0] > 240
            assert run.summary["absent_note"] and run.summary["error"] < 0.1
            assert_replays_exactly(run)


def test_a_restart_out_of_earshot(network, tmp_path):
    """Discovery takes longer than the wait, so the agent plays from round 1 until it hears the fleet."""
    hosts = [network.host() for _ in range(4)]
    with HandFleet(tmp_path) as fleet:
        agents, monitor = fleet.together(hosts)
        fleet.watch(hosts[3])
        fleet.score(150)
        played = np.load(fleet.out / "decisions.npy")[:150]
        agents[0].kill()
        hosts[0].cut_off_from(*hosts[1:])
        agents[0] = fleet.agent(0, "--start-wait=0.2", host=hosts[0])
        fleet.wait_for_log(agents[0], "starting without")
        network.heal()
        fleet.wait_for_log(agents[0], "the fleet is far ahead")
        wait_for(lambda: len(fleet.lives(0)) == 2 and fleet.in_step(0, 1, 2), "the agent to come back")
        fleet.score_through(fleet.lives(0)[1, 0] + 25)
        run = fleet.stop(agents, monitor)
    assert np.array_equal(run.decisions[:150], played)
    assert np.isfinite(run.decisions[-1]).all()
    assert_replays_exactly(run)


def test_a_restart_in_the_first_rounds(network, tmp_path):
    """At a low rate, the fleet is still so young that the agent could think it had just missed the start."""
    hosts = [network.host() for _ in range(4)]
    with HandFleet(tmp_path, settings={**SMALL, "rate": 1}) as fleet:
        agents, monitor = fleet.together(hosts)
        fleet.score_through(2)
        agents[0].kill()
        agents[0] = fleet.agent(0, "--start-wait=120", host=hosts[0])
        wait_for(lambda: len(fleet.lives(0)) == 2, "the new life to be recorded")
        fleet.score_through(fleet.lives(0)[1, 0])
        run = fleet.stop(agents, monitor)
    assert replay(run.folder).matches


class WallClock:
    def __init__(self, path, hours, real_sleep):
        self.path = path
        self.set(hours)
        library = subprocess.check_output(["faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"], text=True).strip()
        self.env = {
            "LD_PRELOAD": f"{real_sleep} {library}",
            "FAKETIME_TIMESTAMP_FILE": str(path),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def set(self, hours):
        self.hours = hours
        self.path.with_suffix(".part").write_text(f"{hours:+}h\n")
        self.path.with_suffix(".part").replace(self.path)

    def shows_in(self, status):
        return abs(status.get("stamp", 0) - time.time() - 3600 * self.hours) < 600


@pytest.mark.needs("faketime", "gcc")
@pytest.mark.paced
def test_wall_clocks(network, tmp_path):
    """They start an hour apart, and then jump. Setting the date leaves the monotonic clock alone."""
    offsets, jumped, names = [1, 0, -1, 1], [-1, 2, 1, -1], ["robot_0", "robot_1", "robot_2", "monitor"]
    real_sleep = tmp_path / "real_sleep.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", real_sleep, Path(__file__).with_name("real_sleep.c")], check=True)
    clocks = [WallClock(tmp_path / name, hours, real_sleep) for name, hours in zip(names, offsets)]
    hosts = [network.host() for _ in names]
    with HandFleet(tmp_path) as fleet:
        fleet.watch(hosts[3])
        monitor = fleet.monitor("--together", host=hosts[3], env=clocks[3].env)
        agents = [fleet.agent(index, "--together", host=hosts[index], env=clocks[index].env) for index in range(3)]
        for setting in (offsets, jumped):
            for clock, hours in zip(clocks, setting):
                clock.set(hours)
            wait_for(lambda: all(map(WallClock.shows_in, clocks, map(fleet.status, names))), "the dates to show")
            fleet.score(50)
            wait_for(lambda: fleet.in_step(0, 1, 2), "all to agree on the round")
        run = fleet.stop(agents, monitor)
    assert run.summary["absent"] == 0 and run.summary["delivery_rate"] > 0.9
    assert_replays_exactly(run)
