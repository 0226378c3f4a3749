"""`dolo` commands that run in the test's own process, on real rclpy and DDS, in a time that the test drives.

Each command has a thread, but only one runs at once: it keeps its turn until it sleeps. All nodes share one DDS
participant, which delivers a message before `publish` returns. So a fleet runs as fast as its arithmetic allows, and
at the same pace on any machine. What is about processes, signals, ROS arguments or the network needs `fleet_tools`.
"""

import gc
import os
import threading
import traceback
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

import pytest
import rclpy
from driven_time import DrivenTime
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from dolo_ros.cli import fleet as fleet_commands
from dolo_ros.cli import main
from dolo_ros.common.stopping import Stop
from dolo_ros.ros.nodes import session as sessions
from dolo_ros.ros.starting.supervisor import POLL_SECONDS
from testbed.domains import free_domain

LOOK_SECONDS = 0.01  # between two looks at the test's subscriptions and at its condition
REAL_PATIENCE_SECONDS = 60  # for work that goes on outside the turns
STDERR = 2  # where ROS writes its log


class Command:
    """One `dolo` command, with the methods of a `Popen`. It prints to the file `output`, and logs to `log`."""

    def __init__(self, arguments, output, log):
        self.arguments = [str(word) for word in arguments]
        self.output = output
        self.log = log
        self.stop = Stop()
        self.returncode = None
        self.crash = None
        self._printed = output.open("a", buffering=1)
        self._logged = log.open("a", buffering=1)
        self._turn_begins = threading.Semaphore(0)
        self._turn_ends = threading.Semaphore(0)
        threading.Thread(target=self._live, name="command", daemon=True).start()

    def poll(self):
        return self.returncode

    def terminate(self):
        self.stop.set()

    def take_turn(self):
        """Let it run until it sleeps or ends."""
        usual = os.dup(STDERR)
        os.dup2(self._logged.fileno(), STDERR)
        try:
            with redirect_stdout(self._printed), redirect_stderr(self._logged):
                self._turn_begins.release()
                self._turn_ends.acquire()
        finally:
            os.dup2(usual, STDERR)
            os.close(usual)
        if self.returncode is not None:
            self._printed.close()
            self._logged.close()

    def end_turn(self):
        """In its own thread. Returns when its next turn begins."""
        self._turn_ends.release()
        self._turn_begins.acquire()

    def _live(self):
        self._turn_begins.acquire()
        try:
            self.returncode = main(self.arguments)
        except BaseException:
            self.crash = traceback.format_exc()
            self.returncode = 1
        self._turn_ends.release()


class DrivenNode(Node):
    """The test's own node, whose clock and timers keep the driven time."""

    def __init__(self, time):
        self._time = time
        super().__init__("test_listener", enable_rosout=False)

    def get_clock(self):
        return self._time

    def create_timer(self, period, callback):
        def tick():
            self._time.call_after(period, tick)
            callback()

        self._time.call_after(period, tick)

    def hear(self):
        for subscription in list(self.subscriptions):
            while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
                subscription.callback(taken[0])


