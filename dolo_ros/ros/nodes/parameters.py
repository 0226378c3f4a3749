"""A node's options and scenario, from its command line and its ROS parameters."""

import copy
import difflib
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.parameter import Parameter

from dolo_ros.common.errors import InputError, suggestion
from dolo_ros.engine.scenario.document import NAMED_SECTIONS, overrides_of
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.engine.scenario.sections import Top
from dolo_ros.ros.starting.namespaces import check_own_namespace, fleet_namespace

NOT_OPTIONS = {"command", "handler", "ros_args", "prepared"}
OFF_IN_READERS = ("use_sim_time", "start_type_description_service")  # a node that only reads parameters needs neither
ROS_OWN = (*OFF_IN_READERS, "qos_overrides")
SHORTHANDS = {"loss": "network.loss", "delay": "network.delay"}
SECTIONS = {*NAMED_SECTIONS, *(key for key, (_, rules) in Top.declared().items() if rules.default == {})}
NAMING = ("scenario", "id", "names", "namespace")  # these say what the node is called
TYPO_LIKENESS = 0.75  # stricter than difflib's 0.6, since a file may well hold other nodes' keys

Naming = Callable[[Scenario, str | None], str]  # the node's name, from the scenario and --id


def moved_to(namespace: str) -> list[str]:
    """A node's own arguments, which win over a `__ns` on the command line."""
    return ["--ros-args", "-r", f"__ns:=/{namespace}"]


