"""The manual's advice for a network that drops multicast, between hosts that run other ROS programs too."""

import secrets
import sys
from pathlib import Path

import pytest
from fleet_tools import summary_of
from hand_fleet import SMALL, HandFleet
from private_network import namespace

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.root, pytest.mark.needs("mount")]

# Each context is a participant. Those that start first take the ports that a peer tries first.
OTHER_PROGRAMS = """
import signal, rclpy
from rclpy.signals import SignalHandlerOptions
contexts = [rclpy.Context() for _ in range(6)]
for context in contexts:
    rclpy.init(context=context, signal_handler_options=SignalHandlerOptions.NO)
nodes = [rclpy.create_node(f"other_{index}", context=context) for index, context in enumerate(contexts)]
print("all up", flush=True)
signal.pause()
"""


def host_without_multicast(network, folder):
    """With its own shared memory and machine id, or DDS would go round the network."""
    host, mounts = network.host(), network.enter_context(namespace("mount"))
    host.inside.run("nft", "add rule ip faults arriving iifname eth0 ip daddr 224.0.0.0/4 drop")
    mounts.run("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
    if Path("/etc/machine-id").exists():
        (folder / host.address).write_text(secrets.token_hex(16) + "\n")
        mounts.run("mount", "--bind", folder / host.address, "/etc/machine-id")
    host.enter = [*mounts.enter, *host.enter]
    return host


@pytest.mark.paced
def test_listed_peers_find_each_other_without_multicast(network, tmp_path):
    hosts = [host_without_multicast(network, tmp_path) for _ in range(3)]
    advice = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": ";".join(host.address for host in hosts),
        "FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT",
    }
    with HandFleet(tmp_path, settings={**SMALL, "task.agents": 2, "rounds": 100}) as fleet:
        for others in [fleet.start("others", [sys.executable, "-c", OTHER_PROGRAMS], host, advice) for host in hosts]:
            fleet.wait_for_log(others, "all up")
        monitor = fleet.monitor("--together", host=hosts[2], env=advice)
        for index in range(2):
            fleet.agent(index, "--together", host=hosts[index], env=advice)
        fleet.result(monitor)
    assert summary_of(fleet.out)["status"] == "complete" and summary_of(fleet.out)["delivery_rate"] > 0.9
