"""Fleets on real rclpy and DDS, on loopback."""

import signal

import numpy as np
import psutil
import pytest
from fleet_tools import (
    DOLO,
    dolo,
    listening_node,
    node_processes,
    ros_environment,
    rounds_scored,
    sets,
    started,
    summary_of,
    wait_for,
)
from shared_data import MRCLAM, needs_mrclam

import dolo_ros

pytestmark = pytest.mark.ros
BANDIT = {"law.feedback": "bandit"}


def run_fleet(dolo, scenario, overrides, folder, *flags, **options):
    """`dolo` is a driven fleet's, or the one that starts processes."""
    done = dolo("run", scenario, *sets(overrides), "--out", folder, "--no-report", *flags, **options)
    replay = dolo_ros.replay(folder)
    assert replay.matches and replay.checked == replay.rounds
    return done


def assert_a_lossy_run_replays(dolo, scenario, overrides, folder):
    size = {"task.agents": 4, "rounds": 60, "rate": 50, "record.regret": "none"}
    run_fleet(dolo, scenario, {**size, **overrides}, folder, "--processes=2")
    summary = summary_of(folder)
    assert (summary["mode"], summary["status"], summary["rounds"], summary["absent"]) == ("ros", "complete", 60, 0)
    assert 0.2 < summary["delivery_rate"] < 0.9


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("localization", {"law.name": "saddle_point"}),
        ("qcqp", {"law.name": "saddle_point", **BANDIT}),
        (
            "localization",
            {"law.name": "async_saddle_point", "task.lag": 4, "graph.name": "radio_range", "graph.range": 7},
        ),
        ("field", {"law.name": "async_saddle_point", "task.lag": 4, **BANDIT}),
        ("tracking", {"law.prediction": True, "graph.name": "redrawn"}),
        ("tracking", {"network.every": 2, **BANDIT}),
        ("dispatch", {"law.name": "push_sum", "graph": {"name": "ring", "directed": True}}),
        ("intersection", {"law.name": "push_sum", **BANDIT}),
        ("logistic", {"network.bursts": {}}),
        ("navigation", {}),
        ("dispatch", {"law.name": "alone"}),
    ],
)
def test_a_lossy_run_replays_exactly(scenario, overrides, fleet, tmp_path):
    assert_a_lossy_run_replays(fleet.dolo, scenario, overrides, tmp_path)


def test_a_lossy_run_of_real_processes_replays_exactly(tmp_path):
    assert_a_lossy_run_replays(dolo, "tracking", {"law.prediction": True, "graph.name": "redrawn"}, tmp_path)


def test_on_a_clean_network_ros_gives_the_simulators_numbers(fleet, tmp_path):
    overrides = {"rounds": 60, "rate": 50}
    run_fleet(fleet.dolo, "quadratic", overrides, tmp_path / "ros", "--processes=1")
    under_ros, simulated = (
        dolo_ros.Run(tmp_path / "ros"),
        dolo_ros.simulate("quadratic", overrides, out=tmp_path / "sim"),
    )
    np.testing.assert_allclose(under_ros.decisions, simulated.decisions, rtol=0, atol=1e-9)
    for name in (
        "cost",
        "static_regret",
        "dynamic_regret",
        "violation",
        "hard_violation",
        "delivery_rate",
        "mean_delay",
    ):
        assert under_ros.summary[name] == pytest.approx(simulated.summary[name], rel=1e-5)
    traced = {**overrides, "network": {"trace": str(tmp_path / "ros/links.csv")}}
    np.testing.assert_allclose(
        dolo_ros.simulate("quadratic", traced, out=tmp_path / "traced").decisions, under_ros.decisions, atol=1e-9
    )


