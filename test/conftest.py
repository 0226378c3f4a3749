import importlib.util
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Nodes in the test process itself must not multicast either.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_STATIC_PEERS"] = ""


def pytest_runtest_setup(item):
    """Where something is missing, a developer's machine skips the test, and CI fails it."""
    lacking = None
    if item.get_closest_marker("ros") and importlib.util.find_spec("rclpy") is None:
        lacking = "rclpy is not installed: run `make test`"
    if item.get_closest_marker("root") and os.geteuid() != 0:
        lacking = "making network namespaces and mounts needs root"
    if lacking:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lacking)
