"""Messages that do not belong, and nodes and fleets that share a name."""

from array import array

import numpy as np
import pytest
from fleet_tools import DOLO, listening_node, ros_environment, rounds_scored, sets, wait_for
from hand_fleet import SMALL, HandFleet, assert_replays_exactly

from dolo_ros.common.limits import MAX_ROUNDS
from dolo_ros.engine.scenario.identity import fingerprint
from dolo_ros.engine.scenario.loading import load
from dolo_ros.results.runs.run import Run
from dolo_ros.ros.protocol.wire import REASONS

pytestmark = [pytest.mark.ros, pytest.mark.slow]
VERSION, FINGERPRINT, SENDER, DECISION_ROUND, RECORD_ROUND = 0, 1, 2, 4, 6


def spoiled(good, round_at, past_the_end, settings):
    """Bad copies of a real message, by the reason for which they must be dropped."""

    def changed(place, value):
        return [*good[:place], value, *good[place + 1 :]]

    others = [{"seed": 1}, {"law": {"name": "saddle_point"}}]
    strangers = [fingerprint(load("localization", {**settings, **other}, under_ros=True)) for other in others]
    return {
        "length": [[], good[:3], [*good, 0.0]],
        "not_finite": [changed(len(good) - 1, value) for value in (np.nan, np.inf, 1e200)],
        "round": [changed(round_at, value) for value in (past_the_end, -1, 1.5)],
        "fingerprint": [changed(FINGERPRINT, stranger) for stranger in strangers],
        "version": [changed(VERSION, 2)],
        "sender": [changed(SENDER, 2)],
    }


@pytest.mark.parametrize(("rounds", "last"), [(100_000, 100_000), ("endless", MAX_ROUNDS)])
def test_bad_messages_are_dropped_counted_and_logged_once(tmp_path, rounds, last):
    from std_msgs.msg import Float64MultiArray

    from dolo_ros.ros.nodes.channels import BEST_EFFORT, RECORDS

    settings = {**SMALL, "rounds": rounds}
    with HandFleet(tmp_path, settings=settings) as fleet, listening_node(fleet.env) as (node, spin_until):
        agents, monitor = fleet.together()
        fleet.watch()
        fleet.score(10)
        for topic, qos, round_at, name, process in (
            ("robot_1/decision", BEST_EFFORT, DECISION_ROUND, "robot_0", agents[0]),
            ("robot_1/record", RECORDS, RECORD_ROUND, "monitor", monitor),
        ):
            heard = []
            listener = node.create_subscription(Float64MultiArray, topic, heard.append, BEST_EFFORT)
            good = list(spin_until(lambda heard=heard: heard, "a real message")[0].data)
            node.destroy_subscription(listener)
            publisher = node.create_publisher(Float64MultiArray, topic, qos)
            bad = spoiled(good, round_at, last + 2, settings)

            def all_counted(bad=bad, publisher=publisher, name=name):
                for values in (values for kind in bad.values() for values in kind):
                    publisher.publish(Float64MultiArray(data=array("d", values)))
                fleet.score(1)
                return all(fleet.status(name).get(f"rejected_{reason}", 0) > len(bad[reason]) for reason in bad)

            wait_for(all_counted, f"{name} to count each kind")
            for reason in bad:
                said = f"dropped a message on {topic} that {REASONS[reason]}"
                assert fleet.log(process).count(said) == 1 and said in fleet.status(name)["message"]
        run = fleet.stop(agents, monitor)
    assert set(run.summary["rejected"]) == set(bad) and len(run.summary["warnings"]) == len(bad)
    assert run.summary["absent"] == 0
    assert_replays_exactly(run)


def test_two_nodes_with_one_name(tmp_path):
    with HandFleet(tmp_path) as fleet:
        agents, monitor = fleet.together()
        fleet.watch()
        fleet.score(60)
        twin = fleet.agent(1, "--start-wait=120")
        for name, process in (("robot_0", agents[0]), ("robot_2", agents[2]), ("monitor", monitor)):
            wait_for(lambda name=name: fleet.status(name).get("rejected_twin", 0) > 1, f"{name} to count the twin")
            assert fleet.log(process).count(REASONS["twin"]) == 1
        twin.terminate()
        twin.wait(120)
        fleet.score(25)
        run = fleet.stop(agents, monitor)
        assert fleet.lives(1)[0, 1] >= run.summary["rounds"], "the older node keeps the name"
    assert run.summary["absent"] == 0
    assert any(REASONS["twin"] in warning for warning in run.summary["warnings"])


def test_two_fleets_in_namespaces_of_their_own(tmp_path):
    """One scenario and one fingerprint, so only the topics keep them apart."""
    env = ros_environment()
    red, blue = (HandFleet(tmp_path / name, settings={**SMALL, "namespace": name}, env=env) for name in ("red", "blue"))
    with red, blue:
        nodes = {}
        for fleet in (red, blue):
            nodes[fleet] = [fleet.agent("0,1,2", "--together")], fleet.monitor("--together")
            fleet.score(60)
        runs = [fleet.stop(*nodes[fleet]) for fleet in (red, blue)]
    for run in runs:
        assert (run.summary["absent"], run.summary["rejected"], run.summary["warnings"]) == (0, {}, [])
        assert_replays_exactly(run)


@pytest.mark.paced
def test_two_runs_of_one_scenario_in_one_domain(tmp_path):
    folders = [tmp_path / "first", tmp_path / "second"]
    with HandFleet(tmp_path) as fleet:
        supervisors = []
        for folder in folders:
            options = [f"--out={folder}", "--processes=1", "--no-report", "--no-regret"]
            supervisors.append(fleet.start(folder.name, [*DOLO, "run", "localization", *sets(SMALL), *options]))
            wait_for(lambda folder=folder: rounds_scored(folder) > 60, "the run to get going")
        for supervisor in supervisors:
            fleet.wait_for_log(supervisor, REASONS["fingerprint"])
        for supervisor in supervisors:
            supervisor.terminate()
            supervisor.wait(120)
    for run in map(Run, folders):
        assert run.summary["absent"] == 0 and run.summary["delivery_rate"] > 0.9
        assert_replays_exactly(run)
