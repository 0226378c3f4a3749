"""Starting `dolo` as a user would, on loopback and in a ROS domain of the test's own."""

import io
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout

import psutil
import pytest

from dolo_ros.cli import main
from testbed.domains import free_domain

DOLO = [sys.executable, "-m", "dolo_ros"]


def ros_environment(**more):
    private = {"ROS_DOMAIN_ID": str(free_domain()), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    return {**os.environ, **private, "ROS_STATIC_PEERS": "", **more}


def sets(overrides):
    return [f"--set={key}={json.dumps(value, default=str)}" for key, value in overrides.items()]


def dolo(*arguments, env=None, cwd=None, expect=0):
    done = subprocess.run(
        [*DOLO, *map(str, arguments)], env=env or ros_environment(), cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def dolo_here(*arguments, cwd=None, expect=0):
    """For a command that needs no process of its own, which saves its imports."""
    with (
        pytest.MonkeyPatch.context() as patches,
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()) as log,
    ):
        patches.chdir(cwd or ".")
        code = main([str(word) for word in arguments])
    done = subprocess.CompletedProcess(arguments, code, output.getvalue(), log.getvalue())
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def wait_for(condition, what, patience=120):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


@contextmanager
def started(command, env, log):
    """A process whose output goes to the file `log`. Whatever is left of it at the end is ended by its id."""
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), env=env, stdout=file, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        if process.poll() is None:
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
            process.send_signal(signal.SIGCONT)
            process.terminate()
            for survivor in psutil.wait_procs(family, timeout=30)[1]:
                survivor.kill()
            process.wait()
        print(f"--- {log.name}\n{log.read_text()[-4000:]}")


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def rounds_scored(folder):
    """Of a run that is still going."""
    path = folder / "metrics.csv"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def node_processes(supervisor, *words):
    """The children of `dolo run` whose command line holds all these words."""
    return [child for child in psutil.Process(supervisor.pid).children() if set(words) <= set(child.cmdline())]


@contextmanager
def listening_node(env):
    """A real rclpy node in this process, in the fleet's domain. Yields it with a function that spins it once."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    rclpy.init(
        args=[], context=context, domain_id=int(env["ROS_DOMAIN_ID"]), signal_handler_options=SignalHandlerOptions.NO
    )
    node, executor = rclpy.create_node("test_listener", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition, what, patience=120):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            executor.spin_once(timeout_sec=0.01)
        return result

    try:
        yield node, spin_until
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown(context=context)


class ProcessFleet(ExitStack):
    """Like a `DrivenFleet`, but each command is a process, and time is real. All of its output goes to its `log`."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._env = ros_environment()
        self._numbers = itertools.count()

    def __enter__(self):
        super().__enter__()
        self.node, self.until = self.enter_context(listening_node(self._env))
        return self

    def start(self, *arguments):
        log = self._folder / f"{arguments[0]}-{next(self._numbers)}.log"
        process = self.enter_context(started([*DOLO, *arguments], self._env, log))
        process.output = log
        process.log = log
        return process
