"""The `doctor` command."""

from argparse import Namespace

from dolo_ros.cli import DONE, FAILED
from dolo_ros.cli.fleet import require_ros
from dolo_ros.common.wording import counted, plain
from dolo_ros.engine.scenario.document import overrides_of
from dolo_ros.engine.scenario.loading import load
from dolo_ros.ros.protocol import topics


def doctor(arguments: Namespace) -> int:
    require_ros()
    from dolo_ros.ros.nodes.doctor import examine
    from dolo_ros.ros.nodes.session import ros_session

    # It is the real robots that need checking, even if the scenario was last used for a rehearsal.
    on_wheels = {**overrides_of(arguments), "robots.latency": 0}
    planned = arguments.scenario and load(arguments.scenario, on_wheels)
    if planned and planned.starts and planned.robots.body in ("none", "kinematic"):
        arguments.set = ["robots.body=hardware", *arguments.set]
    with ros_session(arguments, "doctor") as session:
        scenario = session.scenario
        agents = topics.agents_called(scenario, arguments.id) if arguments.id else list(range(scenario.agents))
        found = examine(session, agents, float(arguments.wait), float(arguments.seconds))
    for name, lines in found.items():
        print(name)
        for line in lines:
            print(f"  {line.subject + ':':<16} {plain(line.found, 1000)}")
            for change in line.changes:
                print(f"    CHANGE: {plain(change, 1000)}")
    changes = sum(len(line.changes) for lines in found.values() for line in lines)
    print(f"{counted(changes, 'thing')} to change before the robots drive." if changes else "Nothing to change.")
    return FAILED if changes else DONE
