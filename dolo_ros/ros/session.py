"""One process's life in ROS: its settings, its nodes, its clock, and its end."""

import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from dolo_ros.errors import InputError, suggestion
from dolo_ros.scenario.document import overrides_of
from dolo_ros.scenario.scenario import load
from dolo_ros.scenario.sections import Top
from dolo_ros.stopping import Stop, stop_requests

NOT_OPTIONS = {"command", "handler", "ros_args", "prepared"}
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
SHORTHANDS = {"loss": "network.loss", "delay": "network.delay"}
SIM_TIME_POLL_SECONDS = 0.002
LONGEST_SLEEP_SECONDS = 0.1


@contextmanager
def ros_session(arguments: Namespace, name: str) -> Iterator["Session"]:
    try:
        # rclpy's own handlers would shut the context down before a robot could be told to stop.
        rclpy.init(args=["dolo", *arguments.ros_args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from None
    with stop_requests(then_ignore=True) as stop, ExitStack() as cleanup:
        cleanup.callback(rclpy.try_shutdown)
        yield cleanup.enter_context(closing(Session(arguments, name, stop)))


class Session:
    """Subscriptions are drained once per round, which costs a fraction of a callback per message.

    An executor thread serves only the first node's parameters and /clock.
    """

    def __init__(self, arguments: Namespace, name: str, stop: Stop) -> None:
        self.stop, self.options = stop, arguments
        overrides = self._read_parameters(name)
        if not arguments.scenario:
            raise InputError("name a scenario, as an argument or as the ROS parameter `scenario`")
        self.scenario = load(arguments.scenario, overrides_of(arguments) | overrides, under_ros=True)
        self.fingerprint = self.scenario.fingerprint(arguments.fleet_id or "")
        self.sim_time = False
        self._nodes: list[Node] = []
        self._executor = SingleThreadedExecutor()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def _read_parameters(self, name: str) -> dict[str, Any]:
        """Parameters named like an option replace it. Those named like a scenario key override that."""
        try:
            quiet = {"enable_rosout": False, "start_parameter_services": False}
            self._reader = Node(name, automatically_declare_parameters_from_overrides=True, **quiet)
        except (ParameterException, ValueError, TypeError) as error:
            raise InputError(f"a ROS parameter is empty or has the wrong type: {error}") from None
        given = {key: parameter.value for key, parameter in self._reader.get_parameters_by_prefix("").items()}
        _as_option("use_sim_time", given.get("use_sim_time", False), False)
        options, overrides = vars(self.options).keys() - NOT_OPTIONS, {}
        for key, value in given.items():
            if key == "set":
                self.options.set += [str(entry) for entry in (value if isinstance(value, list) else [value])]
            elif key in options:
                setattr(self.options, key, _as_option(key, value, getattr(self.options, key)))
            elif key in SHORTHANDS or key.split(".")[0] in Top.declared():
                overrides[SHORTHANDS.get(key, key)] = value if isinstance(value, str | int | float) else list(value)
            elif not key.startswith(ROS_OWN):
                known = [*options, *SHORTHANDS, *Top.declared(), "use_sim_time"]
                raise InputError(f"unknown ROS parameter {key!r}: {suggestion(key, known)}")
        return overrides

    def node(self, name: str, lean: bool = False) -> Node:
        """A lean node has no services and no /rosout, whose discovery would swamp a large fleet."""
        first = not self._nodes
        off = ["start_type_description_service"] * lean + ["use_sim_time"] * (not first)
        node = Node(
            name,
            namespace=self.scenario.namespace,
            enable_rosout=not lean,
            start_parameter_services=first,
            parameter_overrides=[Parameter(key, value=False) for key in off],
        )
        self._nodes.append(node)
        if first:
            # Not sooner: DDS goes down with the last node, and Fast DDS can crash if that happens during discovery.
            self._reader.destroy_node()
            self.sim_time = bool(node.get_parameter("use_sim_time").value)
            self.clock = node.get_clock()
            fixed = ParameterDescriptor(read_only=True, dynamic_typing=True)
            for key, value in vars(self.options).items():
                if key not in NOT_OPTIONS and value not in (None, []):
                    node.declare_parameter(key, value, fixed, ignore_override=True)
        return node

    def serve(self) -> None:
        """Call once the first node has all of its topics."""
        self._executor.add_node(self._nodes[0])
        self._thread.start()

    def _serve(self) -> None:
        with suppress(ExternalShutdownException):
            self._executor.spin()

    def now(self) -> float:
        """The steady clock, or /clock, which is zero until its first message."""
        return self.clock.now().nanoseconds * 1e-9 if self.sim_time else time.monotonic()

    def nap(self, until: float) -> bool:
        """Sleep towards a time, but briefly, so that the caller can look up. Returns false once it has come."""
        left = until - self.now()
        if left > 0:
            time.sleep(SIM_TIME_POLL_SECONDS if self.sim_time else min(left, LONGEST_SLEEP_SECONDS))
        return left > 0

    def ticks(self, period: float) -> Iterator[tuple[float, float]]:
        """The time, and how much of it has passed, about once per period until asked to stop."""
        last = self.now()
        while not self.stop.is_set():
            if self.now() < last or not self.nap(last + period):
                now = self.now()
                yield now, min(max(now - last, 0.0), 4 * period)
                last = now

    def close(self) -> None:
        self._executor.shutdown()
        if self._thread.is_alive():
            self._thread.join()
        for node in self._nodes:
            node.destroy_node()


def _as_option(key: str, value: Any, default: Any) -> Any:
    wanted: Any = bool if isinstance(default, bool) else (int, float) if key == "start_wait" else (str, int)
    if not isinstance(value, wanted):
        raise InputError(f"the ROS parameter {key} cannot be {value!r}")
    return str(value) if wanted == (str, int) else value