@pytest.mark.slow
def test_real_nodes_dispatch_the_rts24_generators_and_the_verdict_is_live(fleet, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray

    live = []

    def hear(report):
        live.extend(each for each in report.status if each.name == "dolo: /monitor verdict")

    fleet.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
    done = fleet.dolo("run", "rts24", "--strict", "--no-regret", "--out", tmp_path)
    assert live[0].level == live[0].WARN and "has not settled" in live[0].message
    assert (live[-1].level, live[-1].message) == (live[-1].OK, "ok")
    assert done.stdout.endswith("Verdict: ok\n")
    assert dolo_ros.Run(tmp_path).decisions[-1].sum() == pytest.approx(2850, rel=1e-4)
    assert dolo_ros.replay(tmp_path).matches


def test_strict_fails_a_real_run_that_has_not_settled(fleet, tmp_path):
    done = run_fleet(
        fleet.dolo, "rts24", {"rounds": 20}, tmp_path, "--processes=1", "--strict", "--no-regret", expect=3
    )
    assert "Verdict: doubtful" in done.stdout and summary_of(tmp_path)["status"] == "complete"


@pytest.mark.slow
@pytest.mark.paced
def test_an_overrun_still_replays_and_a_subscriber_sees_the_topics(tmp_path):
    from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
    from std_msgs.msg import Float64, Float64MultiArray
    from visualization_msgs.msg import MarkerArray

    env, folder, decisions, violations, pictures = ros_environment(), tmp_path / "run", [], [], []
    command = [*DOLO, "run", "localization", "--set=law.name=saddle_point", "--set=rounds=300", "--out", folder]

    def listeners():
        return {each.node_name for each in node.get_subscriptions_info_by_topic("/robot_1/decision")}

    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log") as run:
        node.create_subscription(Float64MultiArray, "robot_1/decision", decisions.append, qos_profile_sensor_data)
        node.create_subscription(Float64, "monitor/violation", violations.append, 10)
        node.create_subscription(MarkerArray, "monitor/markers", pictures.append, 10)
        spin_until(lambda: violations and pictures and decisions and decisions[-1].data[4], "live topics")
        (publisher,) = spin_until(lambda: node.get_publishers_info_by_topic("/robot_1/decision"), "the publisher")
        assert publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        spin_until(lambda: listeners() == {"robot_0_agent", "robot_2_agent", "test_listener"}, "only the neighbours")

        nodes, (frozen,) = node_processes(run), node_processes(run, "agent", "3")
        frozen.send_signal(signal.SIGSTOP)
        frozen_in = decisions[-1].data[4]
        spin_until(lambda: decisions[-1].data[4] > frozen_in + 20, "the others to go on")
        frozen.send_signal(signal.SIGCONT)
        assert run.wait() == 0
    assert not any(each.is_running() for each in nodes)
    assert {marker.ns for marker in pictures[-1].markers} == {"robots", "links", "targets", "estimates"}
    assert decisions[-1].layout.dim[0].label == "dolo_ros/1 head=5 decision=3 state=0 shared=0 links=2x0"
    saved = dolo_ros.Run(folder)
    np.testing.assert_array_equal(decisions[-1].data[5:], saved.decisions[int(decisions[-1].data[4]) - 1, 1])
    assert saved.summary["on_time"] < 1 and saved.summary["absent"] == 0 and (folder / "report.html").exists()
    assert "matches: 300 rounds" in dolo("replay", folder).stdout


@needs_mrclam
@pytest.mark.parametrize(
    ("overrides", "bound"),
    [
        (
            {
                "task.sightings": MRCLAM / "sightings.csv",
                "task.truth": MRCLAM / "truth.csv",
                "law.name": "saddle_point",
            },
            0.2,
        ),
        ({"task.sightings": MRCLAM / "raw"}, 1.15 * 0.046),
    ],
)
@pytest.mark.slow
def test_five_agents_locate_real_landmarks(overrides, bound, fleet, tmp_path):
    assert "in 5 processes" in run_fleet(fleet.dolo, "localization", overrides, tmp_path).stdout
    assert summary_of(tmp_path)["error"] <= bound


@pytest.mark.slow
@pytest.mark.paced
def test_a_large_fleet_shares_processes_and_the_monitor_logs_its_scores(tmp_path):
    said = run_fleet(dolo, "tracking", {"rounds": 100}, tmp_path).stderr
    assert "dynamic_regret" in said and "violation" in said
    assert summary_of(tmp_path)["agents"] == 50 and summary_of(tmp_path)["absent"] == 0


def test_a_law_that_diverges_under_ros_ends_the_run_with_advice(fleet, tmp_path):
    done = fleet.dolo(
        "run",
        "localization",
        *sets({"law.name": "saddle_point", "law.step": 5}),
        "--out",
        tmp_path,
        "--no-report",
        expect=1,
    )
    assert "smaller law.step" in done.stderr and summary_of(tmp_path)["status"] == "diverged"
    assert not np.isinf(np.load(tmp_path / "decisions.npy")).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "dispatch", "--set=law.name=chen"], "only in `dolo sim`"),
        (["run", "tracking", "--processes=40"], "loopback discovery"),
        (["run", "localization", "--set=task.sightings=none.csv"], "there is no file"),
        (["agent", "localization", "--id=robot_9"], "no agent 'robot_9'"),
        (["agent", "localization", "--id=röbot"], "no agent"),
    ],
)
def test_bad_input_stops_before_any_node_or_folder(arguments, message, fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in fleet.dolo(*arguments, expect=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("use_sim_time:=1", "cannot be 1"),
        ("names:=[]", "empty"),
        ("set:=5", "KEY=VALUE"),
        ("sed:=1", "did you mean 'seed'"),
    ],
)
@pytest.mark.slow
@pytest.mark.jazzy
def test_a_bad_ros_parameter_stops_before_any_node_or_folder(parameter, message, tmp_path):
    arguments = ["agent", "localization", "--id=0", "--ros-args", "-p", parameter]
    assert message in dolo(*arguments, cwd=tmp_path, expect=2).stderr
    assert not list(tmp_path.iterdir())