class Parameters:
    """Files are matched by the node's name and namespace, which may themselves come from parameters.

    So they are read under a guessed name, and again once the real one is known.
    """

    def __init__(self, arguments: Namespace, readers: list[Node]) -> None:
        """`readers` gets the nodes that this makes, for the caller to destroy."""
        self._arguments = arguments
        self._readers = readers
        self._options = vars(arguments).keys() - NOT_OPTIONS
        self._known = [*self._options, *SHORTHANDS, *Top.declared(), "use_sim_time"]
        self._read: dict[tuple[str, str | None], tuple[Node, dict[str, Any]]] = {}
        self._loaded_from: tuple[str, dict[str, Any]] | None = None
        self._scenario: Scenario | None = None

    def settle(self, name: str, naming: Naming | None) -> tuple[Namespace, Scenario, str]:
        """The options, the scenario and the fleet's namespace."""
        guess, first = self._given(name)
        started_in = guess.get_namespace().strip("/")
        namespace = started_in
        robot = None
        with suppress(InputError):  # what is missing or wrong may be put right under the real name
            options, scenario = self._apply(first)
            namespace, robot = fleet_namespace(started_in, scenario)
            if naming:
                name = naming(scenario, getattr(options, "id", None) or robot)

        reader, given = self._given(name, None if namespace == started_in else namespace)
        given = {key: first[key] for key in NAMING if key in first} | given
        if robot:
            given |= self._given_in_own_namespace(name)
        self._check_unknown(given, reader)
        self._warn_of_lost(given, first, guess, reader)

        options, scenario = self._apply(given)
        namespace, robot = fleet_namespace(started_in, scenario)
        if robot and "id" in self._options:
            options.id = options.id or robot
            check_own_namespace(robot, scenario, options.id)
        elif not robot and namespace != scenario.namespace:
            _log(reader).info(f"the fleet's namespace is /{namespace}: start every node of the fleet in it")
        return options, scenario, namespace

    def _given(self, name: str, namespace: str | None = None) -> tuple[Node, dict[str, Any]]:
        """What ROS has for a node of this name. By default, that is in the namespace that it was started in."""
        if (name, namespace) not in self._read:
            reader = Node(
                name,
                cli_args=None if namespace is None else moved_to(namespace),
                enable_rosout=False,
                start_parameter_services=False,
                parameter_overrides=[Parameter(key, value=False) for key in OFF_IN_READERS],
            )
            self._readers.append(reader)
            # Declaring them all would fail on another node's empty list.
            found = {key: each.value for key, each in reader.handle.get_parameters(Parameter).items()}
            self._read[name, namespace] = reader, found
        return self._read[name, namespace]

    def _given_in_own_namespace(self, name: str) -> dict[str, Any]:
        """What a file says of the robot's own namespace, as opposed to any."""
        _, own = self._given(name)
        _, anywhere = self._given(name, "anywhere")
        return {key: value for key, value in own.items() if key not in anywhere or anywhere[key] != value}

    def _is_ours(self, key: str) -> bool:
        return key in self._known or key.split(".")[0] in SECTIONS

    def _apply(self, given: dict[str, Any]) -> tuple[Namespace, Scenario]:
        """Parameters named like an option replace it. Those named like a scenario key override that."""
        options = copy.deepcopy(self._arguments)
        overrides = {}
        for key, value in given.items():
            if not self._is_ours(key):
                continue
            if value is None:
                raise InputError(f"the ROS parameter {key} is empty")
            if key == "use_sim_time":
                _as_option(key, value, default=False)  # only to check it, since ROS applies it
            elif key == "set":
                entries = value if isinstance(value, list) else [value]
                options.set += [str(entry) for entry in entries]
            elif key in self._options:
                setattr(options, key, _as_option(key, value, getattr(options, key)))
            else:
                overrides[SHORTHANDS.get(key, key)] = value if isinstance(value, str | int | float) else list(value)
        if not options.scenario:
            raise InputError("name a scenario, as an argument or as the ROS parameter `scenario`")
        return options, self._load(options.scenario, overrides_of(options) | overrides)

    def _load(self, source: str, overrides: dict[str, Any]) -> Scenario:
        if self._scenario is None or self._loaded_from != (source, overrides):
            self._scenario = load(source, overrides, under_ros=True)
            self._loaded_from = source, overrides
        return self._scenario

    def _check_unknown(self, given: dict[str, Any], reader: Node) -> None:
        """A file may hold other nodes' keys, but what follows a -p is meant for this one."""
        typed = _typed_keys(self._arguments.ros_args)
        for key in given:
            if self._is_ours(key) or key.startswith(ROS_OWN):
                continue
            if key in typed:
                raise InputError(f"unknown ROS parameter {key!r}: {suggestion(key, self._known)}")
            head, dot, rest = key.partition(".")
            candidates = SECTIONS if dot else self._known
            alike = difflib.get_close_matches(head, candidates, n=1, cutoff=TYPO_LIKENESS)
            if alike:
                _log(reader).warning(f"the parameter {key!r} is ignored: did you mean '{alike[0]}{dot}{rest}'?")

    def _warn_of_lost(self, given: dict[str, Any], first: dict[str, Any], guess: Node, reader: Node) -> None:
        lost = [key for key in first if key not in given and self._is_ours(key)]
        if lost:
            _log(reader).warning(
                f"the parameters for {guess.get_fully_qualified_name()} ({', '.join(lost)}) are ignored, "
                f"since this node is {reader.get_fully_qualified_name()}"
            )


def _log(reader: Node) -> Any:
    return get_logger(reader.get_name())


def _typed_keys(ros_args: list[str]) -> set[str]:
    """From each `-p node:key:=value`, in which the node may be left out."""
    keys = set()
    for flag, rule in zip(ros_args, ros_args[1:]):
        if flag in ("-p", "--param"):
            node_and_key = rule.partition(":=")[0]
            keys.add(node_and_key.rpartition(":")[2])
    return keys


def _as_option(key: str, value: Any, default: Any) -> Any:
    if isinstance(default, int):  # a flag or a count
        if isinstance(value, type(default)):
            return value
    elif key == "start_wait":
        if isinstance(value, int | float):
            return value
    elif isinstance(value, str | int):  # ROS reads a text such as `id:=3` as a number
        return str(value)
    raise InputError(f"the ROS parameter {key} cannot be {value!r}")
