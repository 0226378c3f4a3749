"""Hosts on a switch, all in network namespaces with no way out.

Each namespace is held by a process that reads a pipe from the tests, so it goes when they go, even if they are killed.
"""

import json
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from fleet_tools import wait_for

# Shared memory would bypass the firewall, and the LOCALHOST range would turn it back on.
OVER_UDP = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}


@contextmanager
def _held(command, **streams):
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def namespace(kind):
    """A new `net` or `mount` namespace."""
    with _held(["unshare", f"--{kind}", "sh", "-c", "echo made; exec cat"], stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"made\n", f"cannot make a {kind} namespace"
        yield Namespace(kind, holder.pid)


@dataclass
class Namespace:
    kind: str
    pid: int

    @property
    def enter(self):
        """To put before a command."""
        return ["nsenter", f"--{self.kind}", f"--target={self.pid}"]

    def run(self, *command, script=None):
        done = subprocess.run([*self.enter, *map(str, command)], input=script, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def ip(self, *lines):
        self.run("ip", "-batch", "-", script="\n".join(lines) + "\n")


class Host:
    def __init__(self, inside, address):
        self.inside, self.address, self.enter = inside, address, inside.enter
        inside.ip(
            "link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up", "route add default dev eth0"
        )
        self._nft("add table ip faults", "add chain ip faults arriving { type filter hook input priority 0; }")

    def _nft(self, *lines):
        self.inside.run("nft", "--file", "-", script="\n".join(lines) + "\n")

    def lose(self, percent):
        udp = "add rule ip faults arriving iifname eth0 meta l4proto udp"
        self._nft(f"{udp} numgen random mod 100 < {percent} counter drop", f"{udp} counter")

    def lost_and_passed(self):
        listed = json.loads(self.inside.run("nft", "--json", "list", "ruleset"))["nftables"]
        steps = [step for entry in listed if "rule" in entry for step in entry["rule"]["expr"]]
        return [step["counter"]["packets"] for step in steps if "counter" in step]

    def cut_off_from(self, *others):
        for other in others:
            self._nft(f"add rule ip faults arriving ip saddr {other.address} drop")
            other._nft(f"add rule ip faults arriving ip saddr {self.address} drop")

    def heal(self):
        self._nft("flush chain ip faults arriving")


class Network(ExitStack):
    def __enter__(self):
        super().__enter__()
        self.hosts = []
        self._switch = self.enter_context(namespace("net"))
        self._add_bridge("lan")
        return self

    def _add_bridge(self, name):
        self._switch.ip(f"link add {name} type bridge mcast_snooping 0", f"link set {name} up")

    def host(self, delay=None):
        """A delay is wirefilter's `MS+JITTER`, each way between the host and the switch."""
        number, inside = len(self.hosts) + 1, self.enter_context(namespace("net"))
        bridge = self._delayed_bridge(number, delay) if delay else "lan"
        self._switch.ip(
            f"link add port{number} type veth peer name eth0 netns {inside.pid}",
            f"link set port{number} master {bridge} up",
        )
        self.hosts.append(Host(inside, f"192.0.2.{number}"))
        return self.hosts[-1]

    def heal(self):
        for host in self.hosts:
            host.heal()

    def _delayed_bridge(self, number, delay):
        switch, bridge, near, far = self._switch, f"slow{number}", f"near{number}", f"far{number}"
        hub = self.enter_context(tempfile.TemporaryDirectory()) + "/hub"  # a socket's path must be short
        self._add_bridge(bridge)
        for tap, master, command in (
            (near, bridge, ["vde_switch", "--hub", "--tap", near, "--sock", hub]),
            (far, "lan", ["wirefilter", "-v", f"{hub}:tap://{far}", "-d", delay]),
        ):
            self.enter_context(_held([*switch.enter, *command], stdout=subprocess.DEVNULL))
            wait_for(lambda tap=tap: f"{tap}:" in switch.run("ip", "link"), f"{command[0]} to make its tap")
            switch.ip(f"link set {tap} master {master} up")
        return bridge
