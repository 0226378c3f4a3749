"""Large and fast fleets under ROS"""

from bench.tools import table, timed_dolo
from dolo_ros import Run, replay
from testbed.folders import scratch


def measured(label: str, scenario: str, *settings: str) -> list[object]:
    with scratch() as folder:
        timed_dolo("run", scenario, *(f"--set={each}" for each in settings), "--no-report", "--out", folder)
        summary = Run(folder).summary
        return [
            label,
            f"{summary['on_time']:.2%}",
            f"{summary['delivery_rate']:.2%}",
            replay(folder).largest_difference,
        ]


def main() -> None:
    large = ["task.agents=200", "rate=10", "rounds=400", "network={}"]
    cases = [
        ("tracking, 200 agents at 10 Hz, ring", "tracking", *large),
        ("dispatch with admm, 200 agents at 10 Hz, degree 4", "dispatch", *large),
        ("intersection at 100 Hz, 30% added loss", "intersection"),
    ]
    table(["run", "rounds on time", "delivered", "replay differs by"], (measured(*case) for case in cases))
