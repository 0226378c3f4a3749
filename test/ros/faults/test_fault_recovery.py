"""Every law, through a partition that heals and an agent that is killed and restarted."""

import numpy as np
import pytest
from fleet_tools import wait_for
from hand_fleet import SMALL, HandFleet

from dolo_ros.engine.scenario import catalogue
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.simulator import Life, Simulator
from dolo_ros.results.runs.replay import replay

# With the distance from an undisturbed run that counts as recovered, in metres. An agent that restarts has lost
# its sightings, so in localization a difference of the size of the noise remains.
pytestmark = pytest.mark.slow
LAWS = [
    ("localization", "saddle_point", 0.08),
    ("localization", "async_saddle_point", 0.08),
    ("localization", "admm", 0.08),
    ("follow", "mirror_descent", 0.05),
    ("follow", "push_sum", 0.05),
    ("follow", "admm", 0.05),
]
every_law = pytest.mark.parametrize(("scenario", "law", "near"), LAWS)
CUT, SETTLING, JUDGED = 150, 200, 50  # rounds


def settings_for(law, **more):
    return {**SMALL, "law": {"name": law}, "robots": {}, "record.regret": "none", **more}


def simulated(scenario, settings, lives=None):
    return np.concatenate([block.decisions for block in Simulator(load(scenario, settings), lives=lives)])


def test_no_law_is_left_out():
    laws = {name for name in catalogue.entries("law") if not catalogue.find("law", name).centralised}
    assert laws - {"alone", "relay"} == {law for _, law, _ in LAWS}


@pytest.mark.ros
@pytest.mark.root
@pytest.mark.paced
@every_law
def test_a_partition_and_then_a_restart(network, tmp_path, scenario, law, near):
    settings, hosts = settings_for(law, rate=100), [network.host() for _ in range(4)]
    with HandFleet(tmp_path, scenario, settings) as fleet:
        agents, monitor = fleet.together(hosts)
        fleet.watch(hosts[3])
        fleet.score(20)
        hosts[0].cut_off_from(*hosts[1:3])
        wait_for(lambda: fleet.status("robot_0 hears robot_1").get("age", 0) > CUT, "the cut to last")
        network.heal()
        wait_for(lambda: fleet.in_step(0, 1, 2), "the links to heal")
        healed = int(fleet.round_of(0))
        fleet.score_through(healed + SETTLING + JUDGED)

        agents[0].kill()
        agents[0] = fleet.agent(0, "--start-wait=120", host=hosts[0])
        wait_for(lambda: len(fleet.lives(0)) > 1 and fleet.in_step(0, 1, 2), "the agent to come back")
        back = int(max(fleet.round_of(1), fleet.lives(0)[-1, 0]))
        fleet.score_through(back + SETTLING + JUDGED)
        run = fleet.stop(agents, monitor)
        (_, killed), (start_round, _) = fleet.lives(0)

    assert np.isnan(run.decisions[killed : start_round - 1, 0]).all()
    undisturbed = simulated(scenario, {**settings, "rounds": run.summary["rounds"]})
    distance = np.abs(run.decisions - undisturbed).max(axis=(1, 2))
    after_healing, after_restart = (distance[t + SETTLING :][:JUDGED].mean() for t in (healed, back))
    replayed = replay(run.folder)
    print(f"{after_healing=:.2g} {after_restart=:.2g} at restart {distance[start_round - 1]:.2g} {replayed}")
    assert max(after_healing, after_restart) < near < distance[start_round - 1] / 2
    assert replayed.matches and replayed.checked >= killed


@every_law
def test_harder_cases_in_the_simulator(scenario, law, near):
    """With loss and delay throughout. push_sum takes nearly as long to recover as the partition lasted."""
    end, damage = 1600, {"loss": 0.3, "delay": [0, 3]}
    whole = [Life(agent, 1, end) for agent in range(3)]
    cases = {
        "long partition": ([{"rounds": [20, 800], "agents": [0]}], None),
        "long absence": ([], [Life(0, 1, 20), Life(0, 800, end), *whole[1:]]),
        "many restarts": (
            [],
            [Life(0, 1, 400), Life(0, 402, 500), Life(0, 600, end), Life(1, 1, 550), Life(1, 603, end), whole[2]],
        ),
    }
    undisturbed = simulated(scenario, settings_for(law, rounds=end, network=damage))
    for case, (outages, lives) in cases.items():
        disturbed = simulated(scenario, settings_for(law, rounds=end, network={**damage, "outages": outages}), lives)
        assert np.abs(disturbed - undisturbed)[-JUDGED:].max(axis=(1, 2)).mean() < near, case


@pytest.mark.parametrize(("scenario", "more"), [("localization", {"task.moving": True}), ("self_localization", {})])
def test_relay_recovers_from_a_partition_and_from_restarts(scenario, more):
    settings = {**more, "task.agents": 4, "rounds": 450, "rate": 10}
    lives = [Life(0, 1, 450), Life(1, 1, 150), Life(1, 200, 450), Life(2, 1, 250), Life(2, 252, 450), Life(3, 1, 450)]
    disturbed = simulated(scenario, {**settings, "network.outages": [{"rounds": [20, 120], "agents": [0]}]}, lives)
    assert np.abs(disturbed - simulated(scenario, settings))[-JUDGED:, :, :2].max(axis=(1, 2)).mean() < 0.08


@every_law
def test_ten_thousand_rounds_of_silence_in_the_simulator(scenario, law, near):
    cut = {"outages": [{"rounds": [20, 10_020], "agents": [0]}]}
    decisions = simulated(scenario, settings_for(law, rounds=10_100, network=cut))
    assert len(decisions) == 10_100 and np.abs(decisions).max() < 100


@pytest.mark.ros
@pytest.mark.paced
def test_a_node_that_hears_nobody_for_ten_thousand_rounds(tmp_path):
    """Under push_sum, which gives its weight away in every round."""
    with HandFleet(tmp_path, "follow", settings_for("push_sum", rounds=10_000, rate=2000)) as fleet:
        monitor = fleet.monitor()
        fleet.wait_for_log(monitor, "waiting for")
        fleet.agent(0, "--start-wait=1")
        run = fleet.result(monitor)
    assert run.summary["rounds"] == 10_000
    assert np.isfinite(run.decisions[:, 0]).all()
    assert replay(run.folder).matches
