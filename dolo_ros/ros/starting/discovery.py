"""The environment that keeps a fleet's DDS on this machine, or lets it leave."""

import os

from dolo_ros.common.errors import warn

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
HEED_THE_RANGE = ("rmw_fastrtps", "rmw_cyclonedds", "rmw_connextdds")
PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI")


def discovery_environment(subnet: bool) -> dict[str, str]:
    """What to add to this process's own. Humble knows only ROS_LOCALHOST_ONLY, which later releases warn of."""
    return _for_subnet() if subnet else _for_this_machine()


def _for_subnet() -> dict[str, str]:
    # With listed peers, Fast DDS tries 32 participants on each host under LOCALHOST, but only 4 under SUBNET.
    by_list = os.environ.get("ROS_STATIC_PEERS") and os.environ.get(RANGE) == "LOCALHOST"
    environment = {RANGE: "LOCALHOST" if by_list else "SUBNET"}
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        environment["ROS_LOCALHOST_ONLY"] = "0"
    return environment


def _for_this_machine() -> dict[str, str]:
    middleware = os.environ.get("RMW_IMPLEMENTATION")
    if middleware and not middleware.startswith(HEED_THE_RANGE):
        warn(f"{middleware} may ignore {RANGE}, so this run may not stay on this machine: its own settings decide")
    profiles_in_use = [variable for variable in PROFILES if os.environ.get(variable)]
    for variable in profiles_in_use:
        warn(f"{variable} is set, so this run may not stay on this machine: the peers in that profile are still called")
    environment = {RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": ""}
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
