"""The `doctor` command."""

from argparse import Namespace

from dolo_ros.cli import DONE, FAILED
from dolo_ros.cli.fleet import require_ros
from dolo_ros.common.wording import counted, plain
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.engine.scenario.loading import load
from dolo_ros.ros.protocol import topics

LONGEST_TEXT = 1000  # characters. It quotes frames and topics, which anyone on the network can name


def doctor(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.doctor import examine
    from dolo_ros.ros.nodes.session import ros_session

    if _would_miss_the_robots(arguments):
        arguments.set = ["robots.body=hardware", *arguments.set]
    with ros_session(arguments, "doctor") as session:
        scenario = session.scenario
        agents = topics.agents_called(scenario, arguments.id) if arguments.id else list(range(scenario.agents))
        found = examine(session, agents, float(arguments.wait), float(arguments.seconds))

    changes = 0
    for name, diagnoses in found.items():
        print(name)
        for diagnosis in diagnoses:
            print(f"  {diagnosis.subject + ':':<16} {plain(diagnosis.found, LONGEST_TEXT)}")
            for change in diagnosis.changes:
                print(f"    CHANGE: {plain(change, LONGEST_TEXT)}")
                changes += 1
    if changes:
        print(f"{counted(changes, 'thing')} to change before the robots drive.")
        return FAILED
    print("Nothing to change.")
    return DONE


def _would_miss_the_robots(arguments: Namespace) -> bool:
    """It is the real robots that need checking, even if the scenario was last used for a rehearsal."""
    if not arguments.scenario:
        return False
    scenario = load(arguments.scenario, {**overrides_of(arguments), "robots.latency": 0})
    return bool(scenario.starts) and scenario.robots.body in ("none", "kinematic")
