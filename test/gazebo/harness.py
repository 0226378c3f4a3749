"""Runs a generated world in real Gazebo, with the ROS topics that ros_gz would give it.

A `release` is one of the modules `classic` and `harmonic`.
"""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from dolo_ros.ros.gazebo.boxes import Box
from dolo_ros.ros.gazebo.bridge import bridge_settings
from dolo_ros.ros.gazebo.world import model_name

HERE = Path(__file__).resolve().parent
PATIENCE = 120  # seconds of wall time; generous, since only a failure waits this long
STOP_PATIENCE = 10


@dataclass(frozen=True)
class Record:
    """What Gazebo itself saw, not what reached ROS."""

    times: np.ndarray  # (T,) seconds of simulation time, at 50 Hz or so
    poses: np.ndarray  # (T, robots, 3): x, y and yaw, in the order of the layout's names
    contacts: float  # between robots, summed over every physics step; NaN in Harmonic, which does not report them


class Gazebo:
    """A run. `record()` works during it and after it."""

    def __init__(self, layout, folder):
        self.layout = layout
        self.folder = folder
        self.processes = {}

    def record(self):
        header, *rows = self._record_lines()
        table = np.loadtxt(rows, ndmin=2)
        order = [header.split().index(model_name(name)) for name in self.layout.names]
        return Record(table[:, 0], table[:, 2:].reshape(len(table), -1, 3)[:, order], table[-1, 1])

    def time(self):
        """Simulation time in seconds."""
        rows = self._record_lines()[1:]
        return float(rows[-1].split()[0]) if rows else 0.0

    def wait_for(self, condition, what, patience=PATIENCE):
        """Fails, showing the logs, if Gazebo or the relay ends first or the patience runs out."""
        deadline = time.monotonic() + patience
        while not condition():
            self.check_running()
            if time.monotonic() > deadline:
                self._fail(f"waited {patience} s in vain for {what}")
            time.sleep(0.02)

    def check_running(self):
        for name, process in self.processes.items():
            if process.poll() is not None:
                self._fail(f"{name} ended early, with code {process.returncode}")

    def start(self, name, command, env):
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                command, cwd=self.folder, env=env, stdin=subprocess.PIPE, stdout=log, stderr=log
            )

    def stop(self):
        # The relay ends with its input and Gazebo with the relay, so both go even if the test is killed.
        for process in self.processes.values():
            process.stdin.close()
            try:
                process.wait(STOP_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _record_lines(self):
        path = self.folder / "record.txt"
        return path.read_text().split("\n")[:-1] if path.exists() else []  # without a half-written line

    def _fail(self, reason):
        logs = (f"--- {name}\n{(self.folder / f'{name}.log').read_text()[-3000:]}" for name in self.processes)
        pytest.fail("\n".join([reason, *logs]))


@contextmanager
def running_gazebo(release, layout, world_sdf_text, folder, env, bridged=bridge_settings):
    """Yields a `Gazebo` whose clock is running. `env` is added to the relay's environment."""
    folder = Path(folder).resolve()
    server = release.server(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for leftover in ("relay.bound", "relay.sock", "record.txt"):
        (folder / leftover).unlink(missing_ok=True)
    (folder / "world.sdf").write_text(world_sdf_text)
    (folder / "bridge.yaml").write_text(yaml.safe_dump(bridged(layout)))

    gazebo = Gazebo(layout, folder)
    try:
        relay = [sys.executable, HERE / "relay.py", "/" + layout.namespace.strip("/")]
        gazebo.start("relay", relay, {**os.environ, **env})
        gazebo.wait_for((folder / "relay.sock").exists, "the relay to listen")
        gazebo.start("gazebo", server, release.ENVIRONMENT)
        gazebo.wait_for(lambda: gazebo.time() > 0, "Gazebo's first step")
        yield gazebo
        gazebo.check_running()
    finally:
        gazebo.stop()


def with_box(layout, x, y, length, width, yaw=0.0):
    """The layout with an obstacle, centred on x and y, that no map shows."""
    return replace(layout, walls=(*layout.walls, Box(x, y, length, width, yaw)))


def sdf_complaints(release, world_sdf_text, folder):
    """What `gz sdf -k` has against a world: nothing, if it is valid."""
    (folder / "world.sdf").write_text(world_sdf_text)
    check = subprocess.run(
        release.validator(folder), env=release.ENVIRONMENT, capture_output=True, text=True, timeout=PATIENCE
    )
    if check.returncode == 0 and check.stdout.strip().endswith(("Check complete", "Valid.")):
        return check.stderr
    return f"exit code {check.returncode}\n{check.stdout}{check.stderr}"


def cached(variable, name):
    """The folder of an installation."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get(variable) or cache / "dolo_ros" / name).resolve()


def digest(source):
    """Builds are named by their source, so that a stale one is never run."""
    return hashlib.sha256((HERE / source).read_bytes()).hexdigest()[:16]
