"""How long a user waits"""

from bench.tools import table, timed_dolo
from dolo_ros.engine.scenario import catalogue
from testbed.folders import scratch


def seconds(scenario: str) -> float:
    with scratch() as folder:
        return timed_dolo("sim", scenario, "--out", folder)


def main() -> None:
    rows = [[f"`dolo sim {name}`", seconds(name)] for name in catalogue.bundled() if "/" not in name]
    table(["command, with scores and report", "seconds"], [["`dolo --help`", timed_dolo("--help")], *rows])
