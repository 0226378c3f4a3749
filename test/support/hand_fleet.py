"""A fleet whose nodes are started one by one, as on robots."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from fleet_tools import DOLO, ros_environment, rounds_scored, sets, started, wait_for
from private_network import OVER_UDP

from dolo_ros.results.runs.replay import replay
from dolo_ros.results.runs.run import Run

SMALL = {"task.agents": 3, "graph": {"name": "complete"}, "network": {}, "rate": 25, "rounds": "endless"}
WATCHER = Path(__file__).with_name("diagnostics_watcher.py")


class HandFleet(ExitStack):
    """A node runs on loopback unless it is given a host."""

    def __init__(self, folder, scenario="localization", settings=SMALL, env=None):
        super().__init__()
        folder.mkdir(exist_ok=True)
        self.folder, self.out, self.scenario, self.settings = folder, folder / "run", scenario, settings
        self.env = env or ros_environment()
        self._logs = {}

    def start(self, name, command, host=None, env=None):
        """In a session of its own, as from a terminal, so that the scheduler gives each node a fair share."""
        log = self.folder / f"{name}-{len(self._logs)}.log"
        environment = {**self.env, **(OVER_UDP if host else {}), **(env or {})}
        process = self.enter_context(started(["setsid", *(host.enter if host else []), *command], environment, log))
        self._logs[process] = log
        return process

    def command(self, role, *options):
        return [*DOLO, role, self.scenario, *sets(self.settings), *options]

    def agent(self, index, *options, host=None, env=None):
        return self.start(f"agent{index}", self.command("agent", f"--id={index}", *options), host, env)

    def monitor(self, *options, host=None, env=None):
        quick = [f"--out={self.out}", "--no-report", "--no-regret"]
        return self.start("monitor", self.command("monitor", *quick, *options), host, env)

    def together(self, hosts=(None,) * 4):
        """The monitor on the last host, and an agent on each of the others."""
        monitor = self.monitor("--together", host=hosts[-1])
        return [self.agent(index, "--together", host=host) for index, host in enumerate(hosts[:-1])], monitor

    def watch(self, host=None):
        self.start("watcher", [sys.executable, WATCHER, self.folder / "diagnostics.json"], host)

    def status(self, name):
        """The latest on /diagnostics under this name, once `watch` has been called."""
        path = self.folder / "diagnostics.json"
        return json.loads(path.read_text()).get(name, {}) if path.exists() else {}

    def round_of(self, index):
        return self.status(f"robot_{index}").get("round", 0)

    def in_step(self, *indices):
        """Whether these agents all act on each other's messages of the last few rounds."""
        links = [self.status(f"robot_{i} hears robot_{j}") for i in indices for j in indices if i != j]
        return all(link.get("delivery_rate") and link["age"] <= 5 for link in links)

    def log(self, process):
        return self._logs[process].read_text()

    def wait_for_log(self, process, words):
        wait_for(lambda: words in self.log(process), f"{words!r} in the log")

    def score(self, more):
        """Wait until so many more rounds are scored. Returns the latest."""
        return self.score_through(rounds_scored(self.out) + more)

    def score_through(self, wanted):
        wait_for(lambda: rounds_scored(self.out) >= wanted, f"round {wanted} to be scored")
        return rounds_scored(self.out)

    def lives(self, index):
        """The first and last round of each life that the monitor knows."""
        table = Run(self.out).table("lives.csv")
        return np.column_stack([table["first_round"], table["last_round"]])[table["agent"] == index].astype(int)

    def stop(self, agents, monitor):
        """Ends the run as an operator would, and returns it."""
        for agent in agents:
            agent.terminate()
        assert [agent.wait(120) for agent in agents] == [0] * len(agents)
        monitor.terminate()
        return self.result(monitor)

    def result(self, monitor):
        monitor.wait(200)
        for process in self._logs:
            assert "Traceback" not in self.log(process)
        return Run(self.out)


def assert_replays_exactly(run):
    replayed = replay(run.folder)
    assert replayed.matches and replayed.checked == run.summary["rounds"], replayed