def test_nodes_take_ros_parameters_and_follow_the_simulation_clock(tmp_path):
    from rcl_interfaces.srv import GetParameters
    from rclpy.qos import qos_profile_sensor_data
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import Float64MultiArray

    def ros_args(**more):
        parameters = {"scenario": "field", "task.agents": 1, "rounds": 50, "rate": 0.01, "use_sim_time": "true", **more}
        return [
            "--ros-args",
            "-r",
            "__ns:=/lab",
            *(word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")),
        ]

    env, folder, rounds, now = ros_environment(), tmp_path / "run", [], [1]
    with (
        listening_node(env) as (node, spin_until),
        started([*DOLO, "agent", *ros_args(id="robot_0")], env, tmp_path / "agent.log") as agent,
        started([*DOLO, "monitor", *ros_args(out=folder, no_report="true")], env, tmp_path / "monitor.log") as monitor,
    ):
        clock = node.create_publisher(Clock, "/clock", 10)
        node.create_subscription(
            Float64MultiArray, "/lab/robot_0/decision", lambda m: rounds.append(m.data[4]), qos_profile_sensor_data
        )
        spin_until(lambda: len(rounds) > 3 and node.count_subscribers("/lab/robot_0/record"), "beacons")
        assert set(rounds) == {0}, "without a clock, the agent must not start"
        node.create_timer(0.02, lambda: clock.publish(Clock(clock=Time(seconds=now[0]).to_msg())))
        spin_until(lambda: 1 in rounds, "round 1")
        now[0] += 950  # nine and a half periods
        spin_until(lambda: 10 in rounds, "round 10")
        spin_until(lambda: rounds_scored(folder) == 9, "nine scored rounds")
        client = node.create_client(GetParameters, "/lab/robot_0_agent/get_parameters")
        spin_until(client.service_is_ready, "the parameter service")
        answer = client.call_async(GetParameters.Request(names=["scenario"]))
        spin_until(answer.done, "the parameter")
        assert answer.result().values[0].string_value == "field" and max(rounds) == 10
        now[0] += 10_000
        spin_until(lambda: agent.poll() == 0 and monitor.poll() == 0, "the end")
    assert summary_of(folder)["rounds"] == 50


def test_dolo_run_keeps_dds_on_loopback_whatever_the_environment_says(tmp_path):
    env = ros_environment(ROS_AUTOMATIC_DISCOVERY_RANGE="OFF")
    with started(
        [*DOLO, "run", "localization", "--processes=1", "--no-report", "--out", tmp_path / "run"], env, tmp_path / "log"
    ) as run:
        wait_for(lambda: rounds_scored(tmp_path / "run"), "the first rounds")
        nodes = node_processes(run)
        assert [each.environ()["ROS_AUTOMATIC_DISCOVERY_RANGE"] for each in nodes] == ["LOCALHOST"] * 2
    assert not psutil.wait_procs(nodes, timeout=30)[1]
