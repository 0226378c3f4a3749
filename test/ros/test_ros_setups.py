"""Parameter files, namespaces and ends, as ROS users expect them."""

import signal
from contextlib import ExitStack, contextmanager

import pytest
import yaml
from driver_tools import ONE_ROBOT, Driver
from fleet_tools import DOLO, dolo, listening_node, ros_environment, sets, started

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def params_file(folder, sections):
    path = folder / "params.yaml"
    path.write_text(yaml.safe_dump({node: {"ros__parameters": keys} for node, keys in sections.items()}))
    return ["--ros-args", "--params-file", path]


@contextmanager
def asking(arguments, name, log):
    """Starts a node, and yields a function that asks it, by this full name, for one of its options."""
    from rcl_interfaces.srv import GetParameters

    env = ros_environment()
    with listening_node(env) as (node, spin_until), started([*DOLO, *arguments], env, log) as process:
        client = node.create_client(GetParameters, f"{name}/get_parameters")

        def ask(option):
            # The first answers can be lost, while the service has yet to discover its client.
            answers = []
            node.create_timer(0.2, lambda: answers.append(client.call_async(GetParameters.Request(names=[option]))))
            done = spin_until(lambda: process.poll() is not None or [each for each in answers if each.done()], name)
            assert process.poll() is None
            return done[0].result().values[0].string_value

        yield ask


LAB = "--set=namespace=lab"
MINE, OTHERS = {"fleet_id": "mine"}, {"fleet_id": "another's"}


@pytest.mark.parametrize(
    ("arguments", "name", "sections"),
    [
        (["agent", "turtlebot", "--id=1"], "/tb2_agent", {"tb2_agent": MINE, "robot_1_agent": OTHERS}),
        (["agent", "turtlebot", "--id=tb1", LAB], "/lab/tb1_agent", {"/lab/tb1_agent": MINE, "/tb1_agent": OTHERS}),
        (["agent"], "/tb2_agent", {"/**": {"scenario": "turtlebot", "id": "tb2"}, "tb2_agent": MINE}),
        (
            ["agent", "--id=tb2"],
            "/lab/tb2_agent",
            {"tb2_agent": {"scenario": "turtlebot", "namespace": "lab"}, "/lab/*": MINE},
        ),
        (["guard", "turtlebot", "--id=1", LAB], "/lab/tb2_guard", {"/lab/tb2_guard": MINE}),
        (["robot", "follow", "--id=2"], "/robots_from_2", {"robots_from_2": MINE}),
        (["scene", "follow", LAB], "/lab/scene", {"/lab/scene": MINE}),
        (["agent", "turtlebot", "--ros-args", "-r", "__ns:=/tb2"], "/tb2_agent", {"/**": OTHERS, "/tb2/**": MINE}),
        (["agent", "turtlebot", "--ros-args", "-r", "__ns:=/tb2"], "/tb2_agent", {"/**": OTHERS, "tb2_agent": MINE}),
        (
            ["agent", "turtlebot", "--id=0", "--ros-args", "-r", "__node:=controller"],
            "/controller",
            {"controller": MINE},
        ),
    ],
)
def test_a_parameter_file_is_matched_by_the_nodes_real_name(arguments, name, sections, tmp_path):
    with asking([*arguments, *params_file(tmp_path, sections)], name, tmp_path / "log") as ask:
        assert ask("fleet_id") == "mine"


def test_other_nodes_keys_are_ignored_and_near_misses_are_named(tmp_path):
    foreign = {"wheel_radius": 0.03, "plugins": [], "rate": {"max": 5}, "out": "the monitor's", "frame_id": "base"}
    sections = {"/**": {**MINE, **foreign, "sed": 1, "netwrk": {"loss": 0.1}}, "tb1_agent": {"start_wait": 1}}
    arguments = ["agent", "turtlebot", "--id=tb1", LAB, *params_file(tmp_path, sections)]
    with asking(arguments, "/lab/tb1_agent", tmp_path / "log") as ask:
        assert ask("fleet_id") == "mine"
    said = [line for line in (tmp_path / "log").read_text().splitlines() if "ignored" in line]
    assert len(said) == 3 and "did you mean 'network.loss'" in said[0] and "did you mean 'seed'" in said[1]
    assert "for /tb1_agent (start_wait) are ignored, since this node is /lab/tb1_agent" in said[2]


@pytest.mark.parametrize(
    ("ros_args", "message"),
    [
        (["-p", "wheel_radius:=1"], "unknown ROS parameter 'wheel_radius'"),
        (["--param", "tb1_agent:sed:=1"], "did you mean 'seed'"),
        (["-r", "__ns:=/tb2"], "in the namespace of tb2, but its id is tb1"),
        (["--params-file", "none.yaml"], "none.yaml"),
    ],
)
def test_bad_ros_arguments_are_refused(ros_args, message):
    assert message in dolo("agent", "turtlebot", "--id=tb1", "--ros-args", *ros_args, expect=2).stderr


def test_a_number_of_seconds_cannot_be_text():
    assert "seconds cannot be 'x'" in dolo("doctor", "turtlebot", "--ros-args", "-p", "seconds:=x", expect=2).stderr


@pytest.mark.parametrize(("above", "options"), [("", []), ("/lab", []), ("", [LAB])])
def test_agents_that_start_in_their_robots_namespaces_form_one_fleet(above, options, tmp_path):
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Float64MultiArray

    env, fleet, rounds = ros_environment(), "/lab" if above or options else "", []
    command = [*DOLO, "agent", "localization", *sets({"task.agents": 2, "rounds": "endless"}), "--start-wait=600"]
    with listening_node(env) as (node, spin_until), ExitStack() as stack:
        for name in ("robot_0", "robot_1"):
            own = [*options, "--ros-args", "-r", f"__ns:={above}/{name}"]
            stack.enter_context(started([*command, *own], env, tmp_path / f"{name}.log"))
        topic = f"{fleet}/robot_1/decision"
        node.create_subscription(Float64MultiArray, topic, lambda m: rounds.append(m.data[4]), qos_profile_sensor_data)
        spin_until(lambda: any(rounds), "robot_1 to start, which it does once it hears its neighbour")


def test_an_agent_ends_even_if_dds_hangs_as_it_goes_down(tmp_path):
    (tmp_path / "hanging.py").write_text(
        "import ctypes, rclpy.node\nfrom dolo_ros.plugin import Law\n"
        "class Hanging(Law):\n"
        "    def update(self, t, inbox, seen):\n"
        "        self.x = self.x + [0.02, 0]\n"
        "        rclpy.node.Node.destroy_node = destroy_node\n"
        "def destroy_node(node):\n"
        "    lock = ctypes.create_string_buffer(64)\n"
        "    for _ in range(2):\n"
        "        ctypes.PyDLL(None).pthread_mutex_lock(lock)\n"  # a deadlock that holds the GIL, and hears no signal
    )
    env, log = ros_environment(PYTHONPATH=str(tmp_path)), tmp_path / "log"
    command = [*DOLO, "agent", "navigation", "--id=0", *ONE_ROBOT, "--set=law.name=hanging:Hanging"]
    with listening_node(env) as (node, spin_until), started(command, env, log) as agent:
        robot = Driver(node)
        spin_until(robot.moving, "the robot to move")
        agent.send_signal(signal.SIGINT)
        spin_until(lambda: agent.poll() == 1 and robot.still(), "its end")
    assert "in destroy_node" in log.read_text()
