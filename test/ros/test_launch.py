"""What the launch files plan, which needs no `launch`."""

from pathlib import Path

import pytest
import yaml

from dolo_ros.cli.parser import parse
from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.engine.scenario.document import parse_overrides
from dolo_ros.ros.gazebo.staging import IN_GAZEBO, write_gazebo_files
from dolo_ros.ros.protocol.topics import FRAME, MAP, MARKERS
from dolo_ros.ros.starting import launch_arguments
from dolo_ros.ros.starting.discovery import discovery_environment
from dolo_ros.ros.starting.launch_arguments import FLEET, GAZEBO, ROBOT, fleet_plan, robot_processes

ROOT = Path(__file__).parents[2]


def values(arguments, **given):
    return {
        **{name: default for name, (default, _) in arguments.items()},
        **{key: str(value) for key, value in given.items()},
    }


def test_fleet_arguments_reach_the_scenario_and_every_command_line_parses(tmp_path):
    given = {"law": "push_sum", "loss": "0.1", "delay": "[1, 2]", "seed": 4, "set": "rounds=9 'task.base=[1, 2]'"}
    plan = fleet_plan(values(FLEET, scenario="follow", out=tmp_path, **given))
    saved = yaml.safe_load((tmp_path / "scenario.yaml").read_text())
    assert (saved["law"]["name"], saved["network"]["delay"], saved["seed"], saved["task"]["base"]) == (
        "push_sum",
        [1, 2],
        4,
        [1, 2],
    )
    assert [parse([each.role, *each.arguments]).command for each in plan.processes] == [
        "monitor",
        *["agent"] * 6,
        "robot",
        "scene",
    ]


def test_a_robots_share_carries_its_overrides():
    given = values(ROBOT, scenario="turtlebot", id="tb2", loss="1e-3", monitor="true", out="here")
    agent, guard, monitor = (parse([each.role, *each.arguments]) for each in robot_processes(given))
    assert (agent.id, guard.id, monitor.out) == ("tb2", "tb2", "here")
    assert (
        parse_overrides(agent.set)
        == parse_overrides(monitor.set)
        == launch_arguments.overrides_of(given)
        == {"network.loss": 0.001}
    )


def test_gazebo_gets_a_robot_for_each_agent_and_no_stand_in_wheels(tmp_path):
    plan = fleet_plan(values(GAZEBO, scenario="cameras", out=tmp_path, set="task.agents=7"), IN_GAZEBO)
    world, bridge = write_gazebo_files(plan.scenario, plan.folder)
    assert world.read_text().count("gz-sim-diff-drive-system") == 7 and len(yaml.safe_load(bridge.read_text())) == 15
    assert {each.role for each in plan.processes} == {"monitor", "agent", "guard", "scene"}


@pytest.mark.parametrize("given", [{"processes": "0"}, {"report": "maybe"}, {"set": "'"}, {"law": "push_sum"}])
def test_bad_arguments_are_refused_before_anything_is_written(given, tmp_path):
    with pytest.raises(InputError):
        fleet_plan(values(FLEET, out=tmp_path / "run", **given))
    assert not (tmp_path / "run").exists()


def test_the_rviz_config_shows_the_monitors_markers():
    manager = yaml.safe_load((ROOT / "config/dolo.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == FRAME and manager["Displays"][-1]["Topic"]["Value"] == MARKERS
    walls = manager["Displays"][-2]["Topic"]
    assert (walls["Value"], walls["Durability Policy"]) == (MAP, "Transient Local")


@pytest.mark.parametrize(
    ("given", "started_in", "namespace"),
    [({}, "/tb2", None), ({"namespace": "tb2"}, "/tb2", None), ({"namespace": "/lab/tb2"}, "", "lab")],
)
def test_a_robots_own_namespace_gives_its_id_and_is_not_the_fleets(given, started_in, namespace):
    agent = robot_processes(values(ROBOT, scenario="turtlebot", **given), started_in)[0]
    options = parse([agent.role, *agent.arguments])
    assert (options.id, parse_overrides(options.set).get("namespace")) == ("tb2", namespace)
    with pytest.raises(InputError, match="in the namespace of tb2, but its id is tb1"):
        robot_processes(values(ROBOT, scenario="turtlebot", id="tb1", **given), started_in)


@pytest.mark.parametrize(
    ("variable", "value"), [("RMW_IMPLEMENTATION", "rmw_zenoh_cpp"), ("FASTRTPS_DEFAULT_PROFILES_FILE", "peers.xml")]
)
def test_a_middleware_that_may_leave_loopback_gets_a_warning(variable, value, monkeypatch):
    monkeypatch.setenv(variable, value)
    with pytest.warns(InputWarning, match="may not stay on this machine"):
        discovery_environment(subnet=False)


def test_humble_gets_its_own_variable_for_loopback(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert discovery_environment(subnet=False)["ROS_LOCALHOST_ONLY"] == "1"
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    assert discovery_environment(subnet=True)["ROS_LOCALHOST_ONLY"] == "0"


def test_subnet_keeps_the_range_under_which_listed_peers_work(monkeypatch):
    assert discovery_environment(subnet=True) == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    monkeypatch.setenv("ROS_STATIC_PEERS", "192.0.2.1")
    assert discovery_environment(subnet=True) == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert discovery_environment(subnet=False)["ROS_STATIC_PEERS"] == ""