class DrivenFleet(ExitStack):
    """Its commands' output goes into `folder`."""

    def __init__(self, folder):
        super().__init__()
        self.time = DrivenTime(self._sleep)
        self._folder = folder
        self._commands = []
        self._running = None
        self._sessions = []
        self._endpoints = []

    def __enter__(self):
        super().__enter__()
        patches = self.enter_context(pytest.MonkeyPatch.context())
        patches.setattr(sessions, "ros_session", self._session)
        patches.setattr(fleet_commands, "supervise", self._supervise)
        patches.setattr(fleet_commands, "MONITOR_NICENESS", 0)
        self.callback(gc.unfreeze)  # an agent freezes all that is in its process
        rclpy.init(args=[], domain_id=free_domain(), signal_handler_options=SignalHandlerOptions.NO)
        self.callback(rclpy.shutdown)
        self.node = DrivenNode(self.time)
        self.callback(self.node.destroy_node)
        self.callback(self._end_all)
        return self

    def start(self, *arguments):
        stem = self._folder / f"{arguments[0]}-{len(self._commands)}"
        return self._start(arguments, stem.with_suffix(".out"), stem.with_suffix(".log"))

    def dolo(self, *arguments, expect=0):
        """Run a command to its end."""
        command = self.start(*arguments)
        self.wait(command)
        done = CompletedProcess(arguments, command.returncode, command.output.read_text(), command.log.read_text())
        assert done.returncode == expect, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def wait(self, command):
        self.until(lambda: command.poll() is not None, f"`dolo {command.arguments[0]}` to end", patience=600)
        return command.returncode

    def end(self, command):
        """As Ctrl-C does."""
        command.terminate()
        return self.wait(command)

    def until(self, condition, what, patience=120):
        """Drive the time on until the condition holds. `patience` is in driven seconds."""
        deadline = self.time.monotonic() + patience
        while not (result := condition()):
            assert self.time.monotonic() < deadline, f"gave up waiting for {what}"
            self._let_new_endpoints_catch_up()
            self.time.advance(LOOK_SECONDS)
            self.node.hear()
        return result

    def _start(self, arguments, output, log):
        command = Command(arguments, output, log)
        self._commands.append(command)
        self.time.call_after(0, lambda: self._first_turn(command))
        return command

    def _first_turn(self, command):
        """A monitor solves its comparator in a thread of its own, and time must not run away from that."""
        before = set(threading.enumerate())
        self._turn(command)
        for thread in set(threading.enumerate()) - before:
            if thread.name not in ("command", sessions.EXECUTOR_THREAD):
                thread.join(REAL_PATIENCE_SECONDS)

    def _turn(self, command):
        self._running = command
        command.take_turn()
        assert command.crash is None, command.crash

    def _sleep(self, seconds):
        command = self._running
        self.time.call_after(seconds, lambda: self._turn(command))
        command.end_turn()

    def _let_new_endpoints_catch_up(self):
        """What a publisher has kept for a new subscriber is the one thing that DDS sends in its own time."""
        nodes = [self.node, *(node for session in self._sessions for node in session.nodes)]
        publishers = [publisher for node in nodes for publisher in node.publishers]
        endpoints = [*publishers, *(subscription for node in nodes for subscription in node.subscriptions)]
        if endpoints != self._endpoints:
            self._endpoints = endpoints
            for publisher in publishers:
                assert publisher.wait_for_all_acked(Duration(seconds=REAL_PATIENCE_SECONDS)), publisher.topic_name

    @contextmanager
    def _session(self, arguments, name, naming=None):
        assert not arguments.ros_args, "ROS arguments need a process of their own"
        with closing(sessions.Session(arguments, self._running.stop, self.time)) as session:
            session.configure(name, naming)
            self._sessions.append(session)
            try:
                yield session
            finally:
                self._sessions.remove(session)

    def _supervise(self, plan, use_sim_time):
        """Starts the plan of `dolo run`, and ends it in the real supervisor's order."""
        assert not use_sim_time, "ROS arguments need a process of their own"
        run = self._running
        nodes = [self._start([each.role, *each.arguments], run.output, run.log) for each in plan.processes]
        monitor, *others = nodes
        while monitor.poll() is None and not run.stop.is_set() and not any(node.poll() for node in others):
            self.time.sleep(POLL_SECONDS)
        failed = any(node.poll() for node in others)
        agents = [node for node in others if node.arguments[0] == "agent"]
        for group in (agents, [monitor], others):
            for node in group:
                node.terminate()
            while any(node.poll() is None for node in group):
                self.time.sleep(POLL_SECONDS)
        return monitor.returncode or int(failed)

    def _end_all(self):
        for command in self._commands:
            command.terminate()
        try:
            for command in self._commands:
                self.wait(command)
        finally:
            for path in sorted(self._folder.iterdir()):
                print(f"--- {path.name}\n{path.read_text()[-4000:]}")
