"""Where a node belongs that was started in a namespace. Robots' programs are often started in the robot's own."""

from collections.abc import Sequence

from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.ros.protocol.topics import agents_called


def split_off_robot(namespace: str, names: Sequence[str]) -> tuple[str, str | None]:
    """`/lab/tb1` gives `lab` and `tb1`, if that is one of the names, and otherwise `lab/tb1` and None."""
    namespace = namespace.strip("/")
    endings = [name for name in names if f"/{namespace}".endswith(f"/{name}")]
    if not endings:
        return namespace, None
    robot = max(endings, key=len)
    return namespace.removesuffix(robot).strip("/"), robot


def fleet_namespace(started_in: str, scenario: Scenario) -> tuple[str, str | None]:
    """The fleet's namespace, without its leading slash, and the robot whose own namespace `started_in` is."""
    if started_in.strip("/") == scenario.namespace:
        return scenario.namespace, None
    above, robot = split_off_robot(started_in, scenario.names)
    return above or scenario.namespace, robot


def check_own_namespace(robot: str | None, scenario: Scenario, ids: str) -> None:
    if robot and scenario.names.index(robot) not in agents_called(scenario, ids):
        raise InputError(f"this was started in the namespace of {robot}, but its id is {ids}")
