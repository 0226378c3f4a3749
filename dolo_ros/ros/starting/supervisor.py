"""Runs a plan's processes, and leaves none of them behind."""

import os
import shlex
import signal
import subprocess
import sys
import time

from dolo_ros.common.errors import RunError
from dolo_ros.common.stopping import PARENT_VARIABLE, Stop, stop_requests
from dolo_ros.ros.starting.plan import DOLO, DOLO_ENVIRONMENT, Plan, Process

POLL_SECONDS = 0.05  # short enough that Ctrl-C seems to act at once
NODE_GRACE_SECONDS = 10.0  # to stop a robot and send the last records
MONITOR_GRACE_SECONDS = 600.0  # it may have comparators to solve and a report to write
LAST_RECORDS_SECONDS = 3.0  # for the monitor to end by itself, once the last agent has

Child = subprocess.Popen[bytes]


def supervise(plan: Plan, use_sim_time: bool) -> int:
    """Returns the run's exit code, which is the monitor's unless another node failed."""
    environment = {**os.environ, **DOLO_ENVIRONMENT, **plan.environment, PARENT_VARIABLE: str(os.getpid())}
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] [{name}] {message}")
    ros_args = ["--ros-args", "-p", "use_sim_time:=true"] if use_sim_time else []
    children: dict[Child, Process] = {}
    with stop_requests() as stop:
        try:
            for process in plan.processes:
                # In a process group of its own, a node hears Ctrl-C only from us, in the right order.
                command = [*DOLO, process.role, *process.arguments, *ros_args]
                child = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=os.setpgrp)
                children[child] = process
            monitor = next(iter(children))
            failed = _watch(monitor, children, stop)
        finally:
            _end_in_order(children)
    if monitor.returncode == -signal.SIGTERM:  # too early for it to handle that
        raise RunError(f"the run was interrupted before its first round, so {plan.folder} holds no rounds")
    if monitor.returncode < 0:
        raise RunError(f"the monitor was killed; `dolo report {plan.folder}` shows what it had written")
    if monitor.returncode:
        return monitor.returncode
    return 1 if failed else 0


def _watch(monitor: Child, children: dict[Child, Process], stop: Stop) -> bool:
    """Until the run is over. Returns whether a node ended with an error."""
    running = {child: process for child, process in children.items() if child is not monitor}
    deadline = float("inf")
    while monitor.poll() is None and not stop.is_set() and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
        ended = [child for child in running if child.poll() is not None]
        for child in ended:
            process = running.pop(child)
            if child.returncode > 0:
                return True
            if child.returncode < 0:
                _say_how_to_restart(process)
            if not any(other.role == "agent" for other in running.values()):
                deadline = time.monotonic() + LAST_RECORDS_SECONDS
    return False


def _say_how_to_restart(process: Process) -> None:
    arguments = [word for word in process.arguments if word != "--together"]
    command = shlex.join(["dolo", process.role, *arguments])
    print(f"dolo: {process.name} was killed, and the rest carry on. To restart it: {command}", file=sys.stderr)


def _end_in_order(children: dict[Child, Process]) -> None:
    """The monitor stays for the agents' last records, and the guard for as long as any agent may drive."""
    agents = [child for child, process in children.items() if process.role == "agent"]
    monitors = [child for child, process in children.items() if process.role == "monitor"]
    _end(agents, NODE_GRACE_SECONDS)
    _end(monitors, MONITOR_GRACE_SECONDS)
    _end(list(children), NODE_GRACE_SECONDS)


def _end(children: list[Child], grace: float) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + grace
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
