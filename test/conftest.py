import gc
import importlib.util
import os
import shutil
import subprocess
from functools import cache

import pytest
from fleet_tools import ProcessFleet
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
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests already run side by side

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred processes would compile the package anew

gc.set_threshold(20_000)  # at the usual 700, full collections walk every imported library again and again


@pytest.fixture
def fleet(tmp_path_factory):
    """Nodes in this process, in driven time."""
    from driven_fleet import DrivenFleet

    with DrivenFleet(tmp_path_factory.mktemp("logs")) as fleet:
        yield fleet


@pytest.fixture
def process_fleet(tmp_path_factory):
    with ProcessFleet(tmp_path_factory.mktemp("logs")) as fleet:
        yield fleet


@cache
def can_make_namespaces():
    return subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode == 0


def lacking(item):
    if item.get_closest_marker("ros") and importlib.util.find_spec("rclpy") is None:
        return "rclpy is not installed: run `make test`"
    if item.get_closest_marker("tf") and importlib.util.find_spec("tf2_msgs") is None:
        return "tf2_msgs is not installed: `make test-all` builds it, given cmake, g++ and ninja"
    programs = [program for marker in item.iter_markers("needs") for program in marker.args]
    programs += ["unshare", "nsenter"] * bool(item.get_closest_marker("root"))
    programs += ["ip", "nft"] * ("network" in item.fixturenames)
    if missing := [program for program in programs if not shutil.which(program)]:
        return f"these programs are not on the PATH: {', '.join(missing)}. `.ci/run` lists their Debian packages"
    if item.get_closest_marker("root") and not can_make_namespaces():
        return "making network namespaces and mounts needs root"
    return None


def pytest_runtest_setup(item):
    """Where something is missing, a developer's machine skips the test, and CI fails it."""
    if reason := lacking(item):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
