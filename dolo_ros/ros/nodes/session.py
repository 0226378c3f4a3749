"""One process's life in ROS: its settings, its nodes, its clock, and its end."""

import faulthandler
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from dolo_ros.common.errors import InputError
from dolo_ros.common.stopping import Stop, stop_requests
from dolo_ros.engine.scenario.identity import fingerprint
from dolo_ros.ros.nodes.parameters import NOT_OPTIONS, Naming, Parameters, moved_to
from dolo_ros.ros.nodes.real_time import RealTime

SIM_TIME_POLL_SECONDS = 0.002  # /clock may run at any pace, so a sleep cannot be sized to it
LONGEST_SLEEP_SECONDS = 0.1  # so that a request to stop is soon seen
LONGEST_TICK_PERIODS = 4  # so that a simulated robot does not leap after its process has stalled
HANG_SECONDS = 10.0  # for one step of shutting down, before it is taken to hang
STDERR = 2
EXECUTOR_THREAD = "executor"


@contextmanager
def ros_session(arguments: Namespace, name: str, naming: Naming | None = None) -> Iterator["Session"]:
    """`name` is the first node's, or a guess at it where `naming` gives the real one. `arguments` is updated."""
    try:
        # rclpy's own handlers would shut the context down before a robot could be told to stop.
        rclpy.init(args=["dolo", *arguments.ros_args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from None
    with stop_requests(then_ignore=True) as stop:
        try:
            with closing(Session(arguments, stop, RealTime())) as session:
                session.configure(name, naming)
                yield session
        finally:
            _or_exit(rclpy.try_shutdown)


class Session:
    """Subscriptions are drained once per round, which costs a fraction of a callback per message.

    An executor thread serves only the first node's parameters and /clock.
    """

    def __init__(self, arguments: Namespace, stop: Stop, time: RealTime) -> None:
        self.options = arguments
        self.stop = stop
        self.time = time
        self.sim_time = False
        self._readers: list[Node] = []
        self.nodes: list[Node] = []
        self._executor = SingleThreadedExecutor()
        self._thread = threading.Thread(target=self._serve, name=EXECUTOR_THREAD, daemon=True)

    def configure(self, name: str, naming: Naming | None) -> None:
        parameters = Parameters(self.options, self._readers)
        options, self.scenario, self._namespace = parameters.settle(name, naming)
        vars(self.options).update(vars(options))
        self.fingerprint = fingerprint(self.scenario, options.fleet_id or "")

    def node(self, name: str, lean: bool = False) -> Node:
        """A lean node has no services and no /rosout, whose discovery would swamp a large fleet."""
        first = not self.nodes
        off = []
        if lean:
            off.append("start_type_description_service")
        if not first:
            off.append("use_sim_time")
        node = Node(
            name,
            cli_args=moved_to(self._namespace),
            enable_rosout=not lean,
            start_parameter_services=first,
            parameter_overrides=[Parameter(key, value=False) for key in off],
        )
        self.nodes.append(node)
        if first:
            self._set_up_first(node)
        return node

    def _set_up_first(self, node: Node) -> None:
        """It keeps the process's clock, and shows its options as parameters."""
        # Not sooner: DDS goes down with the last node, and Fast DDS can crash if that happens during discovery.
        while self._readers:
            self._readers.pop().destroy_node()
        self.sim_time = bool(node.get_parameter("use_sim_time").value)
        self.clock = self.time.ros_clock(node)
        fixed = ParameterDescriptor(read_only=True, dynamic_typing=True)
        for key, value in vars(self.options).items():
            if key not in NOT_OPTIONS and value not in (None, []):
                node.declare_parameter(key, value, fixed, ignore_override=True)

    def serve(self) -> None:
        """Call once the first node has all of its topics."""
        self._executor.add_node(self.nodes[0])
        self._thread.start()

    def _serve(self) -> None:
        with suppress(ExternalShutdownException):
            self._executor.spin()

    def now(self) -> float:
        """The steady clock, or /clock, which is zero until its first message."""
        return self.clock.now().nanoseconds * 1e-9 if self.sim_time else self.time.monotonic()

    def nap(self, until: float) -> bool:
        """Sleep towards a time, but briefly, so that the caller can look up. Returns false once it has come."""
        left = until - self.now()
        if left > 0:
            self.time.sleep(SIM_TIME_POLL_SECONDS if self.sim_time else min(left, LONGEST_SLEEP_SECONDS))
        return left > 0

    def ticks(self, period: float) -> Iterator[tuple[float, float]]:
        """The time, and how much of it has passed, about once per period until asked to stop."""
        last = self.now()
        while not self.stop.is_set():
            clock_was_reset = self.now() < last
            if clock_was_reset or not self.nap(last + period):
                now = self.now()
                elapsed = max(now - last, 0.0)
                yield now, min(elapsed, LONGEST_TICK_PERIODS * period)
                last = now

    def close(self) -> None:
        _or_exit(self._executor.shutdown)
        if self._thread.is_alive():
            _or_exit(self._thread.join)
        for node in [*self._readers, *self.nodes]:
            _or_exit(node.destroy_node)


def _or_exit(step: Callable[[], object]) -> None:
    """DDS can hang as it goes down, with the GIL held. This watchdog needs none: it prints where, and exits with 1."""
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=STDERR)
    try:
        step()
    finally:
        faulthandler.cancel_dump_traceback_later()
